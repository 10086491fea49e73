#include "lib/kernel/screening.h"

#include "lib/kernel/selection.h"
#include "lib/prepare/unevenness.h"

enum { FEW_CHANNELS = 16 };

/* Standardising is tried where scales or offsets differ by these factors: the first for a side of few
 * channels. */
#define UNEVEN_CHANNELS 2.0
#define UNEVEN_LINES 10.0
/* It must then cut the error by this share. */
#define LEAST_GAIN 0.02

static mnpca_status prepare_and_screen(const mn_run *run, const mn_sample *sample,
                                       const mnpca_options *options, mn_arena *arena, mn_survey *survey,
                                       double *error) {
    const mn_run preparing = mn_part(run, NULL, 0, 0.1), surveying = mn_part(run, NULL, 0.1, 0.6);
    const mn_run screening = mn_part(run, NULL, 0.6, 1);
    mn_sample prepared = *sample;
    MN_TRY(mn_fit_preparation(&preparing, options, arena, &prepared, &(mn_preparation){0}));
    MN_TRY(mn_take_survey(&surveying, &prepared, options,
                          mn_survey_size(MN_SCREENED, sample->count, sample->targets->class_count), survey));
    return mn_screen_views(&screening, survey, error);
}

mnpca_status mn_screen_options(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                               double *error) {
    mn_arena arena = mn_arena_new(run);
    mn_survey survey = {0};
    mnpca_status status = prepare_and_screen(run, sample, options, &arena, &survey, error);
    mn_arena_free(&survey.arena);
    mn_arena_free(&arena);
    return status;
}

static bool is_uneven(const mn_unevenness *found, size_t lines, size_t length) {
    double limit = lines <= FEW_CHANNELS || length == 1 ? UNEVEN_CHANNELS : UNEVEN_LINES;
    return found->scales > limit || found->offsets > 2 * limit;
}

mnpca_status mn_choose_standardising(const mn_run *run, const mn_sample *sample, mnpca_options *options) {
    if (mn_given(options, MNPCA_STANDARDIZE))
        return MNPCA_OK;
    const mn_run measuring = mn_part(run, NULL, 0, 0);
    mn_unevenness found[2];
    MN_TRY(mn_measure_unevenness(&measuring, sample, found));
    mnpca_standardize kinds[MNPCA_BY_CELL + 1] = {MNPCA_AS_GIVEN}, chosen = MNPCA_AS_GIVEN;
    size_t count = 1;
    if (is_uneven(&found[0], mn_rows(sample), mn_cols(sample)))
        kinds[count++] = MNPCA_BY_ROW;
    if (is_uneven(&found[1], mn_cols(sample), mn_rows(sample)))
        kinds[count++] = MNPCA_BY_COLUMN;
    if (count == MNPCA_BY_CELL)
        kinds[count++] = MNPCA_BY_CELL;
    double least = INFINITY;
    for (size_t i = 0; i < count && count > 1; i++) {
        const mn_run part = mn_share(run, i, 1, count);
        double error = 0;
        mn_put_both(options, MNPCA_STANDARDIZE, kinds[i]);
        MN_TRY(mn_screen_options(&part, sample, options, &error));
        if (error < least * (1 - LEAST_GAIN)) {
            least = error;
            chosen = kinds[i];
        }
    }
    mn_put_both(options, MNPCA_STANDARDIZE, chosen);
    return MNPCA_OK;
}
