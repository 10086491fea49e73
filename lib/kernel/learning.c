#include "lib/kernel/learning.h"

#include "lib/holdout/subsample.h"
#include "lib/kernel/blending.h"
#include "lib/kernel/landmarks.h"
#include "lib/kernel/nystrom.h"
#include "lib/kernel/selection.h"

enum {
    USUAL_TERMS = 3,
    /* A blend has little to choose and long views, so a smaller survey serves it, unless the fit is long
       anyway. */
    BLEND_SURVEYED = 600,
    LEAST_SURVEYED = 200,
    LONG_FIT = 10000
};

size_t mn_landmark_count(const mnpca_options *options, size_t count) {
    return mn_min(count, mn_option_size(options, MNPCA_LANDMARKS, 0));
}

static size_t surveyed_count(const mnpca_options *options, size_t count, size_t classes) {
    if (!mn_blends((unsigned)mn_option_size(options, MNPCA_VIEWS, 0)))
        return mn_survey_size(MN_SURVEYED, count, classes);
    size_t usual = mn_min(count < LONG_FIT ? BLEND_SURVEYED : MN_SURVEYED,
                          mn_max(LEAST_SURVEYED, mn_landmark_count(options, count)));
    return mn_survey_size(usual, count, classes);
}

mnpca_status mn_check_views(const mnpca_options *options, const mn_workload *work, mnpca_error *error) {
    mn_viewer planned;
    mn_plan_allowed_views(options, work->rows, work->cols, &planned);
    if (planned.views)
        return MNPCA_OK;
    const mn_view *first = &mn_views[__builtin_ctz((unsigned)mn_option_size(options, MNPCA_VIEWS, 0))];
    return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "views",
                   "none of the views suits matrices of %zu x %zu: %s needs %s; allow more views", work->rows,
                   work->cols, first->name, first->family->needs);
}

static void warn_of_unused_views(const mn_frame *frame, mnpca_model *model) {
    double asked = mn_option(&model->options, MNPCA_VIEWS, 0);
    unsigned unsuitable = (unsigned)asked & ~mn_suitable_views(frame);
    for (size_t view = 0; view < mn_view_count && asked != mn_option_rules[MNPCA_VIEWS].fallback; view++)
        if (unsuitable & MN_BIT(view))
            mn_warn(model, "the view %s does not suit matrices of this shape, and was left out",
                    mn_views[view].name);
}

static uint64_t seed_of(const mnpca_model *model) {
    return (uint64_t)mn_option(&model->options, MNPCA_SEED, 0);
}

static mnpca_status choose_mixture(const mn_run *run, mn_survey *survey, mn_selection *selection,
                                   mn_mixture *chosen) {
    if (!selection) {
        *chosen = mn_equal_mix(survey->views);
        return mn_find_variances(run, survey, chosen);
    }
    MN_TRY(mn_select_mixture(run, survey, selection));
    *chosen = selection->tried[selection->winner];
    return isfinite(chosen->error) ? MNPCA_OK : mn_no_convergence(run->error, "dpotrf");
}

static mnpca_status survey_and_choose(const mn_run *run, const mn_sample *sample, size_t surveyed,
                                      mn_survey *survey, mnpca_model *model, mn_selection *selection) {
    double selected_from = selection ? 0.3 : 0.9;
    const mn_run surveying = mn_part(run, "views", 0, selected_from),
                 selecting = mn_part(run, "tuning", selected_from, 0.9);
    const mn_run building = mn_part(run, "tuning", 0.9, 1);
    MN_TRY(mn_take_survey(&surveying, sample, &model->options, surveyed, survey));
    if (!survey->views)
        return MN_FAIL(
            run->error, MNPCA_BAD_DATA, "constant_views", "views",
            "every view is the same for all %zu matrices that were surveyed; allow more views, or remove "
            "repeated matrices",
            survey->plan.count);
    warn_of_unused_views(&survey->viewer.frame, model);
    mn_mixture chosen;
    MN_TRY(choose_mixture(&selecting, survey, selection, &chosen));
    return mn_build_kernel(&building, survey, &chosen, mn_landmark_count(&model->options, sample->count),
                           &model->arena, model->kernel);
}

/* Fills the model's kernel, all but its landmarks. Without a selection, it takes the equal mix. */
static mnpca_status choose_kernel(const mn_run *run, const mn_sample *sample, const mn_sources *sources,
                                  mnpca_model *model, mn_selection *selection) {
    mn_survey survey = {0};
    mnpca_status status = survey_and_choose(run, sample, sources->surveyed.count, &survey, model, selection);
    mn_arena_free(&survey.arena);
    model->viewer = model->kernel->viewer;
    return status;
}

/* The survey will pick the same. */
static mnpca_status list_surveyed(const mn_run *run, const mn_sample *sample, const mnpca_model *model,
                                  mn_arena *scratch, mn_sources *sources) {
    size_t count = surveyed_count(&model->options, sample->count, sample->targets->class_count);
    return mn_subsample(run, sample, count, seed_of(model), scratch, &sources->surveyed);
}

