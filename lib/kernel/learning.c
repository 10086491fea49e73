#include "lib/kernel/learning.h"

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

static size_t landmark_count(const mnpca_options *options, size_t count) {
    return mn_min(count, mn_option_size(options, MNPCA_LANDMARKS, 0));
}

static size_t surveyed_count(const mnpca_options *options, size_t count, size_t classes) {
    if (!mn_blends((unsigned)mn_option_size(options, MNPCA_VIEWS, 0)))
        return mn_survey_size(MN_SURVEYED, count, classes);
    size_t usual = mn_min(count < LONG_FIT ? BLEND_SURVEYED : MN_SURVEYED,
                          mn_max(LEAST_SURVEYED, landmark_count(options, count)));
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

static mnpca_status choose_kernel(const mn_run *run, const mn_sample *sample, mn_survey *survey,
                                  mnpca_model *model, mn_predictor *predictor) {
    const mn_run surveying = mn_part(run, "views", 0, 0.3), selecting = mn_part(run, "tuning", 0.3, 0.9);
    const mn_run building = mn_part(run, "tuning", 0.9, 1);
    mn_selection *selection = &predictor->selection;
    size_t surveyed = surveyed_count(&model->options, sample->count, sample->targets->width);
    MN_TRY(mn_take_survey(&surveying, sample, &model->options, surveyed, survey));
    if (!survey->views)
        return MN_FAIL(
            run->error, MNPCA_BAD_DATA, "constant_views", "views",
            "every view is the same for all %zu matrices that were surveyed; allow more views, or remove "
            "repeated matrices",
            survey->plan.count);
    warn_of_unused_views(&survey->viewer.frame, model);
    MN_TRY(mn_select_mixture(&selecting, survey, selection));
    const mn_mixture *winner = &selection->tried[selection->winner];
    if (!isfinite(winner->error))
        return mn_no_convergence(run->error, "dpotrf");
    predictor->ridge = winner->ridge;
    return mn_build_kernel(&building, survey, winner, landmark_count(&model->options, sample->count),
                           &model->arena, &predictor->kernel);
}

static mnpca_status regress(const mn_run *run, size_t surveyed, size_t wanted, mn_regression_job *job) {
    if (wanted == job->sample->count)
        return mn_regress_exactly(run, job);
    double share = 2 * (double)wanted / (double)(job->sample->count + 6 * wanted);
    const mn_run picking = mn_part(run, NULL, 0, share), solving = mn_part(run, NULL, share, 1);
    mn_sample landmarks;
    MN_TRY(mn_pick_landmarks(&picking, job, surveyed, wanted, &landmarks));
    return mn_regress_on_landmarks(&solving, &landmarks, job);
}

mnpca_status mn_learn_predictor(const mn_run *run, const mn_sample *sample, mnpca_model *model,
                                mn_arena *scratch, mn_predictor *predictor, mn_evidence *evidence) {
    /* Choosing costs about as much as regressing on twenty times the surveyed matrices. */
    size_t surveyed = surveyed_count(&model->options, sample->count, sample->targets->width);
    double share = (double)(20 * surveyed) / (double)(20 * surveyed + sample->count);
    const mn_run choosing = mn_part(run, NULL, 0, share), regressing = mn_part(run, "regression", share, 1);
    mn_survey survey = {0};
    mnpca_status status = choose_kernel(&choosing, sample, &survey, model, predictor);
    mn_arena_free(&survey.arena);
    MN_TRY(status);
    model->viewer = predictor->kernel.viewer;
    mn_regression_job job = {.sample = sample,
                             .kernel = &predictor->kernel,
                             .ridge = predictor->ridge,
                             .seed = (uint64_t)mn_option(&model->options, MNPCA_SEED, 0),
                             .kept = &model->arena,
                             .scratch = scratch};
    MN_TRY(regress(&regressing, surveyed, landmark_count(&model->options, sample->count), &job));
    predictor->scorer = job.scorer;
    predictor->ridge = job.ridge;
    *evidence = job.evidence;
    mn_correct_for_shifts(evidence);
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
    return work->worst_case || mn_blends(planned->views)
               ? bytes
               : bytes * fmin(1, (double)USUAL_TERMS / __builtin_popcount(planned->views));
}

mnpca_estimate mn_estimate_predictor(const mnpca_options *options, const mn_workload *work) {
    mn_viewer planned;
    mn_plan_allowed_views(options, work->rows, work->cols, &planned);
    size_t landmarks = landmark_count(options, work->count);
    mn_workload surveyed = *work;
    surveyed.count = surveyed_count(options, work->count, work->classes);
    const mnpca_estimate survey = mn_estimate_survey(&surveyed, &planned);
    double size = (double)landmarks, states = mn_viewer_cost(&planned, surveyed.count, 1).state_bytes;
    double kernel = terms_bytes(&planned, work, landmarks) + states;
    double model_bytes = kernel + sizeof(mn_predictor) + sizeof(double) * (double)work->classes * size;
    double selecting =
        survey.model_bytes + fmax(mn_selection_bytes(&surveyed, mn_blends(planned.views)), states) + kernel;
    double regressing = (double)work->threads * mn_kernel_bytes(&planned, work->count, landmarks);
    if (landmarks == work->count)
        regressing += sizeof(double) * size * size + mn_regression_bytes(landmarks, work->classes);
    else
        regressing += mn_nystrom_bytes(work, landmarks);
    if (work->worst_case)
        regressing +=
            survey.peak_bytes + 2 * mn_regression_bytes(mn_max(landmarks, surveyed.count), work->classes);
    return (mnpca_estimate){.peak_bytes = fmax(survey.peak_bytes, fmax(selecting, model_bytes + regressing)),
                            .model_bytes = model_bytes};
}
