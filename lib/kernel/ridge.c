#include "lib/kernel/ridge.h"

#include <string.h>

#include "lib/linalg/cholesky.h"
#include "lib/linalg/products.h"
#include "lib/linalg/whitener.h"
#include "lib/simd/simd.h"

static const double ridges[] = {1e-3, 1e-2, 3e-2, MN_USUAL_RIDGE, 0.3, 1, 3, 10, 30};

enum { RIDGE_COUNT = sizeof ridges / sizeof *ridges, TARGETS_AT_A_TIME = 64, ROWS_AT_A_TIME = 512 };

/* A step to another ridge must cut the error by this share, which spares many steps along a flat stretch. */
#define LEAST_GAIN 1e-3
/* A's eigenvalue along the constant is raised by this. That changes no result, and leaves less to cancel. */
#define CONSTANT_LIFT 1.0

mn_regression mn_regression_new(mn_arena *arena, const mn_holdout_plan *plan) {
    return (mn_regression){.error = INFINITY,
                           .coefficients = mn_doubles(arena, plan->width, plan->count),
                           .held_out = mn_doubles(arena, plan->width, plan->count),
                           .losses = mn_doubles(arena, 1, plan->count)};
}

double mn_regression_bytes(size_t count, size_t width) {
    return sizeof(double) * (double)count * (double)(count + 5 * width + 8);
}

void mn_centre_kernel(const mn_holdout_plan *plan, double *kernel, double *means) {
    size_t size = plan->count;
    memset(means, 0, size * sizeof *means);
    bool is_even = true;
    for (size_t row = 0; row < size; row++) {
        mn_add_scaled(means, plan->weights[row] / (double)size, kernel + row * size, size);
        is_even &= plan->weights[row] == 1;
    }
    double overall = mn_dot(means, plan->weights, size) / (double)size;
    for (size_t row = 0; row < size; row++) {
        double *values = kernel + row * size, shift = overall - means[row];
        for (size_t col = 0; col < size; col++)
            values[col] += shift - means[col];
        for (size_t col = 0; col < size && !is_even; col++)
            values[col] *= sqrt(plan->weights[row] * plan->weights[col]);
    }
}

typedef struct {
    const mn_holdout_plan *plan;
    mn_regression *result;
    mn_whitener inverse;  /* W, with W'W the lifted A's inverse */
    double constant_part; /* what the constant adds to that, as a multiple of ss' */
    double *roots, *diagonal;
    double *others, *columns, *block, *residuals; /* for one unit */
} solver;

/* Leaves A^-1 S Y in the coefficients. */
static mnpca_status solve(const mn_run *run, const solver *s) {
    const mn_holdout_plan *plan = s->plan;
    size_t count = plan->count;
    for (size_t first = 0; first < plan->width; first += TARGETS_AT_A_TIME) {
        MN_TRY(mn_report(run, 1));
        size_t width = mn_min(TARGETS_AT_A_TIME, plan->width - first);
        double *rows = s->result->held_out + first * count;
        for (size_t c = 0; c < width; c++)
            for (size_t i = 0; i < count; i++)
                rows[c * count + i] =
                    s->roots[i] * (mn_target_at(plan, i, first + c) - plan->means[first + c]);
        mn_whiten(&s->inverse, rows, width, NULL);
        mn_fold_root(&s->inverse, rows, width, s->result->coefficients + first * count);
    }
    for (size_t row = 0; row < count; row++)
        for (size_t col = 0; col <= row; col++)
            s->diagonal[col] += s->inverse.root[row * count + col] * s->inverse.root[row * count + col];
    return MNPCA_OK;
}

