/* A kernel in a model's file, and in its description. */
#include "lib/kernel/kernel.h"

void mn_walk_term(mn_stream *stream, const mn_kernel *kernel, mn_term *term) {
    if (!mn_is_sound(stream))
        return;
    size_t size = mn_view_size(kernel->viewer, term->view);
    if (mn_is_reading(stream))
        term->size = size;
    mn_walk_count(stream, &term->dims);
    mn_require(stream, term->dims > 0 && term->dims <= size, "a view's size is impossible");
    mn_walk_real(stream, &term->sharpness);
    mn_walk_real(stream, &term->weight);
    mn_walk_real(stream, &term->scale);
    mn_walk_array(stream, &term->centre, 1, size);
    if (mn_views[term->view].family->softness > 0)
        mn_walk_array(stream, &term->factors, 1, size);
    if (term->dims < size)
        mn_walk_panels(stream, &term->axes, size, term->dims);
    mn_walk_panels(stream, &term->landmarks, term->dims + MN_POINT_EXTRA, kernel->landmark_count);
}

void mn_walk_kernel(mn_stream *stream, mnpca_model *model, mn_kernel *kernel) {
    if (mn_is_reading(stream)) {
        kernel->viewer = model->viewer;
        model->kernel = kernel;
    }
    mn_walk_count(stream, &kernel->landmark_count);
    mn_walk_bits(stream, &kernel->radius);
    mn_require(stream, kernel->radius > 0, "the radius is impossible");
    unsigned left = kernel->viewer->views;
    if (mn_is_reading(stream))
        kernel->term_count = (size_t)__builtin_popcount(left);
    for (mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++) {
        mn_walk_view_name(stream, &term->view);
        mn_require(stream, left & MN_BIT(term->view), "a term has no view of its own");
        left &= ~MN_BIT(term->view);
        mn_walk_term(stream, kernel, term);
    }
}

void mn_show_kernel(mn_listing *listing, const mn_kernel *kernel) {
    mn_show_viewer(listing, kernel->viewer);
    if (mn_wants_arrays(listing) && isfinite(kernel->radius))
        mn_show_real(listing, "radius", kernel->radius);
    mn_show_mark(listing, "terms", MNPCA_LIST);
    for (const mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++) {
        mn_show_mark(listing, NULL, MNPCA_OBJECT);
        mn_show_term_kind(listing, term->view, term->sharpness);
        mn_show_real(listing, "weight", term->weight);
        if (mn_wants_arrays(listing)) {
            mn_show_reals(listing, "centre", term->centre, term->size);
            if (term->factors)
                mn_show_reals(listing, "factors", term->factors, term->size);
            mn_show_real(listing, "scale", term->scale);
            mn_show_panels(listing, "axes", &term->axes);
            mn_show_panels(listing, "landmarks", &term->landmarks);
        }
        mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    }
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
}
