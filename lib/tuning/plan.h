/* What a search is to choose, and on which folds. The search and its estimate share this. */
#pragma once

#include "lib/tuning/ranking.h"

enum {
    MN_MAX_TRIALS = 64,
    MN_DEEPEST_RANK = 8,
    MN_RANK_SETTINGS = 6, /* pairs of rank and epsilon */
    MN_LEAST_POWER = -12, /* of two, as a sigma2_scale */
    MN_MOST_POWER = 4
};

typedef struct {
    const mnpca_options *request;
    mn_workload work;
    unsigned open; /* the options to choose */
    bool has_rival;
    mnpca_options rival; /* the request, with the method that competes with the default one */
    mn_arena arena;
    mn_trial_data data;
    mn_triplets triplets;
    mn_standings table; /* the trial past MN_MAX_TRIALS holds the outcomes of a refit */
    size_t scored;
} mn_search;

static inline bool mn_is_open(const mn_search *s, mnpca_option option) {
    return s->open & MN_BIT(option);
}

/* The search arrives with its request, workload and arena. */
mnpca_status mn_plan_search(const mn_run *run, mn_search *s, const mn_sample *sample);
/* Those to try, or the one that was asked for. */
void mn_give_shapes(const mn_search *s, mn_trial *trial);
/* `base` with one option changed, if that option is ours to choose. */
mnpca_options mn_varied(const mn_search *s, const mnpca_options *base, mnpca_option option, double value);
/* The request, with the deepest rank that the search may try. */
mnpca_options mn_deepest_options(const mn_search *s);
/* How many triplets of each matrix serve every candidate; 0 if none needs any. */
size_t mn_shared_depth(const mn_search *s);
