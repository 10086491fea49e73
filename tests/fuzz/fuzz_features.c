/* Bodies of the inverse route, for a model of 2 x 3 features. */
#include <stdlib.h>

#include "api/wire/inverse.h"
#include "tests/fuzz/fuzz.h"

static const mnpca_model *small_model(void) {
    static const double cells[3][2][3] = {
        {{1, 2, 0}, {3, 4, 1}}, {{0, 1, 5}, {5, 2, 2}}, {{2, 2, 1}, {1, 7, 0}}};
    static mnpca_model *model;
    if (model)
        return model;
    mnpca_options *options = mnpca_options_new();
    mnpca_set(options, MNPCA_METHOD, MNPCA_2D2PCA, NULL);
    mnpca_set_pair(options, MNPCA_DIMS, 2, 3, NULL);
    if (mnpca_fit(NULL, &(mnpca_matrices){.data = cells, .count = 3, .rows = 2, .cols = 3}, NULL, options,
                  &model, NULL))
        abort();
    mnpca_options_free(options);
    return model;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const api_model model = {"m", 1, small_model(), ""};
    api_span body;
    api_scope *scope = fuzz_begin(data, size, &body);
    api_options options = {.operation = API_INVERSE};
    api_findings found = {0};
    mnpca_matrices features;
    api_results matrices = {0};
    bool read = api_read_features(scope, &model, &options, body, &found, &features) &&
                api_reconstruct(scope, model.model, &features, &matrices);
    api_findings_free(&found);
    api_options_free(&options);
    fuzz_end(scope, body, read ? &features : NULL);
    return 0;
}