static mnpca_status solve_block(const mn_run *run, const solver *s, const size_t *members, size_t size) {
    size_t count = s->plan->count;
    for (size_t j = 0; j < size; j++)
        for (size_t k = 0; k <= j; k++)
            s->block[j * size + k] = -s->constant_part * s->roots[members[j]] * s->roots[members[k]];
    /* W is zero above its diagonal. */
    for (size_t first = members[0]; first < count; first += ROWS_AT_A_TIME) {
        size_t height = mn_min(ROWS_AT_A_TIME, count - first);
        for (size_t row = first; row < first + height; row++)
            for (size_t j = 0; j < size; j++)
                s->columns[(row - first) * size + j] =
                    members[j] <= row ? s->inverse.root[row * count + members[j]] : 0;
        MN_TRY(mn_accumulate_products(run, &(mn_product){s->columns, s->columns, s->block, 1, false}, 1, size,
                                      height));
    }
    MN_TRY(mn_cholesky(run, s->block, size));
    return mn_cholesky_solve(run, s->block, size, s->residuals, s->plan->width);
}

/* Leaves the residuals, times their roots, as width x size. Fails to converge if the unit's block is
 * singular. */
static mnpca_status find_residuals(const mn_run *run, const solver *s, const size_t *members, size_t size) {
    size_t count = s->plan->count, width = s->plan->width;
    for (size_t c = 0; c < width; c++)
        for (size_t j = 0; j < size; j++)
            s->residuals[c * size + j] = s->result->coefficients[c * count + members[j]];
    if (size > 1)
        return solve_block(run, s, members, size);
    double slack = s->diagonal[members[0]] - s->constant_part * s->plan->weights[members[0]];
    mn_simd()->scale(s->residuals, width, 1 / slack);
    return slack > 0 ? MNPCA_OK : MNPCA_NO_CONVERGENCE;
}

/* Returns whether the largest prediction is of a target of 1. */
static bool score_member(const solver *s, size_t i, const double *residuals, size_t size) {
    const mn_holdout_plan *plan = s->plan;
    size_t best = 0;
    double highest = -INFINITY, loss = 0, unweighted = 1 / s->roots[i];
    for (size_t c = 0; c < plan->width; c++) {
        double residual = residuals[c * size] * unweighted, prediction = mn_target_at(plan, i, c) - residual;
        s->result->held_out[c * plan->count + i] = prediction - s->others[c];
        loss += residual * residual;
        if (prediction > highest) {
            highest = prediction;
            best = c;
        }
    }
    s->result->losses[i] = loss;
    return mn_target_at(plan, i, best) == 1;
}

static mnpca_status hold_out_units(const mn_run *run, const solver *s) {
    const mn_holdout_plan *plan = s->plan;
    const mn_run ending = mn_part(run, NULL, 1, 1);
    double loss = 0, right = 0, tested = 0;
    for (size_t unit = 0; unit < plan->unit_count && plan->testable_count; unit++) {
        const size_t *members = plan->members + plan->starts[unit];
        size_t size = mn_unit_size(plan, unit);
        MN_TRY(find_residuals(&ending, s, members, size));
        mn_means_without(plan, unit, s->others);
        for (size_t j = 0; j < size; j++) {
            bool is_right = score_member(s, members[j], s->residuals + j, size);
            double weight = plan->testable[members[j]] * plan->weights[members[j]];
            loss += weight * s->result->losses[members[j]];
            right += weight * is_right;
            tested += weight;
        }
    }
    s->result->error = tested > 0 ? loss / tested : 0;
    s->result->accuracy = tested > 0 ? right / tested : 0;
    return MNPCA_OK;
}

