/* The layout from before views had names, which is read but no longer written. It knew the table's first
 * nine, by their places. */
#include "lib/methods/mnda/mnda.h"

enum { VIEWS = 9 };

static void read_kernel(mn_stream *stream, mnpca_model *model, mn_kernel *kernel) {
    size_t views = 0;
    mn_walk_count(stream, &views);
    mn_require(stream, views > 0 && views < MN_BIT(VIEWS), "the views are impossible");
    model->viewer = kernel->viewer = mn_make_structure(stream, sizeof(mn_viewer));
    if (!kernel->viewer)
        return;
    const mn_frame frame = mn_frame_of(&model->options, model->prepared[0], model->prepared[1]);
    mn_plan_viewer(&frame, (unsigned)views, kernel->viewer);
    mn_walk_lenses(stream, kernel->viewer);
    mn_walk_count(stream, &kernel->landmark_count);
    kernel->radius = INFINITY;
    for (size_t view = 0; view < VIEWS; view++) {
        if (!(views & MN_BIT(view)))
            continue;
        mn_term *term = &kernel->terms[kernel->term_count++];
        term->view = view;
        mn_walk_term(stream, kernel, term);
    }
}

static void read_selection(mn_stream *stream, mn_selection *selection) {
    mn_walk_selection_size(stream, selection);
    for (size_t i = 0; i < selection->count && mn_is_sound(stream); i++) {
        mn_mixture *mixture = &selection->tried[i];
        for (size_t view = 0; view < VIEWS; view++) {
            mn_walk_count(stream, &mixture->counts[view]);
            if (mixture->counts[view])
                mn_walk_real(stream, &mixture->sharpness[view]);
        }
        mn_walk_mixture_scores(stream, mixture);
    }
}

void mn_read_numbered_views(mn_stream *stream, mnpca_model *model, mn_discriminant *own) {
    mn_predictor *predictor = &own->predictor;
    read_kernel(stream, model, &predictor->kernel);
    mn_walk_scorer(stream, model->class_count, predictor->kernel.landmark_count, &predictor->scorer);
    mn_walk_readout(stream, model->class_count, model->output[1], &own->readout);
    mn_walk_real(stream, &predictor->ridge);
    read_selection(stream, &predictor->selection);
    mn_walk_outcomes(stream, model->class_count, &own->card);
}
