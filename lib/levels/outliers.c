#include "lib/levels/outliers.h"

#include <string.h>

#include "lib/core/naming.h"
#include "lib/core/order.h"
#include "lib/core/random.h"

enum { LEAST_MATRICES = 8, LEAST_SPARED_CLASS = 3 };

/* So much of the matrices is usual by definition. */
#define USUAL_SHARE 0.9
/* Beyond those, a tail is usual until its next matrix is so many times as far out... */
#define GAP 5.0
/* ...or it reaches so many times their distance. */
#define LONGEST_TAIL 30.0

static double quantile_of(const double *values, size_t count, double share) {
    double some[MN_QUANTILE_MATRICES];
    size_t wanted = mn_min(MN_QUANTILE_MATRICES, count);
    for (size_t i = 0; i < wanted; i++)
        some[i] = values[mn_spread_place(i, wanted, count)];
    return mn_quantile(some, wanted, share);
}

/* Infinite for a line that is mostly constant, since anything else in it would be out. */
static double find_limit(const double *distances, size_t count) {
    double usual = quantile_of(distances, count, USUAL_SHARE), limit = 0, farthest = usual;
    if (usual == 0)
        return INFINITY;
    while (limit < fmin(GAP * farthest, LONGEST_TAIL * usual)) {
        limit = fmin(GAP * farthest, LONGEST_TAIL * usual);
        for (size_t i = 0; i < count; i++)
            if (distances[i] > farthest && distances[i] <= limit)
                farthest = distances[i];
    }
    return limit;
}

/* A matrix's distance is the root mean square of its line about the typical level. */
static void flag_by_line(const mn_census *census, size_t line, double *distances, bool *flags) {
    const mn_line *lines = census->lines + line;
    for (size_t i = 0; i < census->count; i++)
        distances[i] = lines[i * census->width].level;
    double typical = quantile_of(distances, census->count, 0.5);
    for (size_t i = 0; i < census->count; i++)
        distances[i] = hypot(distances[i] - typical, lines[i * census->width].spread);
    double limit = find_limit(distances, census->count);
    for (size_t i = 0; i < census->count; i++)
        flags[i] |= distances[i] > limit;
}

static void spare_classes(const mn_targets *targets, size_t *flagged, bool *flags) {
    for (size_t i = 0; i < targets->count; i++)
        flagged[targets->class_of[i]] += flags[i];
    for (size_t i = 0; i < targets->count; i++) {
        size_t own = flagged[targets->class_of[i]];
        if (own >= LEAST_SPARED_CLASS && 2 * own > targets->sizes[targets->class_of[i]])
            flags[i] = false;
    }
}

static mnpca_status flag_outliers(const mn_run *run, const mn_census *census, const mn_targets *targets,
                                  mn_arena *scratch, bool *flags) {
    double *distances = mn_doubles(scratch, 1, census->count);
    size_t *flagged = mn_allocate(scratch, targets ? targets->class_count : 0, sizeof *flagged);
    if (scratch->failed || !flags)
        return mn_no_memory(run->error);
    for (size_t line = 0; line < census->width; line++) {
        MN_TRY(mn_report(run, (double)line / (double)census->width));
        flag_by_line(census, line, distances, flags);
    }
    if (targets)
        spare_classes(targets, flagged, flags);
    return MNPCA_OK;
}

mnpca_status mn_find_outliers(const mn_run *run, const mn_census *census, const mn_targets *targets,
                              mn_arena *arena, const bool **outlying) {
    *outlying = NULL;
    if (census->count < LEAST_MATRICES)
        return MNPCA_OK;
    bool *flags = mn_allocate(arena, census->count, sizeof *flags);
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = flag_outliers(run, census, targets, &scratch, flags);
    mn_arena_free(&scratch);
    MN_TRY(status);
    size_t found = 0;
    for (size_t i = 0; i < census->count; i++)
        found += flags[i];
    /* With many channels, most matrices may be out in one or another. That is then what is usual. */
    if (found && 2 * found < census->count)
        *outlying = flags;
    return MNPCA_OK;
}

void mn_warn_of_outliers(const mn_run *run, const bool *outlying, mnpca_model *model) {
    mn_names names = {0};
    for (size_t i = 0; outlying && i < model->samples; i++)
        if (outlying[i])
            mn_add_name(run->context, MNPCA_MATRIX_NAME, i, &names);
    if (names.count)
        mn_warn(model,
                "outlying matrices, with values far beyond the others': %s; %s; check them for sentinels "
                "such as -9999 and for other units",
                mn_end_names(&names),
                model->method->uses_views ? "they set no centre or scale"
                                          : "they may dominate this method's fit");
}
