/* MNDA's entry in the method table: its checks, and projecting. */
#include <string.h>

#include "lib/kernel/screening.h"
#include "lib/methods/mnda/mnda.h"

/* Up to so many classes, each may have a single matrix, as in a gallery of faces. */
enum { GALLERY_CLASSES = 50 };

static mnpca_status check_labels(const mn_workload *work, mnpca_error *error) {
    if (!work->classes)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "missing_labels", "labels",
                       "method mnda learns from labels, and none were sent; send one for each matrix, or "
                       "targets, or use method mvpca");
    if (work->classes > GALLERY_CLASSES && mn_looks_like_measurements(work->count, work->classes))
        return MN_FAIL(
            error, MNPCA_BAD_DATA, "too_many_classes", "labels",
            "labels holds %zu different values for %zu matrices, so the labels look like measurements, not "
            "classes; group them into ranges, or use method mnpca without labels",
            work->classes, work->count);
    if (work->classes > MN_MOST_CLASSES)
        return MN_FAIL(
            error, MNPCA_BAD_DATA, "too_many_classes", "labels",
            "labels holds %zu classes, expected at most %d; if they are measurements, group them into ranges",
            work->classes, MN_MOST_CLASSES);
    return MNPCA_OK;
}

static mnpca_status check(const mnpca_options *options, const mn_workload *work, mnpca_error *error) {
    size_t dims = mn_option_size(options, MNPCA_DIMS, MNPCA_RIGHT);
    if (!work->quantities)
        MN_TRY(check_labels(work, error));
    else if (dims < work->quantities || mn_keeps_share(options, MNPCA_RIGHT))
        return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "dims",
                       "a fit on targets has a feature for each of them; leave dims out");
    if (!work->quantities && mn_given(options, MNPCA_COVERAGE))
        return MN_FAIL(error, MNPCA_BAD_OPTION, "unused_option", "coverage",
                       "coverage is for the intervals of a fit on targets; leave it out");
    return mn_check_views(options, work, error);
}

static mn_dims_limit dims_limit(const mnpca_options *options, const mn_workload *work, int side) {
    (void)options, (void)side;
    if (work->quantities)
        return (mn_dims_limit){work->quantities, "targets"};
    return (mn_dims_limit){work->classes - 1, "classes, less one"};
}

/* `room` holds the matrices' kernel values, then their scores, then one matrix's probabilities. */
static mnpca_status read_out(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                             size_t first, size_t count, double *room, const mn_outputs *out) {
    const mn_discriminant *own = model->state;
    size_t landmarks = own->predictor.kernel.landmark_count, classes = model->class_count;
    double *scores = room + count * landmarks, *probabilities = scores + count * classes;
    MN_TRY(mn_kernel_values(run, &own->predictor.kernel, sample, first, count, room, out->tied));
    if (model->target_count) {
        mn_score(&own->predictor.scorer, room, count, landmarks, out->features);
        return MNPCA_OK;
    }
    mn_score(&own->predictor.scorer, room, count, landmarks, scores);
    for (size_t i = 0; i < count; i++, scores += classes) {
        const mn_outputs one = mn_outputs_from(model, out, i);
        size_t best = mn_probabilities(&own->readout, scores, probabilities);
        if (!mn_all_finite(scores, classes) || !mn_all_finite(probabilities, classes))
            return mn_features_overflow(sample, first + i, run->error);
        if (one.labels)
            *one.labels = model->labels[best];
        if (one.probabilities)
            memcpy(one.probabilities, probabilities, classes * sizeof(double));
        if (one.features)
            mn_read_features(&own->readout, scores, probabilities, one.features);
    }
    return MNPCA_OK;
}

static size_t room_size(const mnpca_model *model, size_t count) {
    const mn_discriminant *own = model->state;
    return count * (own->predictor.kernel.landmark_count + model->class_count) + model->class_count;
}

static mnpca_status project(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                            size_t first, size_t count, const mn_outputs *out) {
    mn_arena arena = mn_arena_new(run);
    double *room = mn_doubles(&arena, 1, room_size(model, count));
    if (!room)
        return mn_no_memory(run->error);
    mnpca_status status = read_out(run, model, sample, first, count, room, out);
    mn_arena_free(&arena);
    return status;
}

static double project_bytes(const mnpca_model *model, size_t count) {
    const mn_kernel *kernel = &((const mn_discriminant *)model->state)->predictor.kernel;
    return mn_block_bytes(room_size(model, count), sizeof(double)) +
           mn_kernel_bytes(kernel->viewer, count, kernel->landmark_count);
}

static double project_flops(const mnpca_model *model) {
    const mn_kernel *kernel = &((const mn_discriminant *)model->state)->predictor.kernel;
    double numbers = (double)(model->class_count + model->target_count) *
                     (double)(kernel->landmark_count + model->output[1]);
    return 2 * numbers + mn_kernel_flops(kernel);
}

const mn_method mn_mnda = {
    .name = "mnda",
    .options = MN_COMMON_OPTIONS | MN_VIEW_OPTIONS | MN_BIT(MNPCA_COVERAGE),
    .rows = MN_ONE_ROW,
    .supervised =
        "the labels only chose among fits that ignore them; method=mnda learns from them, which usually "
        "gives a classifier much better features, and it can predict; method=auto also picks its richer "
        "views",
    .uses_views = true,
    .check = check,
    .dims_limit = dims_limit,
    .estimate = mn_estimate_discriminant,
    .choose_preparation = mn_choose_standardising,
    .fit = mn_fit_discriminant,
    .project = project,
    .project_bytes = project_bytes,
    .project_flops = project_flops,
    .walk = mn_walk_discriminant,
    .describe = mn_describe_discriminant,
};
