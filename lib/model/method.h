/* What a method must provide, and the calls that run one. Their table is in lib/pipeline/tables.c. */
#pragma once

#include "lib/model/model.h"
#include "lib/model/targets.h"

/* A fit, as far as its sizes go. */
typedef struct {
    size_t count, rows, cols, threads;
    size_t classes;    /* 0 without labels */
    size_t quantities; /* 0 without them */
    bool worst_case;   /* an estimate is to count every fallback, and the most dims that can be chosen */
} mn_workload;

static inline size_t mn_target_width(const mn_workload *work) {
    return work->classes + work->quantities;
}

/* The most dimensions that a side can give, and what that is the number of. */
typedef struct {
    size_t most;
    const char *counts;
} mn_dims_limit;

/* How many rows the output has. Unless they are reduced, the left value of dims does not count. */
typedef enum { MN_ROWS_REDUCED, MN_ROWS_KEPT, MN_ONE_ROW } mn_output_rows;

/* Where a projection puts its results. Only `features` is sure to be set, and only if nothing is predicted.
 */
typedef struct {
    double *features;
    bool *tied;
    double *probabilities;
    int32_t *labels;
} mn_outputs;

typedef struct mn_method {
    const char *name;
    unsigned options;  /* an MN_BIT for each option it uses */
    const char *rival; /* what a labelled fit that names no method tries beside this one */
    bool nested;       /* fewer dims give the top left corner of the same features */
    mn_output_rows rows;
    size_t usual_rank; /* if not 0, what an unset rank means to it */
    /* Set if it learns from labels and predicts them, so is never tuned: what to tell a user who has labels
     * and names no method. */
    const char *supervised;
    /* It is never tuned, and always gets targets and units. It, and its preparation, take no centre or scale
     * from outlying matrices. */
    bool uses_views;
    size_t usual_dims; /* if not 0, what unset dims mean to it */

    /* Before a fit. `check` is optional, and refuses what each option's range allows but the method not. */
    mnpca_status (*check)(const mnpca_options *options, const mn_workload *work, mnpca_error *error);
    mn_dims_limit (*dims_limit)(const mnpca_options *options, const mn_workload *work, int side);
    /* It leaves out the SVDs that the sample will have cached. */
    mnpca_estimate (*estimate)(const mnpca_options *options, const mn_workload *work);

    /* Optional: how many singular triplets it reads from each matrix. The sample then has them cached,
     * unless `streams` says that the method would rather compute them as it goes. */
    size_t (*singular_depth)(const mnpca_options *options, const mn_workload *work);
    bool (*streams)(const mnpca_options *options, const mn_workload *work);

    /* Optional: before the sample is prepared, sets preparation options that the user left open. */
    mnpca_status (*choose_preparation)(const mn_run *run, const mn_sample *sample, mnpca_options *options);
    /* The model arrives with its options and prepared shape. It must leave with its state and output shape.
     */
    mnpca_status (*fit)(const mn_run *run, const mn_sample *sample, mnpca_model *model);
    /* Projects `count` matrices from `first` on, on this thread, to the start of `out`. `tied` arrives
     * cleared. */
    mnpca_status (*project)(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                            size_t first, size_t count, const mn_outputs *out);
    /* Bound the bytes of one such call, and the flops of one matrix. */
    double (*project_bytes)(const mnpca_model *model, size_t count);
    double (*project_flops)(const mnpca_model *model);

    /* Optional, for a linear method: writes the prepared matrix that one matrix's features stand for. `room`
     * is as large as that. */
    mnpca_status (*invert)(const mn_run *run, const mnpca_model *model, const double *features, double *room,
                           double *matrix);

    /* Measures, writes or reads the state. Reading sets the prepared and output shapes too. */
    void (*walk)(mn_stream *stream, mnpca_model *model);
    /* Optional: after reading, fills the room that the walk made for what the file leaves out. */
    mnpca_status (*restore)(mnpca_model *model, mnpca_error *error);
    void (*describe)(mn_listing *listing, const mnpca_model *model);
    /* Set by methods whose state has two sides, which the older accessors of mnpca.h show. */
    const struct mn_sided_layout *sided;
} mn_method;

