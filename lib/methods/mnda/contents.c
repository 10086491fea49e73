/* An MNDA model's contents: in its file, and in its description. */
#include "lib/linalg/spectrum.h"
#include "lib/methods/mnda/mnda.h"

static void walk_predictor(mn_stream *stream, mnpca_model *model, size_t width, mn_predictor *predictor) {
    mn_walk_kernel(stream, model, &predictor->kernel);
    mn_walk_scorer(stream, width, predictor->kernel.landmark_count, &predictor->scorer);
    mn_walk_real(stream, &predictor->ridge);
    mn_walk_selection(stream, &predictor->selection);
}

static void walk_quantities(mn_stream *stream, mnpca_model *model, mn_discriminant *own) {
    size_t width = model->output[1];
    mn_require(stream, model->viewer && width > 0 && width <= MN_MOST_QUANTITIES,
               "the targets are impossible");
    if (!mn_is_sound(stream))
        return;
    if (mn_is_reading(stream))
        model->target_count = width;
    walk_predictor(stream, model, width, &own->predictor);
    mn_walk_gauge(stream, model, &own->gauge);
}

void mn_walk_discriminant(mn_stream *stream, mnpca_model *model) {
    if (mn_is_reading(stream))
        model->state = mn_make_structure(stream, sizeof(mn_discriminant));
    mn_discriminant *own = model->state;
    if (!own)
        return;
    mn_walk_count(stream, &model->prepared[0]);
    mn_walk_count(stream, &model->prepared[1]);
    mn_walk_count(stream, &model->class_count);
    mn_walk_count(stream, &model->output[1]);
    size_t classes = model->class_count, dims = model->output[1];
    mn_require(stream, mn_is_possible_shape(model->prepared[0], model->prepared[1]),
               "the input shape is impossible");
    if (mn_is_reading(stream))
        model->output[0] = 1;
    if (!classes) {
        walk_quantities(stream, model, own);
        return;
    }
    mn_require(stream, dims > 0 && dims < classes && classes <= MN_MOST_CLASSES,
               "the classes are impossible");
    mn_walk_integers(stream, &model->labels, classes);
    for (size_t c = 1; c < classes && model->labels && mn_is_sound(stream); c++)
        mn_require(stream, model->labels[c - 1] < model->labels[c], "the labels are not in order");
    if (!mn_is_sound(stream))
        return;
    if (!model->viewer) {
        mn_read_numbered_views(stream, model, own);
        return;
    }
    walk_predictor(stream, model, classes, &own->predictor);
    mn_walk_readout(stream, classes, dims, &own->readout);
    mn_walk_report(stream, model, &own->card);
}

static void show_arrays(mn_listing *listing, const mn_discriminant *own) {
    const mn_readout *readout = &own->readout;
    size_t classes = readout->class_count;
    const mn_scorer *scorer = &own->predictor.scorer;
    mn_show_kernel(listing, &own->predictor.kernel);
    mn_show_matrix(listing, "weights", scorer->weights, scorer->width, own->predictor.kernel.landmark_count);
    mn_show_reals(listing, "biases", scorer->biases, scorer->width);
    if (!classes)
        return;
    mn_show_real(listing, "sharpness", readout->sharpness);
    mn_show_reals(listing, "offsets", readout->offsets, classes);
    mn_show_real(listing, "pull", readout->pull);
    mn_show_matrix(listing, "axes", readout->axes, readout->dims, classes);
    mn_show_matrix(listing, "mean", readout->mean, 1, readout->dims);
}

/* What every description has. The output is one row, so only the right side says anything. */
static void show_spectrum(mn_listing *listing, const mn_discriminant *own) {
    const mn_readout *readout = &own->readout;
    double kept = 0, total = 0;
    for (size_t j = 0; j + 1 < readout->class_count; j++) {
        total += readout->variances[j];
        kept += j < readout->dims ? readout->variances[j] : 0;
    }
    mn_show_counts(listing, "basis_size", (const size_t[]){1, own->predictor.kernel.landmark_count}, 2);
    mn_show_mark(listing, "eigenvalues", MNPCA_OBJECT);
    mn_show_reals(listing, "left", NULL, 0);
    mn_show_reals(listing, "right", readout->variances,
                  mn_min(mn_max(1, readout->class_count) - 1, readout->dims + MN_SCREE_EXTRA));
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    mn_show_mark(listing, "explained_variance", MNPCA_OBJECT);
    mn_show_real(listing, "left", 1);
    mn_show_real(listing, "right", isnormal(total) ? kept / total : !readout->class_count);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}

void mn_describe_discriminant(mn_listing *listing, const mnpca_model *model) {
    const mn_discriminant *own = model->state;
    if (mn_wants_arrays(listing)) {
        show_arrays(listing, own);
        return;
    }
    show_spectrum(listing, own);
    mn_show_kernel(listing, &own->predictor.kernel);
    mn_show_real(listing, "ridge", own->predictor.ridge);
    if (model->target_count)
        mn_show_gauge(listing, &own->gauge, model);
    else
        mn_show_report(listing, &own->card, model->class_count);
    if (listing->topic != MNPCA_TABLES)
        return;
    mn_show_mark(listing, "candidates", MNPCA_LIST);
    if (own->card.count || own->gauge.units)
        mn_show_selection(listing, &own->predictor.selection, !model->target_count);
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
}
