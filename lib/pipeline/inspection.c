#include "lib/pipeline/inspection.h"

#include "lib/holdout/copies.h"
#include "lib/levels/outliers.h"
#include "lib/simd/simd.h"

static mnpca_status scan_values(const mn_run *run, const mn_sample *sample, double *first, double *other) {
    size_t cells = mn_rows(sample) * mn_cols(sample), per_report = mn_matrices_per_report(sample);
    bool varied = false;
    MN_TRY(mn_read_finite(sample, 0, first, run->error));
    for (size_t i = 1; i < sample->count && !varied; i++) {
        if (i % per_report == 0)
            MN_TRY(mn_report(run, (double)i / (double)sample->count));
        MN_TRY(mn_read_finite(sample, i, other, run->error));
        for (size_t k = 0; k < cells && !varied; k++)
            varied = first[k] != other[k];
    }
    if (varied)
        return MNPCA_OK;
    if (mn_simd()->peak(first, cells) == 0)
        return MN_FAIL(run->error, MNPCA_BAD_DATA, "zero_matrices", "matrices",
                       "all %zu matrices are zero, so there is no variance to fit", sample->count);
    return MN_FAIL(run->error, MNPCA_BAD_DATA, "identical_matrices", "matrices",
                   "all %zu matrices are identical, so there is no variance to fit", sample->count);
}

static mnpca_status check_variation(const mn_run *run, const mn_sample *sample) {
    MN_TRY(mn_report(run, 0));
    mn_arena arena = mn_arena_new(run);
    size_t cells = mn_rows(sample) * mn_cols(sample);
    double *two = mn_doubles(&arena, 2, cells);
    if (!two)
        return mn_no_memory(run->error);
    mnpca_status status = scan_values(run, sample, two, two + cells);
    mn_arena_free(&arena);
    return status;
}

static mnpca_status measure_levels(const mn_run *run, const mn_sample *sample, size_t planes,
                                   mn_arena *scratch, mn_arena *kept, mn_inspection *found) {
    const mn_run counting = mn_part(run, NULL, 0, 0.8), sifting = mn_part(run, NULL, 0.8, 0.9);
    const mn_run keeping = mn_part(run, NULL, 0.9, 1);
    mn_arena arena = mn_arena_new(run);
    mn_census census;
    mnpca_status status = mn_take_census(&counting, sample->matrices, planes, &arena, &census);
    if (status == MNPCA_OK)
        status = mn_find_outliers(&sifting, &census, sample->targets, scratch, &found->outlying);
    if (status == MNPCA_OK)
        status = mn_keep_levels(&keeping, &census, found->outlying, kept, &found->levels);
    mn_arena_free(&arena);
    return status;
}

mnpca_status mn_inspect(const mn_run *run, mn_sample *sample, size_t planes, mn_units *units,
                        mn_arena *scratch, mn_arena *kept, mn_inspection *found) {
    const mn_run checking = mn_part(run, NULL, 0, 0), measuring = mn_part(run, NULL, 0, 0.5);
    const mn_run comparing = mn_part(run, NULL, 0.5, 1);
    *found = (mn_inspection){0};
    MN_TRY(check_variation(&checking, sample));
    MN_TRY(measure_levels(&measuring, sample, planes, scratch, kept, found));
    sample->outlying = found->outlying;
    if (!sample->targets)
        return MNPCA_OK;
    uint32_t *originals = mn_allocate(scratch, sample->count, sizeof *originals);
    if (!originals)
        return mn_no_memory(run->error);
    MN_TRY(mn_find_copies(&comparing, sample, originals));
    mn_join_copies(originals, sample->count, units);
    found->originals = originals;
    return MNPCA_OK;
}

double mn_inspection_bytes(const mn_sample *sample, size_t planes, size_t threads) {
    size_t cells = mn_rows(sample) * mn_cols(sample);
    double bytes =
        fmax(2.0 * sizeof(double) * (double)cells, mn_census_bytes(sample->matrices, planes, threads));
    return sample->targets ? fmax(bytes, mn_copies_bytes(sample->count, cells, threads)) : bytes;
}

void mn_keep_inspection(const mn_run *run, const mn_sample *sample, const mn_inspection *found,
                        mnpca_model *model) {
    model->levels = found->levels;
    mn_warn_of_outliers(run, found->outlying, model);
    if (found->originals && sample->targets->width)
        mn_warn_of_copies(run, sample, found->originals, model);
}
