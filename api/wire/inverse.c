#include "api/wire/inverse.h"

#include <stdio.h>

#include "api/codecs/collections/any_file.h"
#include "api/codecs/reading/roles.h"

static bool names_feature(api_span header, size_t row, size_t col) {
    char name[64];
    snprintf(name, sizeof name, "feature_%zu_%zu", row, col);
    return memmem(header.data, header.size, name, strlen(name)) != NULL;
}

/* A transform's CSV may have other columns of numbers. This recipe has the features' taken by name, unless
 * they are a larger model's. */
static json_t *recipe_for_csv(api_scope *scope, api_span body, const size_t shape[2]) {
    api_span header = api_split(&body, '\n');
    if (!names_feature(header, 0, 0) || names_feature(header, shape[0], 0) ||
        names_feature(header, 0, shape[1]))
        return NULL;
    size_t count = shape[0] * shape[1];
    api_buffer *roles = api_buffer_sized(scope, count);
    if (!roles)
        return NULL;
    memset(roles->data, API_DATA, count);
    json_t *names = json_array();
    for (size_t k = 0; k < count; k++)
        json_array_append_new(names, json_sprintf("feature_%zu_%zu", k / shape[1], k % shape[1]));
    return json_pack("{so,ss%}", "columns", names, "roles", roles->data, count);
}

static bool find_features(api_scope *scope, const api_tensor *tensor, const size_t shape[2],
                          mnpca_matrices *features) {
    api_axis axes[API_MAX_RANK];
    api_list_axes(tensor, axes);
    size_t rank = tensor->rank;
    const api_axis last = axes[rank - 1];
    bool is_grid = (rank == 2 || rank == 3) && axes[rank - 2].size == shape[0] && last.size == shape[1];
    bool is_flat = rank <= 2 && last.size == shape[0] * shape[1];
    if (!is_grid && !is_flat)
        return API_BAD(
            scope, "wrong_shape", "features",
            "features has %zu axes and %zu numbers along the last, expected n x %zu x %zu or n x %zu, as "
            "this model's transform gives them",
            rank, last.size, shape[0], shape[1], shape[0] * shape[1]);
    bool is_single = rank == (is_grid ? 2 : 1);
    const api_axis samples = is_single ? (api_axis){1, 0} : axes[0];
    size_t row_stride = is_grid ? axes[rank - 2].stride : shape[1] * last.stride;
    *features = (mnpca_matrices){.data = tensor->data,
                                 .type = tensor->type,
                                 .count = samples.size,
                                 .rows = shape[0],
                                 .cols = shape[1],
                                 .strides = {samples.stride, row_stride, last.stride}};
    return true;
}

/* A copy may go by another name, so this is no refusal. */
static void warn_of_other_source(const api_model *model, api_findings *found) {
    const char *name = json_string_value(json_object_get(found->source, "model"));
    const json_t *version = json_object_get(found->source, "version");
    if ((name && strcmp(name, model->name) != 0) ||
        (version && json_number_value(version) != (double)model->version))
        api_warn(found,
                 "the features are from version %.0f of %.64s, but this is version %llu of %s; unless it is "
                 "a copy of "
                 "that, the matrices mean nothing",
                 json_number_value(version), name ? name : model->name, (unsigned long long)model->version,
                 model->name);
}

bool api_read_features(api_scope *scope, const api_model *model, api_options *options, api_span body,
                       api_findings *found, mnpca_matrices *features) {
    const size_t shape[2] = {mnpca_output_size(model->model, MNPCA_LEFT),
                             mnpca_output_size(model->model, MNPCA_RIGHT)};
    api_reading reading = {.scope = scope, .options = options, .found = found, .model_shape = shape};
    reading.state.remembered = recipe_for_csv(scope, body, shape);
    api_tensor tensor = {0};
    bool read =
        !scope->fault.status && api_read_any(&reading, body, &tensor) && api_check_numbers(scope, &tensor);
    api_reading_end(&reading);
    if (!api_json_intact(&scope->fault) || !read || !find_features(scope, &tensor, shape, features))
        return false;
    if (json_array_size(found->ids) != features->count) {
        json_decref(found->ids);
        found->ids = NULL;
    }
    warn_of_other_source(model, found);
    return true;
}

bool api_reconstruct(api_scope *scope, const mnpca_model *model, const mnpca_matrices *features,
                     api_results *results) {
    const api_column layout = {
        .rank = 2,
        .shape = {mnpca_prepared_size(model, MNPCA_LEFT), mnpca_prepared_size(model, MNPCA_RIGHT)}};
    /* The library refuses such a model before it writes anything. */
    results->count = mnpca_is_invertible(model) ? features->count : 0;
    mnpca_context *context =
        api_add_numbers(scope, results, API_MATRICES, layout, 0) ? api_context_new(scope) : NULL;
    if (!context)
        return false;
    mnpca_error error;
    mnpca_status status =
        mnpca_inverse_transform(context, model, features, results->columns[API_MATRICES].numbers, &error);
    mnpca_context_free(context);
    return api_succeeded(&scope->fault, status, &error);
}

bool api_measure_errors(api_scope *scope, const mnpca_model *model, api_results *results) {
    mnpca_context *context =
        api_add_numbers(scope, results, API_ERRORS, (api_column){0}, 0) ? api_context_new(scope) : NULL;
    if (!context)
        return false;
    mnpca_error error;
    mnpca_status status =
        mnpca_reconstruction_errors(context, model, results->inputs, results->columns[API_FEATURES].numbers,
                                    results->columns[API_ERRORS].numbers, &error);
    mnpca_context_free(context);
    return api_succeeded(&scope->fault, status, &error);
}
