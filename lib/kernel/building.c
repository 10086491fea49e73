/* From a survey and a mixture to the terms of a kernel, with their axes. */
#include "lib/kernel/kernel.h"

#include <string.h>

#include "lib/kernel/blending.h"
#include "lib/linalg/dense.h"

enum {
    CUT_DIMS = 128,
    BLENDED_CUT_DIMS = 256,
    CUT_FROM_LANDMARKS = 1024,      /* with fewer, whole views are cheap to keep, and hold a little more */
    AXES_BAND = 2 * MN_WHOLE_TILES, /* rows of the axes at a time */
};

/* An axis with less than this share of the largest variance is single precision's rounding. */
#define LEAST_VARIANCE 1e-6

size_t mn_kept_dims(size_t size, size_t landmarks, unsigned views) {
    size_t cut = mn_blends(views) ? BLENDED_CUT_DIMS : CUT_DIMS;
    return landmarks >= CUT_FROM_LANDMARKS && size >= 2 * cut ? cut : size;
}

typedef struct {
    const mn_survey *survey;
    mn_kernel *kernel;
} axes_job;

/* From a third of the pairs on, it is faster to find them all. */
static mnpca_status find_top_pairs(const mn_run *run, double *matrix, size_t count, size_t wanted,
                                   mn_arena *arena, double *values, double *vectors) {
    enum { ALL_FROM_ONE_IN = 3 };
    if (ALL_FROM_ONE_IN * wanted < count) {
        const mn_eigen_workspace workspace = mn_eigen_workspace_new(arena, count);
        return arena->failed ? mn_no_memory(run->error)
                             : mn_top_eigenpairs(run, &workspace, matrix, count, wanted, values, vectors);
    }
    double *all = mn_doubles(arena, 1, count);
    if (!all)
        return mn_no_memory(run->error);
    MN_TRY(mn_all_eigenpairs(run, matrix, count, all));
    for (size_t j = 0; j < wanted; j++) {
        values[j] = all[count - 1 - j];
        memcpy(vectors + j * count, matrix + (count - 1 - j) * count, count * sizeof *vectors);
    }
    return MNPCA_OK;
}

/* The axes are Z' u / sqrt(value), for the top eigenpairs of the survey's Z Z'. */
static mnpca_status find_axes(const mn_run *run, const mn_surveyed_view *view, size_t count, mn_arena *arena,
                              const mn_term *term) {
    size_t wanted = mn_min(count, term->dims);
    double *matrix = mn_doubles(arena, count, count), *values = mn_doubles(arena, 1, wanted);
    double *vectors = mn_doubles(arena, wanted, count);
    const mn_panels weights = mn_panels_new(arena, count, term->dims);
    float *columns = mn_allocate(arena, AXES_BAND * count, sizeof(float)),
          *rows = mn_product_rows(arena, AXES_BAND, term->dims);
    if (arena->failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j <= i; j++)
            matrix[i * count + j] = view->products[i * mn_whole_panels(count) + j];
    MN_TRY(find_top_pairs(run, matrix, count, wanted, arena, values, vectors));
    for (size_t j = 0; j < wanted && values[j] > LEAST_VARIANCE * values[0]; j++) {
        double factor = view->gain / sqrt(values[j]);
        for (size_t i = 0; i < count; i++)
            *mn_panel_entry(&weights, i, j) = (float)(factor * vectors[j * count + i]);
    }
    for (size_t first = 0; first < term->size; first += AXES_BAND) {
        size_t height = mn_min(AXES_BAND, term->size - first);
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; k < height; k++)
                columns[k * count + i] = view->vectors[i * view->stride + first + k];
        mn_multiply(columns, height, count, &weights, 0, rows);
        for (size_t k = 0; k < height; k++)
            for (size_t j = 0; j < term->dims; j++)
                *mn_panel_entry(&term->axes, first + k, j) = rows[k * mn_whole_panels(term->dims) + j];
    }
    return MNPCA_OK;
}

static mnpca_status axes_task(const mn_run *run, void *state, size_t index) {
    const axes_job *job = state;
    const mn_term *term = &job->kernel->terms[index];
    if (!term->axes.values)
        return MNPCA_OK;
    mn_arena arena = mn_arena_new(run);
    mnpca_status status = find_axes(run, &job->survey->of[term->view], job->survey->plan.count, &arena, term);
    mn_arena_free(&arena);
    return status;
}

mnpca_status mn_build_kernel(const mn_run *run, const mn_survey *survey, const mn_mixture *mixture,
                             size_t landmarks, mn_arena *arena, mn_kernel *kernel) {
    *kernel = (mn_kernel){.radius = MN_VIEW_RADIUS};
    MN_TRY(mn_copy_views(run, &survey->viewer, mn_views_of(mixture), arena, &kernel->viewer));
    for (size_t view = 0; view < mn_view_count; view++) {
        if (!mixture->counts[view])
            continue;
        const mn_surveyed_view *surveyed = &survey->of[view];
        mn_term *term = &kernel->terms[kernel->term_count++];
        *term = (mn_term){.view = view,
                          .size = surveyed->size,
                          .dims = mn_kept_dims(surveyed->size, landmarks, survey->views),
                          .sharpness = mixture->sharpness[view],
                          .weight = mn_term_weight(mixture, view),
                          .centre = mn_doubles(arena, 1, surveyed->size),
                          .scale = surveyed->scale};
        if (surveyed->factors)
            term->factors = mn_doubles(arena, 1, term->size);
        if (term->dims < term->size)
            term->axes = mn_panels_new(arena, term->size, term->dims);
        if (arena->failed)
            return mn_no_memory(run->error);
        memcpy(term->centre, surveyed->centre, term->size * sizeof(double));
        if (surveyed->factors)
            memcpy(term->factors, surveyed->factors, term->size * sizeof(double));
    }
    return mn_parallel(run, kernel->term_count, axes_task, &(axes_job){survey, kernel});
}