static mnpca_status regress(const mn_run *run, solver *s, const double *kernel, mn_arena *arena) {
    const mn_holdout_plan *plan = s->plan;
    size_t count = plan->count, largest = 1;
    for (size_t unit = 0; unit < plan->unit_count && plan->testable_count; unit++)
        largest = mn_max(largest, mn_unit_size(plan, unit));
    s->inverse = (mn_whitener){.size = count, .root = mn_doubles(arena, count, count)};
    s->roots = mn_doubles(arena, 1, count);
    s->diagonal = mn_doubles(arena, 1, count);
    s->others = mn_doubles(arena, 1, plan->width);
    s->columns = mn_doubles(arena, mn_min(ROWS_AT_A_TIME, count), largest);
    s->block = mn_doubles(arena, largest, largest);
    s->residuals = mn_doubles(arena, plan->width, largest);
    if (arena->failed)
        return mn_no_memory(run->error);
    for (size_t row = 0; row < count; row++) {
        s->roots[row] = sqrt(plan->weights[row]);
        memcpy(s->inverse.root + row * count, kernel + row * count, (row + 1) * sizeof(double));
        mn_add_scaled(s->inverse.root + row * count, CONSTANT_LIFT / (double)count * s->roots[row], s->roots,
                      row + 1);
    }
    s->constant_part = 1 / ((double)count * (s->result->ridge + CONSTANT_LIFT));
    MN_TRY(mn_whitener_factor_ridged(run, &s->inverse, s->result->ridge));
    MN_TRY(solve(run, s));
    MN_TRY(hold_out_units(run, s));
    for (size_t c = 0; c < plan->width; c++)
        for (size_t i = 0; i < count; i++)
            s->result->coefficients[c * count + i] *= s->roots[i];
    return MNPCA_OK;
}

mnpca_status mn_regress(const mn_run *run, const mn_holdout_plan *plan, const double *kernel, double ridge,
                        mn_regression *result) {
    result->ridge = ridge;
    result->error = INFINITY;
    result->accuracy = 0;
    mn_arena arena = mn_arena_new(run);
    mnpca_status status = regress(run, &(solver){.plan = plan, .result = result}, kernel, &arena);
    mn_arena_free(&arena);
    /* The kernel has single precision's rounding, which a small ridge may not cover. */
    return status == MNPCA_NO_CONVERGENCE ? MNPCA_OK : status;
}

static void copy_regression(const mn_holdout_plan *plan, const mn_regression *from, mn_regression *to) {
    size_t bytes = plan->width * plan->count * sizeof(double);
    memcpy(to->coefficients, from->coefficients, bytes);
    memcpy(to->held_out, from->held_out, bytes);
    memcpy(to->losses, from->losses, plan->count * sizeof(double));
    to->ridge = from->ridge;
    to->error = from->error;
    to->accuracy = from->accuracy;
}

static mnpca_status step_through_ridges(const mn_run *run, const mn_holdout_plan *plan, const double *kernel,
                                        int start, mn_regression *trial, mn_regression *best) {
    enum { USUAL_STEPS = 4 };
    size_t steps = 1;
    for (int direction = 1; direction >= -1 && best->ridge == ridges[start]; direction -= 2)
        for (int next = start + direction; next >= 0 && next < RIDGE_COUNT; next += direction) {
            const mn_run part = mn_share(run, mn_min(steps++, USUAL_STEPS - 1), 1, USUAL_STEPS);
            MN_TRY(mn_regress(&part, plan, kernel, ridges[next], trial));
            if (trial->error < best->error * (1 - LEAST_GAIN))
                copy_regression(plan, trial, best);
            else if (isfinite(best->error))
                break;
        }
    return MNPCA_OK;
}

mnpca_status mn_regress_at_best_ridge(const mn_run *run, const mn_holdout_plan *plan, const double *kernel,
                                      double ridge, mn_regression *result) {
    int start = 0;
    while (start + 1 < RIDGE_COUNT && ridges[start] < ridge)
        start++;
    const mn_run first = mn_part(run, NULL, 0, 0.25);
    MN_TRY(mn_regress(&first, plan, kernel, ridges[start], result));
    mn_arena arena = mn_arena_new(run);
    mn_regression trial = mn_regression_new(&arena, plan);
    mnpca_status status = arena.failed ? mn_no_memory(run->error)
                                       : step_through_ridges(run, plan, kernel, start, &trial, result);
    mn_arena_free(&arena);
    return status;
}
