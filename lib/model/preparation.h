/* What is done to each matrix before the method sees it. A step is asked for by an option of its own, whose
 * row in the option table points to it. */
#pragma once

#include "lib/core/input.h"
#include "lib/core/listing.h"
#include "lib/core/stream.h"
#include "lib/model/options.h"

enum { MN_MAX_STEPS = 4 };

/* A stage arrives at `fit` and `walk` with the shape of its input, and must leave with that of its output. */
typedef struct mn_step {
    int order; /* steps run from the lowest up */
    /* Bounds its state and its fit's scratch space. Changes `shape` if the step does. */
    double (*plan)(const double value[2], size_t shape[2]);
    mnpca_status (*fit)(const mn_run *run, const mn_sample *sample, const double value[2], mn_arena *arena,
                        mn_stage *stage);
    void (*read)(const mn_stage *stage, const mn_cells *cells, double *out);
    /* Optional, for a step that keeps the shape and loses nothing: turns a whole matrix back. */
    void (*undo)(const mn_stage *stage, double *matrix);
    void (*walk)(mn_stream *stream, const double value[2], mn_stage *stage);
    void (*describe)(mn_listing *listing, const mn_stage *stage); /* optional */
} mn_step;

typedef struct {
    size_t count;
    const mn_step *steps[MN_MAX_STEPS];
    mn_stage *stages[MN_MAX_STEPS];
} mn_preparation;

/* NULL if there are no steps. */
const mn_stage *mn_last_stage(const mn_preparation *preparation);
/* Undoes the last steps, as far back as they can be undone. */
void mn_undo_preparation(const mn_preparation *preparation, double *matrix);
/* The stage whose output that gives; NULL for the caller's own values. */
const mn_stage *mn_undone_stage(const mn_preparation *preparation);
/* The bytes that the options' steps take. Turns `shape` into the prepared one. */
double mn_plan_preparation(const mnpca_options *options, size_t shape[2]);
/* Fits the options' steps in turn on the sample's usual part, and makes the sample read through them. */
mnpca_status mn_fit_preparation(const mn_run *run, const mnpca_options *options, mn_arena *arena,
                                mn_sample *sample, mn_preparation *preparation);
/* Turns `shape` into the prepared one. */
void mn_walk_preparation(mn_stream *stream, const mnpca_options *options, size_t shape[2],
                         mn_preparation *preparation);
void mn_describe_preparation(mn_listing *listing, const mn_preparation *preparation);
