#include "lib/tuning/plan.h"

#include "lib/tuning/shapes.h"

static void find_open_options(mn_search *s) {
    const mnpca_options *request = s->request;
    const unsigned tunable = MN_BIT(MNPCA_DIMS) | MN_BIT(MNPCA_PARITY) | MN_BIT(MNPCA_SIGMA2_SCALE) |
                             MN_BIT(MNPCA_RANK) | MN_BIT(MNPCA_EPSILON);
    s->open = tunable & mn_method_of(request)->options & ~request->given & ~mn_idle_kernel_options(request);
    /* A bandwidth that the user gave is meant as it stands. */
    if (mn_given(request, MNPCA_SIGMA2))
        s->open &= ~MN_BIT(MNPCA_SIGMA2_SCALE);
}

static void find_rival(mn_search *s) {
    const char *name = mn_method_of(s->request)->rival;
    size_t rival = 0;
    if (mn_given(s->request, MNPCA_METHOD) || !name || !mn_find_choice(MNPCA_METHOD, name, &rival))
        return;
    s->rival = *s->request;
    mn_put_both(&s->rival, MNPCA_METHOD, (double)rival);
    s->has_rival = mn_check_options(&s->rival, &s->work, NULL) == MNPCA_OK;
}

void mn_give_shapes(const mn_search *s, mn_trial *trial) {
    if (mn_is_open(s, MNPCA_DIMS))
        mn_list_shapes(&s->data.folds, &s->work, trial);
    else
        mnpca_get(s->request, MNPCA_DIMS, trial->shapes[trial->shape_count++]);
}

mnpca_options mn_varied(const mn_search *s, const mnpca_options *base, mnpca_option option, double value) {
    mnpca_options options = *base;
    if (mn_is_open(s, option))
        mn_put_both(&options, option, value);
    return options;
}

mnpca_options mn_deepest_options(const mn_search *s) {
    return mn_varied(s, s->request, MNPCA_RANK,
                     (double)mn_min(MN_DEEPEST_RANK, mn_min(s->work.rows, s->work.cols)));
}

size_t mn_shared_depth(const mn_search *s) {
    const mnpca_options deepest = mn_deepest_options(s);
    const mn_method *method = mn_method_of(&deepest);
    return method->singular_depth ? method->singular_depth(&deepest, &s->work) : 0;
}

mnpca_status mn_plan_search(const mn_run *run, mn_search *s, const mn_sample *sample) {
    find_open_options(s);
    find_rival(s);
    s->table.folds = &s->data.folds;
    s->table.trials = mn_allocate(&s->arena, MN_MAX_TRIALS + 1, sizeof(mn_trial));
    uint64_t seed = (uint64_t)mn_option(s->request, MNPCA_SEED, 0);
    MN_TRY(mn_plan_folds(run, sample, seed, &s->arena, &s->data.folds));
    s->data.subsample = s->data.folds.plan.sample;
    s->data.folds.most_qda_features =
        mn_is_open(s, MNPCA_DIMS) ? mn_most_qda_features(&s->data.folds) : SIZE_MAX;
    return MNPCA_OK;
}
