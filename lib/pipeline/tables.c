/* Every method, option and preparation step. Nothing else in the library lists them. */
#include "lib/model/method.h"
#include "lib/views/view.h"

extern const mn_method mn_mnpca, mn_2d2pca, mn_2dpca, mn_k2dpca, mn_mnda, mn_kpca, mn_tkpca, mn_bk2dpca,
    mn_mvpca;

/* auto.h replaces it before anything else looks at it. */
static const mn_method left_open = {.name = "auto"};

const mn_method *const mn_methods[] = {
    [MNPCA_MNPCA] = &mn_mnpca,   [MNPCA_2D2PCA] = &mn_2d2pca,   [MNPCA_2DPCA] = &mn_2dpca,
    [MNPCA_K2DPCA] = &mn_k2dpca, [MNPCA_MNDA] = &mn_mnda,       [MNPCA_KPCA] = &mn_kpca,
    [MNPCA_TKPCA] = &mn_tkpca,   [MNPCA_BK2DPCA] = &mn_bk2dpca, [MNPCA_AUTO_METHOD] = &left_open,
    [MNPCA_MVPCA] = &mn_mvpca,
};

const size_t mn_method_count = sizeof mn_methods / sizeof(const mn_method *);

static const char *method_name(size_t method) {
    return method < mn_method_count ? mn_methods[method]->name : NULL;
}

extern const mn_step mn_resize, mn_standardize;

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* A stored model that lacks an option takes its fallback, so a fallback must never change. */
const mn_option_rule mn_option_rules[] = {
    [MNPCA_METHOD] = {.name = "method", .word = method_name, .fallback = MNPCA_MNPCA},
    [MNPCA_DIMS] = {.name = "dims",
                    .pair = true,
                    .whole = true,
                    .shares = true,
                    .least = 1,
                    .most = 1e8,
                    .fallback = MNPCA_AUTO,
                    .unlimited = "auto"},
    [MNPCA_KERNEL] = {.name = "kernel",
                      .pair = true,
                      .choices = WORDS("gaussian", "laplace", "polynomial", "linear")},
    [MNPCA_PARITY] = {.name = "parity", .choices = WORDS("odd", "even")},
    [MNPCA_SIGMA2] = {.name = "sigma2", .pair = true, .least = 1e-290, .most = 1e290, .fallback = 1},
    [MNPCA_SIGMA2_SCALE] =
        {.name = "sigma2_scale", .pair = true, .least = 1e-12, .most = 1e12, .fallback = 1},
    [MNPCA_DEGREE] = {.name = "degree", .pair = true, .whole = true, .least = 1, .most = 20, .fallback = 3},
    [MNPCA_COEF0] = {.name = "coef0", .pair = true, .most = 1000, .fallback = 1},
    [MNPCA_RANK] = {.name = "rank", .whole = true, .least = 1, .most = 1e4, .fallback = 2},
    [MNPCA_BASIS_RANK] = {.name = "basis_rank", .whole = true, .least = 1, .most = 1e4, .fallback = 1},
    [MNPCA_MAX_BASIS] =
        {.name = "max_basis", .whole = true, .least = 1, .most = 1e9, .fallback = 512, .unlimited = "all"},
    [MNPCA_EPSILON] = {.name = "epsilon", .most = 1e6, .fallback = 0.2},
    [MNPCA_SEED] = {.name = "seed", .whole = true, .most = 0x1p53 - 1},
    [MNPCA_STANDARDIZE] = {.name = "standardize",
                           .choices = WORDS("none", "rows", "columns", "cells"),
                           .step = &mn_standardize},
    [MNPCA_LANDMARKS] =
        {.name = "landmarks", .whole = true, .least = 2, .most = 1e9, .fallback = 2048, .unlimited = "all"},
    [MNPCA_VIEWS] = {.name = "views",
                     .set = true,
                     .word = mn_view_name,
                     .fallback = MN_BIT(MNPCA_VIEW_LAG4 + 1) - 1},
    [MNPCA_RESIZE] =
        {.name = "resize", .pair = true, .whole = true, .least = 1, .most = 1e8, .step = &mn_resize},
    [MNPCA_PRESET] = {.name = "preset", .choices = WORDS("none", "faithful")},
    [MNPCA_INVERTIBLE] =
        {.name = "invertible", .is_switch = true, .whole = true, .most = 1, .any_method = true},
    [MNPCA_CLASS_WEIGHT] = {.name = "class_weight", .choices = WORDS("none", "balanced"), .any_method = true},
    [MNPCA_PLANES] =
        {.name = "planes", .whole = true, .least = 1, .most = 1e6, .fallback = 1, .only_if_given = true},
    [MNPCA_TIME_AXIS] = {.name = "time_axis",
                         .choices = WORDS("longer", "first", "second"),
                         .only_if_given = true},
    [MNPCA_NOVELTY] = {.name = "novelty", .is_switch = true, .whole = true, .most = 1, .only_if_given = true},
    [MNPCA_COVERAGE] =
        {.name = "coverage", .least = 0.01, .most = 0.999, .fallback = 0.9, .only_if_given = true},
};

const int mn_option_count = sizeof mn_option_rules / sizeof *mn_option_rules;

_Static_assert(sizeof mn_option_rules / sizeof *mn_option_rules <= MN_MOST_OPTIONS, "raise MN_MOST_OPTIONS");
