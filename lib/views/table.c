/* Every view. A new one goes last, since the option `views` has a bit for each row. */
#include "lib/views/view.h"

extern const mn_view_family mn_cell_views, mn_singular_views, mn_square_views, mn_lag_views;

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
};

const size_t mn_view_count = sizeof mn_views / sizeof *mn_views;

_Static_assert(sizeof mn_views / sizeof *mn_views <= MN_MOST_VIEWS, "raise MN_MOST_VIEWS");

const char *mn_view_name(size_t view) {
    return view < mn_view_count ? mn_views[view].name : NULL;
}
