/* The mixtures that were tried, in a model's file and in its description. */
#include "lib/kernel/mixture.h"

/* A mixture that could not be solved has an infinite error. */
void mn_walk_mixture_scores(mn_stream *stream, mn_mixture *mixture) {
    mn_walk_real(stream, &mixture->ridge);
    mn_walk_bits(stream, &mixture->error);
    mn_walk_share(stream, &mixture->accuracy);
}

void mn_walk_selection_size(mn_stream *stream, mn_selection *selection) {
    mn_walk_count(stream, &selection->count);
    mn_walk_count(stream, &selection->winner);
    mn_require(stream, selection->count <= MN_MOST_MIXTURES, "there are too many candidates");
    mn_require(stream, selection->winner < selection->count, "the winner is not a candidate");
}

static void walk_terms(mn_stream *stream, mn_mixture *mixture) {
    size_t count = (size_t)__builtin_popcount(mn_views_of(mixture));
    mn_walk_count(stream, &count);
    for (size_t i = 0, next = 0; i < count && mn_is_sound(stream); i++, next++) {
        while (!mn_is_reading(stream) && !mixture->counts[next])
            next++;
        size_t view = next;
        mn_walk_view_name(stream, &view);
        mn_walk_count(stream, &mixture->counts[view]);
        mn_walk_real(stream, &mixture->sharpness[view]);
    }
}

void mn_walk_selection(mn_stream *stream, mn_selection *selection) {
    mn_walk_selection_size(stream, selection);
    for (size_t i = 0; i < selection->count && mn_is_sound(stream); i++) {
        walk_terms(stream, &selection->tried[i]);
        mn_walk_mixture_scores(stream, &selection->tried[i]);
    }
}

void mn_show_term_kind(mn_listing *listing, size_t view, double sharpness) {
    mn_show_text(listing, "view", mn_view_name(view));
    mn_show_text(listing, "kernel", sharpness > 0 ? "gaussian" : "linear");
    if (sharpness > 0)
        mn_show_real(listing, "sharpness", sharpness);
}

static void show_mixture(mn_listing *listing, const mn_mixture *mixture, bool chosen, bool of_classes) {
    mn_show_mark(listing, NULL, MNPCA_OBJECT);
    mn_show_mark(listing, "terms", MNPCA_LIST);
    for (size_t view = 0; view < mn_view_count; view++) {
        if (!mixture->counts[view])
            continue;
        mn_show_mark(listing, NULL, MNPCA_OBJECT);
        mn_show_term_kind(listing, view, mixture->sharpness[view]);
        mn_show_count(listing, "parts", mixture->counts[view]);
        mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    }
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
    mn_show_real(listing, "ridge", mixture->ridge);
    mn_show_real(listing, "error", mixture->error);
    if (of_classes)
        mn_show_real(listing, "score", mixture->accuracy);
    mn_show_flag(listing, "chosen", chosen);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}

void mn_show_selection(mn_listing *listing, const mn_selection *selection, bool of_classes) {
    for (size_t i = 0; i < selection->count; i++)
        if (isfinite(selection->tried[i].error))
            show_mixture(listing, &selection->tried[i], i == selection->winner, of_classes);
}
