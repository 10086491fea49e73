/* A view turns a matrix into a vector, and knows no labels. docs/extensions.md says what each sees.
 *
 * Views that share their work are the parts of one family, with one state. `parts` has an MN_BIT for each. */
#pragma once

#include "lib/core/listing.h"
#include "lib/core/stream.h"
#include "lib/model/options.h"
#include "lib/views/frame.h"

enum { MN_MOST_VIEWS = 24, MN_MOST_PARTS = 5 };

typedef struct {
    const struct mn_view_family *family;
    const mn_frame *frame;
    unsigned parts;
    void *state;
} mn_lens;

typedef struct {
    const mn_sample *sample;
    size_t first, count;
    double *out[MN_MOST_PARTS]; /* count x the part's size, for each of the lens's parts */
    bool *tied;                 /* may be NULL */
} mn_view_batch;

/* Bounds. */
typedef struct {
    double flops;         /* of one matrix */
    double batch_bytes;   /* that `apply` allocates */
    double fitting_bytes; /* that `fit` allocates beside the state */
    double state_bytes;
} mn_view_cost;

typedef enum { MN_FOR_ANY, MN_FOR_SERIES, MN_FOR_IMAGES } mn_view_kind;

/* A family without a state needs none of `fit`, `walk`, `restore` and `show`. */
typedef struct mn_view_family {
    mn_view_kind kind;
    const void *design; /* what tells apart families that share their callbacks */
    const char *needs;  /* the shapes that it suits, in words; NULL for all */
    bool (*suits)(const mn_frame *frame);
    double rounding; /* a part is constant if it varies by less than this share of its values */
    /* If not 0, each number is divided by its spread plus this share of the mean spread. Such views are meant
     * to be mixed, and not chosen among. */
    double softness;
    /* The most that it can be, while the lens has no state. */
    size_t (*size)(const mn_lens *lens, size_t part);
    /* Of a fit on, or a batch of, `count` matrices. */
    mn_view_cost (*cost)(const mn_lens *lens, size_t count, size_t threads);

    /* Leaves the lens without a state if the sample gives it nothing to see. */
    mnpca_status (*fit)(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                        mn_lens *lens);
    /* On this thread. */
    mnpca_status (*apply)(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch);
    /* Optional, where each part is so many equal bands that are computed apart. The second drops all but
     * some. */
    size_t (*band_count)(const mn_lens *lens);
    void (*keep_bands)(mn_lens *lens, size_t first, size_t count);
    /* As much of the state as the lens's parts need. */
    void (*walk)(mn_stream *stream, mn_lens *lens);
    mnpca_status (*restore)(const mn_lens *lens, mnpca_error *error);
    void (*show)(mn_listing *listing, const mn_lens *lens);
} mn_view_family;

#define MN_DOUBLE_ROUNDING 1e-12
#define MN_FLOAT_ROUNDING 1e-6
#define MN_USUAL_SOFTNESS 0.1

typedef struct {
    const char *name;
    const mn_view_family *family;
    size_t part;
} mn_view;

/* By mnpca_view: table.c */
extern const mn_view mn_views[];
extern const size_t mn_view_count;
/* NULL past the last. */
const char *mn_view_name(size_t view);
unsigned mn_views_of_kind(mn_view_kind kind);