#define MN_COMMON_OPTIONS (MN_BIT(MNPCA_METHOD) | MN_BIT(MNPCA_DIMS) | MN_BIT(MNPCA_SEED))
#define MN_KERNEL_OPTIONS                                                                                    \
    (MN_BIT(MNPCA_KERNEL) | MN_BIT(MNPCA_SIGMA2) | MN_BIT(MNPCA_SIGMA2_SCALE) | MN_BIT(MNPCA_DEGREE) |       \
     MN_BIT(MNPCA_COEF0) | MN_BIT(MNPCA_MAX_BASIS))

#define MN_VIEW_OPTIONS                                                                                      \
    (MN_BIT(MNPCA_LANDMARKS) | MN_BIT(MNPCA_VIEWS) | MN_BIT(MNPCA_PLANES) | MN_BIT(MNPCA_TIME_AXIS) |        \
     MN_BIT(MNPCA_NOVELTY))

/* By mnpca_method. */
extern const mn_method *const mn_methods[];

static inline const mn_method *mn_method_of(const mnpca_options *options) {
    return mn_methods[mn_option_size(options, MNPCA_METHOD, 0)];
}

mn_workload mn_workload_of(const mn_run *run, const mn_sample *sample);

/* Refuses options that the method does not use, or that do not suit the workload. */
mnpca_status mn_check_options(const mnpca_options *options, const mn_workload *work, mnpca_error *error);
mnpca_status mn_check_dims(const mnpca_options *options, int side, mn_dims_limit limit, mnpca_error *error);
/* Refuses a count of singular triplets that is given, and more than a matrix has. */
mnpca_status mn_check_rank(const mnpca_options *options, mnpca_option option, const mn_workload *work,
                           mnpca_error *error);
/* Gives every option that the model's method reads its value, and drops the rest. */
void mn_resolve_options(mnpca_model *model);

/* The rank as given, else the method's usual one. The data may allow less. */
size_t mn_rank_of(const mnpca_options *options);
/* A side's dims; or, where the fit chooses them, a guess. */
size_t mn_expected_dims(const mnpca_options *options, const mn_workload *work, int side);
/* The method's estimate, with the SVDs that mn_fit_sample caches. */
mnpca_estimate mn_estimate_fit(const mnpca_options *options, const mn_workload *work);

/* Fits the method alone, with options already checked; nothing is tuned. The sample is already prepared.
 * `preview` may be NULL; it needs a sample without picks. */
mnpca_status mn_fit_sample(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                           mnpca_preview *preview, mnpca_model **model);
/* Refuses a view that is not valid, or not of a shape that the model takes. */
mnpca_status mn_check_input(const mnpca_model *model, const mnpca_matrices *matrices, mnpca_error *error);
mnpca_status mn_project_sample(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                               double *features, bool *tied);
mnpca_status mn_project_outputs(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                                const mn_outputs *out);
/* Warns if fewer than `dims` of a side's dimensions have any variance. */
void mn_warn_of_null_dims(mnpca_model *model, int side, size_t live, size_t dims);
/* Warns of the training matrices that are flagged, if any. */
void mn_warn_of_ties(mnpca_model *model, const bool *tied, size_t count);
mnpca_status mn_features_overflow(const mn_sample *sample, size_t i, mnpca_error *error);
/* The outputs from matrix `first` on. */
mn_outputs mn_outputs_from(const mnpca_model *model, const mn_outputs *out, size_t first);
/* How many matrices mn_project_sample gives to one task. */
size_t mn_projected_per_task(const mnpca_context *context, const mnpca_model *model, size_t count);
/* Copies the top left `corner` of one matrix's features. */
void mn_copy_corner(const mnpca_model *model, const double *features, const size_t corner[2], double *out);
