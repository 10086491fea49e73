#include "tests/fuzz/fuzz.h"

#include <stdlib.h>

#include "api/codecs/body.h"
#include "api/wire/label_slips.h"
#include "api/wire/preview.h"

enum { FITTING = 1 << 4, LAST_BIT = 15 };

static api_budget budget = {.limit = 64 << 20};

static void run_backwards(void *state, size_t count, void (*task)(void *, size_t), void *argument) {
    (void)state;
    while (count-- > 0)
        task(argument, count);
}

api_scope *fuzz_begin(const uint8_t *data, size_t size, api_span *copy) {
    static const api_limits limits = {.body = 1 << 20, .nesting = 16, .matrix = 4096};
    static api_scope scope;
    api_json_init();
    scope = (api_scope){.limits = &limits, .budget = &budget, .workers.run = run_backwards};
    api_json_enter(&scope);
    *copy = (api_span){malloc(size ? size : 1), size};
    if (!copy->data)
        abort();
    memcpy(copy->data, data, size);
    return &scope;
}

static bool is_clean_refusal(const api_fault *fault) {
    char body[API_FAULT_JSON_SIZE];
    json_t *parsed = json_loadb(body, api_fault_json(fault, body), 0, NULL);
    bool valid = parsed != NULL;
    json_decref(parsed);
    return valid && *fault->message &&
           (fault->status / 100 == 4 || strcmp(fault->code, "memory_budget") == 0);
}

void fuzz_end(api_scope *scope, api_span copy, const mnpca_matrices *matrices) {
    static double cells[4096];
    if (matrices ? scope->fault.status || !matrices->count : !is_clean_refusal(&scope->fault))
        abort();

    for (size_t end = 0; matrices && end < 2; end++)
        mnpca_read_matrix(matrices, end * (matrices->count - 1), cells);
    api_scope_clear(scope);
    free(copy.data);
    if (budget.committed)
        abort();
}

/* Each bit of the input's first two bytes gives an option, but for one that says whether to fit. The last
 * swaps some for others. */
static void choose_options(api_scope *scope, unsigned bits, api_options *options) {
    static const char *const queries[][2] = {{"shape", "2,3"},          {"sample_axis", "last"},
                                             {"header", "true"},        {"decimal", "comma"},
                                             {"return_labels", "1"},    {"group_column", "1"},
                                             {"label_column", "label"}, {"label_column", "-1"},
                                             {"window", "3"},           {"hop", "1"},
                                             {"resize", "2,3"},         {"channels", "stack"},
                                             {"order", "column"},       {"skip_columns", "a,2"},
                                             {"id_column", "0"}};
    static const char *const others[LAST_BIT][2] = {
        {"shape", "3,1,2"}, {"rate", "1000"},         {"method", "auto"},
        {"split", "train"}, [5] = {"columns", "2,a"}, {"target_column", "label"}};
    for (size_t i = 0; i < LAST_BIT; i++) {
        const char *const *query = bits >> LAST_BIT && others[i][0] ? others[i] : queries[i];
        if (bits >> i & 1)
            api_take_option_text(scope, options, query[0], api_span_of_text(query[1]));
        api_settle_option_texts(scope, options);
        scope->fault.status = 0;
    }
}

/* Leaves the matrices' shape in `shape` and a fit's recipe in `recipe`. A transform takes both from there. */
static bool read_body(api_span file, unsigned bits, size_t shape[2], json_t **recipe) {
    api_span body;
    api_scope *scope = fuzz_begin((const uint8_t *)file.data, file.size, &body);
    bool fitting = bits & FITTING;
    api_options options = {.operation = fitting ? API_FIT : API_TRANSFORM};
    api_findings found = {0};
    api_reading reading = {.scope = scope,
                           .options = &options,
                           .found = &found,
                           .model_shape = fitting ? NULL : shape,
                           .state.remembered = *recipe};
    choose_options(scope, bits, &options);
    mnpca_matrices matrices;
    api_classes classes = {0};
    bool read = api_read_matrices(&reading, body, &matrices);
    if (read && options.labels)
        read = api_classify(scope, "labels", options.labels, matrices.count, &classes) &&
               api_warn_of_slips(scope, &classes, matrices.count, &found);
    if (read && fitting) {
        api_buffer *out = api_buffer_new(scope);
        read =
            out && api_append_preview(
                       out, &(api_training){.matrices = matrices, .classes = classes, .found = found}, NULL);
    }
    *recipe = read ? json_incref(found.recipe) : NULL;
    shape[0] = read ? matrices.rows : 0;
    shape[1] = read ? matrices.cols : 0;
    json_decref(classes.values);
    api_findings_free(&found);
    api_options_free(&options);
    fuzz_end(scope, body, read ? &matrices : NULL);
    return read;
}

int fuzz_body(const uint8_t *data, size_t size, const char *prefix, size_t prefix_size) {
    static char joined[1 << 16];
    if (size < 2 || size + prefix_size > sizeof joined)
        return 0;
    memcpy(joined, prefix, prefix_size);
    memcpy(joined + prefix_size, data + 2, size - 2);
    const api_span file = {joined, prefix_size + size - 2};
    size_t shape[2] = {2, 3};
    json_t *recipe = NULL;
    if (read_body(file, data[0] | (unsigned)data[1] << 8, shape, &recipe) && recipe)
        read_body(file, 0, shape, &recipe);
    return 0;
}
