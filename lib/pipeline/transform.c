/* The public transform, predictions and novelty. */
#include "lib/novelty/novelty.h"

static mn_sample prepared(const mnpca_model *model, const mnpca_matrices *matrices) {
    return (mn_sample){
        .matrices = matrices, .stage = mn_last_stage(&model->preparation), .count = matrices->count};
}

static mnpca_status project(const mnpca_context *context, const mnpca_model *model,
                            const mnpca_matrices *matrices, const mn_outputs *out, mnpca_error *error) {
    MN_TRY(mn_check_input(model, matrices, error));
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(context, &monitor, "projecting", error);
    const mn_sample sample = prepared(model, matrices);
    return mn_project_outputs(&run, model, &sample, out);
}

mnpca_status mnpca_transform(const mnpca_context *context, const mnpca_model *model,
                             const mnpca_matrices *matrices, double *features, bool *tied,
                             mnpca_error *error) {
    return project(context, model, matrices, &(mn_outputs){.features = features, .tied = tied}, error);
}

static const char *supervised_method(void) {
    size_t method = 0;
    while (method + 1 < mn_method_count && !mn_methods[method]->supervised)
        method++;
    return mn_methods[method]->name;
}

mnpca_status mnpca_predict(const mnpca_context *context, const mnpca_model *model,
                           const mnpca_matrices *matrices, int32_t *labels, double *probabilities,
                           double *features, mnpca_error *error) {
    if (model->target_count)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "no_classifier", "",
                       "this model predicts quantities, not classes; ask for its values");
    if (!model->class_count)
        return MN_FAIL(
            error, MNPCA_BAD_OPTION, "no_classifier", "",
            "this model's method is %s, which gives features but no predictions; fit one with method=%s "
            "and labels",
            model->method->name, supervised_method());
    const mn_outputs out = {.features = features, .probabilities = probabilities, .labels = labels};
    return project(context, model, matrices, &out, error);
}

/* As in conformal prediction, a new case counts as one more among the held-out ones. */
static size_t rank_for(double coverage, size_t count) {
    const double rounding = 1e-9;
    return mn_min(count, mn_max(1, (size_t)ceil(coverage * (double)(count + 1) - rounding))) - 1;
}

mnpca_status mnpca_predict_values(const mnpca_context *context, const mnpca_model *model,
                                  const mnpca_matrices *matrices, double coverage, double *values,
                                  double *intervals, mnpca_error *error) {
    if (!model->target_count)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "no_targets", "",
                       "this model predicts no quantities; fit one with method=auto and targets");
    mnpca_options asked = model->options;
    if (coverage != 0)
        MN_TRY(mnpca_set(&asked, MNPCA_COVERAGE, coverage, error));
    MN_TRY(mnpca_transform(context, model, matrices, values, NULL, error));
    size_t rank = rank_for(mn_option(&asked, MNPCA_COVERAGE, 0), model->miss_count);
    for (size_t k = 0; intervals && k < matrices->count * model->target_count; k++) {
        double margin = model->misses[k % model->target_count * model->miss_count + rank];
        intervals[2 * k] = values[k] - margin;
        intervals[2 * k + 1] = values[k] + margin;
    }
    return MNPCA_OK;
}

mnpca_status mnpca_novelty(const mnpca_context *context, const mnpca_model *model,
                           const mnpca_matrices *matrices, double *novelty, double *p_values,
                           mnpca_error *error) {
    if (!model->novelty)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "no_novelty", "",
                       "this model cannot tell novelty; fit one with method=auto, or with mvpca or mnda and "
                       "novelty=true");
    MN_TRY(mn_check_input(model, matrices, error));
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(context, &monitor, "projecting", error);
    const mn_sample sample = prepared(model, matrices);
    return mn_measure_novelty(&run, model, &sample, novelty, p_values);
}

double mnpca_least_p_value(const mnpca_model *model) {
    return model->novelty ? 1 / (double)(model->novelty->usual_count + 1) : 0;
}

double mnpca_novelty_cost(const mnpca_model *model) {
    return model->novelty ? mnpca_transform_cost(model) + mn_novelty_flops(model) : 0;
}

double mnpca_transform_memory(const mnpca_context *context, const mnpca_model *model, size_t count) {
    size_t per_task = mn_projected_per_task(context, model, count);
    size_t tasks = mn_min(mn_threads(context), mn_pieces(count, per_task));
    return (double)tasks * model->method->project_bytes(model, mn_min(count, per_task));
}

double mnpca_transform_cost(const mnpca_model *model) {
    double reading = MN_FLOPS_PER_CELL * (double)(model->input[0] * model->input[1]);
    return reading + model->method->project_flops(model);
}
