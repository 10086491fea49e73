/* fit, predict, transform and show. */
#include <strings.h>
#include <unistd.h>

#include "api/codecs/body.h"
#include "api/codecs/collections/members.h"
#include "api/codecs/containers/inflate.h"
#include "api/wire/fitting.h"
#include "api/wire/projection.h"
#include "api/wire/results.h"
#include "server/command/input.h"
#include "server/command/messages.h"
#include "server/command/output.h"
#include "server/command/report.h"

static api_model name_model(command *run, const char *path, const mnpca_model *model) {
    api_span stem = api_stem_of(path);
    if (!*run->options.name)
        snprintf(run->options.name, sizeof run->options.name, "%.*s", (int)stem.size, stem.data);
    return (api_model){.name = api_is_name(run->options.name) ? run->options.name : "model",
                       .version = 1,
                       .model = model,
                       .warning = ""};
}

static bool append_features(command *run, const mnpca_model *model, const api_training *data,
                            api_buffer *out) {
    api_results results = api_results_for(&run->options, &data->found);
    return api_project(&run->scope, model, &data->matrices, &results) && api_append_columns(out, &results);
}

/* `data` is what it was just fitted on, or NULL. */
static bool describe(command *run, const api_model *named, const api_training *data, FILE *out) {
    api_buffer *text = api_buffer_new(&run->scope);
    if (!text || !api_append_description(text, named, true))
        return false;
    if (data && run->options.return_features == API_YES && !append_features(run, named->model, data, text))
        return false;
    if (!api_append_text(text, "}\n"))
        return false;
    clear_progress();
    if (run->as_json) {
        fwrite(text->data, 1, text->size, out);
        return true;
    }
    json_t *description = json_loadb(text->data, text->size, 0, NULL);
    (data && run->is_quiet ? print_warnings : print_report)(data && run->is_quiet ? stderr : out,
                                                            description);
    json_decref(description);
    return api_json_intact(&run->scope.fault);
}

static bool save(command *run, const mnpca_model *model) {
    api_buffer *file = api_buffer_sized(&run->scope, mnpca_encode(model, NULL));
    if (file)
        mnpca_encode(model, file->data);
    return file && write_output(&run->scope, run->output_path, api_span_of(file));
}

static bool choose_method(command *run) {
    const mnpca_options *asked = run->options.fit;
    bool is_chosen =
        mnpca_get(asked, MNPCA_METHOD, (double[2]){0}) || mnpca_get(asked, MNPCA_PRESET, (double[2]){0});
    return is_chosen ||
           api_fill_in(&run->scope, &run->options, MNPCA_METHOD, MNPCA_AUTO_METHOD, MNPCA_AUTO_METHOD);
}

static bool run_fit(command *run) {
    api_scope *scope = &run->scope;
    bool writes_out = is_standard_output(run->output_path);
    if (writes_out && isatty(STDOUT_FILENO))
        return API_BAD(scope, "usage", "", "a model is not for a terminal; give -o a file");
    if (run->options.return_features == API_YES && !run->as_json)
        return API_BAD(scope, "usage", "",
                       "return_features needs --json; mnpca transform writes them to a file");
    api_reading reading = {.scope = scope, .options = &run->options};
    api_training data = {0};
    api_span body;
    bool is_ready = choose_method(run) && open_inputs(run, &reading, &body) &&
                    api_read_training(reading, body, &data) && api_admit_fit(scope, &run->options, &data);
    mnpca_model *model = is_ready ? api_fit(scope, &run->options, &data) : NULL;
    const api_model named = name_model(run, run->output_path, model);
    bool done = model && api_score_test(scope, model, &data.test) && save(run, model) &&
                describe(run, &named, &data, writes_out ? stderr : stdout);
    mnpca_model_free(model);
    api_training_free(&data);
    return done;
}

static bool ends_in(const char *path, const char *ending) {
    const char *dot = path ? strrchr(path, '.') : NULL;
    return dot && strcasecmp(dot, ending) == 0;
}

static bool write_results(command *run, const api_model *named, const api_results *results) {
    api_reply_format format = run->as_json || ends_in(run->output_path, ".json") ? API_AS_JSON
                              : ends_in(run->output_path, ".npy")                ? API_AS_NPY
                                                                                 : API_AS_CSV;
    if (format == API_AS_NPY && (run->verb == PREDICT || !api_is_one_array(results)))
        return API_BAD(&run->scope, "usage", "",
                       "a .npy file holds only a transform's features; end the name in .csv or .json");
    api_buffer *out = api_buffer_new(&run->scope);
    if (!out || !api_append_results(out, format, named, results))
        return false;
    clear_progress();
    const char *warnings[API_MOST_RESULT_WARNINGS];
    for (size_t i = 0, count = api_list_warnings(named, results, warnings); i < count; i++) {
        fputs("mnpca: warning: ", stderr);
        print_message(stderr, warnings[i], "", name_of_inputs(run));
    }
    return write_output(&run->scope, run->output_path, api_span_of(out));
}

static bool project(command *run, const api_model *named) {
    const size_t shape[2] = {mnpca_input_size(named->model, MNPCA_LEFT),
                             mnpca_input_size(named->model, MNPCA_RIGHT)};
    api_findings found = {0};
    api_reading reading = {.scope = &run->scope,
                           .options = &run->options,
                           .model_shape = shape,
                           .model = named->model,
                           .found = &found};
    api_span body;
    mnpca_matrices matrices;
    bool done = open_inputs(run, &reading, &body) && api_read_matrices(&reading, body, &matrices);
    api_results results = api_results_for(&run->options, &found);
    api_answerer answer = run->verb == PREDICT ? api_answer_predict : api_answer_transform;
    done = done && answer(&run->scope, named->model, &run->options, &matrices, &results) &&
           write_results(run, named, &results);
    api_results_free(&results);
    api_findings_free(&found);
    return done;
}

static mnpca_model *load(command *run) {
    api_span file;
    if (!read_file(&run->scope, run->model_path, &file) || !api_inflate(&run->scope, &file))
        return NULL;
    mnpca_model *model = NULL;
    mnpca_error error;
    if (mnpca_decode(file.data, file.size, &model, &error) != MNPCA_OK)
        api_describe(&run->scope.fault, 400, "invalid_model", "", "cannot use \"%.200s\" as the model: %s",
                     run->model_path, error.message);
    api_keep_only(&run->scope, NULL);
    return model;
}

bool run_verb(command *run) {
    if (run->verb == SHOW && run->output_path)
        return API_BAD(&run->scope, "usage", "", "show prints to standard output; leave -o out");
    if (!check_output(run))
        return false;
    if (run->verb == FIT)
        return run_fit(run);
    mnpca_model *model = load(run);
    const api_model named = name_model(run, run->model_path, model);
    bool done = model && (run->verb == SHOW ? describe(run, &named, NULL, stdout) : project(run, &named));
    mnpca_model_free(model);
    return done;
}
