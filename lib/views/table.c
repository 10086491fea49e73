/* Every view. A new one goes last, since the option `views` has a bit for each row. */
#include "lib/views/view.h"

extern const mn_view_family mn_cell_views, mn_singular_views, mn_square_views, mn_lag_views, mn_motif_views,
    mn_quantile_views, mn_spectrum_views, mn_covariance_views, mn_layer_views;

const mn_view mn_views[] = {
    [MNPCA_VIEW_CELLS] = {"cells", &mn_cell_views, 0},
    [MNPCA_VIEW_ODD] = {"odd", &mn_singular_views, 0},
    [MNPCA_VIEW_EVEN] = {"even", &mn_singular_views, 1},
    [MNPCA_VIEW_LEFT] = {"left", &mn_singular_views, 2},
    [MNPCA_VIEW_RIGHT] = {"right", &mn_singular_views, 3},
    [MNPCA_VIEW_PATCH1] = {"patch1", &mn_square_views, 0},
    [MNPCA_VIEW_PATCH3] = {"patch3", &mn_square_views, 1},
    [MNPCA_VIEW_LAG1] = {"lag1", &mn_lag_views, 0},
    [MNPCA_VIEW_LAG4] = {"lag4", &mn_lag_views, 1},
    [MNPCA_VIEW_MOTIF1] = {"motif1", &mn_motif_views, 0},
    [MNPCA_VIEW_MOTIF4] = {"motif4", &mn_motif_views, 1},
    [MNPCA_VIEW_SHARE1] = {"share1", &mn_motif_views, 2},
    [MNPCA_VIEW_SHARE4] = {"share4", &mn_motif_views, 3},
    [MNPCA_VIEW_PEAK] = {"peak", &mn_motif_views, 4},
    [MNPCA_VIEW_QUANTILES] = {"quantiles", &mn_quantile_views, 0},
    [MNPCA_VIEW_SPECTRUM] = {"spectrum", &mn_spectrum_views, 0},
    [MNPCA_VIEW_COVARIANCE] = {"covariance", &mn_covariance_views, 0},
    [MNPCA_VIEW_STROKE4] = {"stroke4", &mn_layer_views, 0},
    [MNPCA_VIEW_PART1] = {"part1", &mn_layer_views, 1},
    [MNPCA_VIEW_PART3] = {"part3", &mn_layer_views, 2},
    [MNPCA_VIEW_TOP] = {"top", &mn_layer_views, 3},
};

const size_t mn_view_count = sizeof mn_views / sizeof *mn_views;

_Static_assert(sizeof mn_views / sizeof *mn_views <= MN_MOST_VIEWS, "raise MN_MOST_VIEWS");

const char *mn_view_name(size_t view) {
    return view < mn_view_count ? mn_views[view].name : NULL;
}

unsigned mn_views_of_kind(mn_view_kind kind) {
    unsigned views = 0;
    for (size_t view = 0; view < mn_view_count; view++)
        if (mn_views[view].family->kind == kind)
            views |= MN_BIT(view);
    return views;
}