mnpca_status mn_learn_kernel(const mn_run *run, const mn_sample *sample, mnpca_model *model,
                             mn_arena *scratch, mn_kernel *kernel, mn_sources *sources) {
    const mn_run choosing = mn_part(run, NULL, 0, 0.6), placing = mn_part(run, "kernels", 0.6, 1);
    model->kernel = kernel;
    MN_TRY(list_surveyed(run, sample, model, scratch, sources));
    MN_TRY(choose_kernel(&choosing, sample, sources, model, NULL));
    MN_TRY(mn_subsample(run, sample, mn_landmark_count(&model->options, sample->count), seed_of(model) + 1,
                        scratch, &sources->landmarks));
    return mn_set_landmarks(&placing, &sources->landmarks, &model->arena, kernel);
}

static mnpca_status regress(const mn_run *run, size_t wanted, mn_sources *sources, mn_regression_job *job) {
    sources->landmarks = *job->sample;
    if (wanted == job->sample->count)
        return mn_regress_exactly(run, job);
    double share = 2 * (double)wanted / (double)(job->sample->count + 6 * wanted);
    const mn_run picking = mn_part(run, NULL, 0, share), solving = mn_part(run, NULL, share, 1);
    MN_TRY(mn_pick_landmarks(&picking, job, sources->surveyed.count, wanted, &sources->landmarks));
    return mn_regress_on_landmarks(&solving, &sources->landmarks, job);
}

mnpca_status mn_learn_predictor(const mn_run *run, const mn_sample *sample, mnpca_model *model,
                                mn_arena *scratch, mn_predictor *predictor, mn_sources *sources,
                                mn_evidence *evidence) {
    model->kernel = &predictor->kernel;
    MN_TRY(list_surveyed(run, sample, model, scratch, sources));
    /* Choosing costs about as much as regressing on twenty times the surveyed matrices. */
    size_t surveyed = sources->surveyed.count;
    double share = (double)(20 * surveyed) / (double)(20 * surveyed + sample->count);
    const mn_run choosing = mn_part(run, NULL, 0, share), regressing = mn_part(run, "regression", share, 1);
    mn_selection *selection = &predictor->selection;
    MN_TRY(choose_kernel(&choosing, sample, sources, model, selection));
    mn_regression_job job = {.sample = sample,
                             .kernel = &predictor->kernel,
                             .ridge = selection->tried[selection->winner].ridge,
                             .seed = seed_of(model),
                             .kept = &model->arena,
                             .scratch = scratch};
    MN_TRY(regress(&regressing, mn_landmark_count(&model->options, sample->count), sources, &job));
    predictor->scorer = job.scorer;
    predictor->ridge = job.ridge;
    *evidence = job.evidence;
    return MNPCA_OK;
}

static double terms_bytes(const mn_viewer *planned, const mn_workload *work, size_t landmarks) {
    double bytes = 0;
    for (size_t view = 0; view < mn_view_count; view++) {
        size_t size = mn_view_size(planned, view), dims = mn_kept_dims(size, landmarks, planned->views);
        if (size)
            bytes += sizeof(float) * (double)(dims + 2) *
                     (double)(mn_whole_panels(landmarks) + (dims < size ? size : 0));
    }
    /* Which views are chosen is not known, but few are, unless they are blended. */
    return work->worst_case || mn_blends(planned->views) || !mn_target_width(work)
               ? bytes
               : bytes * fmin(1, (double)USUAL_TERMS / __builtin_popcount(planned->views));
}

mn_kernel_estimate mn_estimate_kernel(const mnpca_options *options, const mn_workload *work) {
    mn_viewer planned;
    mn_plan_allowed_views(options, work->rows, work->cols, &planned);
    size_t landmarks = mn_landmark_count(options, work->count);
    mn_workload surveyed = *work;
    surveyed.count = surveyed_count(options, work->count, work->classes);
    const mnpca_estimate survey = mn_estimate_survey(&surveyed, &planned);
    double states = mn_viewer_cost(&planned, surveyed.count, 1).state_bytes;
    double kept = terms_bytes(&planned, work, landmarks) + states;
    double selecting =
        survey.model_bytes + fmax(mn_selection_bytes(&surveyed, mn_blends(planned.views)), states) + kept;
    double evaluating = (double)work->threads * mn_kernel_bytes(&planned, work->count, landmarks);
    if (work->worst_case)
        evaluating += survey.peak_bytes +
                      2 * mn_regression_bytes(mn_max(landmarks, surveyed.count), mn_target_width(work));
    return (mn_kernel_estimate){
        .choosing = fmax(survey.peak_bytes, selecting), .evaluating = evaluating, .kept = kept};
}

mnpca_estimate mn_estimate_predictor(const mnpca_options *options, const mn_workload *work) {
    const mn_kernel_estimate kernel = mn_estimate_kernel(options, work);
    size_t landmarks = mn_landmark_count(options, work->count), width = mn_target_width(work);
    double size = (double)landmarks, regressing = kernel.evaluating;
    double model_bytes = kernel.kept + sizeof(mn_predictor) + sizeof(double) * (double)width * size;
    if (landmarks == work->count)
        regressing += sizeof(double) * size * size + mn_regression_bytes(landmarks, width);
    else
        regressing += mn_nystrom_bytes(work, landmarks);
    return (mnpca_estimate){.peak_bytes = fmax(kernel.choosing, model_bytes + regressing),
                            .model_bytes = model_bytes};
}
