#include "api/wire/description.h"

#include "api/wire/note.h"
#include "api/wire/options.h"

static const char *const side_names[] = {"left", "right"};

static json_t *size_pair(const mnpca_model *model, size_t (*size)(const mnpca_model *, mnpca_side)) {
    return json_pack("[II]", (json_int_t)size(model, MNPCA_LEFT), (json_int_t)size(model, MNPCA_RIGHT));
}

static json_t *eigenvalues(const mnpca_model *model, mnpca_side side) {
    size_t shape[2];
    const double *values = mnpca_model_array(model, MNPCA_EIGENVALUES, side, shape);
    json_t *list = json_array();
    for (size_t i = 0; i < shape[1]; i++)
        json_array_append_new(list, json_real(values[i]));
    return list;
}

static json_t *tuning(const mnpca_model *model) {
    size_t winner = 0, folds = 0, samples = 0, count = mnpca_tuning(model, &winner, &folds, &samples);
    if (!count)
        return NULL;
    json_t *candidates = json_array();
    for (size_t i = 0; i < count; i++) {
        double accuracy = 0, brier_score = 0;
        const mnpca_options *options = mnpca_candidate(model, i, &accuracy, &brier_score);
        json_array_append_new(candidates, json_pack("{so,sf,sf}", "options", api_options_json(options),
                                                    "score", accuracy, "brier_score", brier_score));
    }
    return json_pack("{sI,sI,sO?,so}", "folds", (json_int_t)folds, "samples", (json_int_t)samples, "winner",
                     json_array_get(candidates, winner), "candidates", candidates);
}

json_t *api_description(const api_model *named, bool with_tuning) {
    const mnpca_model *model = named->model;
    json_t *options = api_options_json(mnpca_model_options(model)), *warnings = json_array();
    for (size_t i = 0; mnpca_warning(model, i); i++)
        json_array_append_new(warnings, json_string(mnpca_warning(model, i)));
    char created_at[API_TIME_SIZE];
    api_note_created_at(model, created_at);
    return json_pack(
        "{ss,sI,sO?,ss?,sI,so,so,so,so,s{so,so},s{sf,sf},sI,so,so*}", "name", named->name, "version",
        (json_int_t)named->version, "method", json_object_get(options, "method"), "created_at",
        *created_at ? created_at : NULL, "samples", (json_int_t)mnpca_samples(model), "input_shape",
        size_pair(model, mnpca_input_size), "output_shape", size_pair(model, mnpca_output_size), "basis_size",
        size_pair(model, mnpca_basis_size), "options", options, "eigenvalues", "left",
        eigenvalues(model, MNPCA_LEFT), "right", eigenvalues(model, MNPCA_RIGHT), "explained_variance",
        "left", mnpca_explained_variance(model, MNPCA_LEFT), "right",
        mnpca_explained_variance(model, MNPCA_RIGHT), "memory_bytes", (json_int_t)mnpca_memory_bytes(model),
        "warnings", warnings, "tuning", with_tuning ? tuning(model) : NULL);
}

/* Writes `key` and the array; an array that the method lacks is null. */
static bool append_member(api_buffer *out, const char *key, const mnpca_model *model, mnpca_array array,
                          mnpca_side side) {
    size_t shape[2];
    const double *values = mnpca_model_array(model, array, side, shape);
    return api_append_text(out, key) &&
           (values ? api_append_array(out, values, shape, 2) : api_append_text(out, "null"));
}

static bool append_kernel(api_buffer *out, const mnpca_model *model, mnpca_side side) {
    size_t shape[2];
    if (!mnpca_model_array(model, MNPCA_BASIS, side, shape))
        return api_append_text(out, ",\"kernel_matrix\":null");
    shape[1] = shape[0];
    api_buffer *matrix = api_buffer_sized(out->scope, shape[0] * shape[0] * sizeof(double));
    if (!matrix)
        return false;
    mnpca_error error;
    double *values = (double *)(void *)matrix->data;
    bool written =
        api_succeeded(&out->scope->fault, mnpca_kernel_matrix(model, side, values, &error), &error) &&
        api_append_text(out, ",\"kernel_matrix\":") && api_append_array(out, values, shape, 2);
    api_buffer_free(matrix);
    return written;
}

bool api_append_bases(api_buffer *out, const api_model *named, bool with_kernels) {
    const mnpca_model *model = named->model;
    bool written = api_append_open_object(out, json_pack("{ss,sI,so}", "model", named->name, "version",
                                                         (json_int_t)named->version, "options",
                                                         api_options_json(mnpca_model_options(model))));
    for (int side = 0; side < 2 && written; side++)
        written = api_printf(out, ",\"%s\":{", side_names[side]) &&
                  append_member(out, "\"basis\":", model, MNPCA_BASIS, side) &&
                  append_member(out, ",\"coefficients\":", model, MNPCA_COEFFICIENTS, side) &&
                  (!with_kernels || append_kernel(out, model, side)) && api_append_text(out, "}");
    return written && append_member(out, ",\"centre\":", model, MNPCA_CENTRE, MNPCA_LEFT) &&
           append_member(out, ",\"mean\":", model, MNPCA_MEAN, MNPCA_LEFT) && api_append_text(out, "}\n");
}
