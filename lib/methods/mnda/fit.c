/* Fitting MNDA: learn the scores, calibrate them, and report how they fare. */
#include <stdio.h>
#include <string.h>

#include "lib/kernel/nystrom.h"
#include "lib/linalg/spectrum.h"
#include "lib/methods/mnda/mnda.h"
#include "lib/novelty/novelty.h"

static mnpca_status keep_classes(const mn_run *run, const mn_sample *sample, mnpca_model *model) {
    const mn_targets *classes = sample->targets;
    model->class_count = classes->width;
    model->labels = mn_allocate(&model->arena, classes->width, sizeof(int32_t));
    if (!model->labels)
        return mn_no_memory(run->error);
    memcpy(model->labels, classes->labels, classes->width * sizeof(int32_t));
    model->output[0] = 1;
    model->output[1] = mn_min(classes->width - 1, mn_option_size(&model->options, MNPCA_DIMS, MNPCA_RIGHT));
    if (mn_looks_like_measurements(sample->count, classes->width))
        mn_warn(
            model,
            "%zu classes among %zu matrices: if the labels are measurements, group them into ranges first",
            classes->width, sample->count);
    return MNPCA_OK;
}

/* Of the variance between the classes. */
static void keep_share(mnpca_model *model, mn_readout *readout) {
    double total = 0, share = mn_option(&model->options, MNPCA_DIMS, MNPCA_RIGHT);
    for (size_t j = 0; j < readout->dims; j++)
        total += readout->variances[j];
    readout->dims = mn_count_to_exceed(readout->variances, readout->dims, share * total);
    model->output[1] = readout->dims;
}

static mnpca_status read_classes(const mn_run *run, const mn_sample *sample, const mn_evidence *evidence,
                                 mnpca_model *model) {
    mn_discriminant *own = model->state;
    MN_TRY(keep_classes(run, sample, model));
    mn_correct_for_shifts(evidence);
    MN_TRY(mn_fit_readout(run, evidence, model->output[1], &model->arena, &own->readout));
    if (mn_keeps_share(&model->options, MNPCA_RIGHT))
        keep_share(model, &own->readout);
    return mn_write_report(run, evidence, &own->readout, model, &own->card);
}

static mnpca_status read_quantities(const mn_run *run, const mn_evidence *evidence, mnpca_model *model) {
    mn_discriminant *own = model->state;
    model->output[0] = 1;
    model->output[1] = model->target_count = evidence->plan.width;
    mn_put_both(&model->options, MNPCA_COVERAGE, mn_option(&model->options, MNPCA_COVERAGE, 0));
    return mn_gauge_quantities(run, evidence, &own->predictor.scorer, model, &own->gauge);
}

static mnpca_status fit(const mn_run *run, const mn_sample *sample, mn_arena *scratch, mnpca_model *model) {
    mn_discriminant *own = model->state;
    double learnt = mn_wants_novelty(&model->options) ? 0.9 : 0.98;
    const mn_run learning = mn_part(run, NULL, 0, learnt),
                 calibrating = mn_part(run, "calibration", learnt, learnt + 0.02);
    const mn_run ending = mn_part(run, NULL, learnt + 0.02, 1);
    mn_sources sources;
    mn_evidence evidence;
    MN_TRY(mn_learn_predictor(&learning, sample, model, scratch, &own->predictor, &sources, &evidence));
    if (sample->targets->quantities)
        MN_TRY(read_quantities(&calibrating, &evidence, model));
    else
        MN_TRY(read_classes(&calibrating, sample, &evidence, model));
    if (!mn_given(&model->options, MNPCA_VIEWS))
        snprintf(model->advice, sizeof model->advice,
                 "method=auto also tries views of many scales and of colour, which take longer and are "
                 "usually more accurate");
    return mn_fit_novelty(&ending, sample, &sources, model);
}

mnpca_status mn_fit_discriminant(const mn_run *run, const mn_sample *sample, mnpca_model *model) {
    model->state = mn_allocate(&model->arena, 1, sizeof(mn_discriminant));
    if (!model->state)
        return mn_no_memory(run->error);
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = fit(run, sample, &scratch, model);
    mn_arena_free(&scratch);
    return status;
}

mnpca_estimate mn_estimate_discriminant(const mnpca_options *options, const mn_workload *work) {
    mnpca_estimate estimate = mn_estimate_predictor(options, work);
    size_t tested =
        mn_min(work->count, mn_max(MN_MOST_EVIDENCE, mn_option_size(options, MNPCA_LANDMARKS, 0)));
    estimate.model_bytes += sizeof(double) * (double)(work->classes * work->classes) +
                            mn_report_bytes(work->classes, tested) + mn_gauge_bytes(work->quantities, tested);
    estimate.peak_bytes =
        fmax(estimate.peak_bytes, estimate.model_bytes + mn_readout_bytes(work->classes, tested));
    mn_estimate_novelty(options, work, &estimate);
    return estimate;
}
