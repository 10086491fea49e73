/* What a reply can say of each matrix. Every format writes these columns from the one table. */
#pragma once

#include "api/codecs/reading/reading.h"
#include "api/wire/labels.h"

/* In the order of a CSV's columns. */
typedef enum {
    API_INDICES,
    API_NAMES,
    API_IDS,
    API_STARTS,
    API_TIMES,
    API_GIVEN_LABELS,
    API_TARGETS,
    API_LABELS,
    API_VALUES,
    API_INTERVALS,
    API_PROBABILITIES,
    API_CONFIDENCES,
    API_FEATURES,
    API_MATRICES,
    API_ERRORS,
    API_NOVELTY,
    API_P_VALUES,
    API_OUTPUTS
} api_output;

/* What follows a CSV column's heading. */
typedef enum {
    API_NO_SUFFIX,
    API_CELL_SUFFIX,
    API_CLASS_SUFFIX,
    API_TARGET_SUFFIX,
    API_END_SUFFIX
} api_suffix;

/* The work that fills an output. */
typedef enum { API_BY_PROJECTION, API_BY_PREDICTION, API_BY_NOVELTY } api_source;

typedef struct {
    const char *name;    /* in JSON, and in the inference protocol */
    const char *heading; /* in CSV */
    api_suffix suffix;
    /* Set if the inference protocol offers it: writes its shape for one matrix and returns the rank of that,
     * or returns -1 if the model lacks it. */
    int (*offer)(const mnpca_model *model, size_t shape[2]);
    api_source source;
} api_output_row;

extern const api_output_row api_outputs[API_OUTPUTS];

/* One output for all matrices. At most one of the four sources is set. */
typedef struct {
    double *numbers;
    size_t rank, shape[2];  /* of one matrix's numbers; what the rank leaves out is 1 */
    const int32_t *classes; /* as the library numbers them */
    json_t *values;         /* borrowed */
    const double *moments;  /* steps or times */
    api_time_style style;
} api_column;

typedef struct {
    size_t count;
    api_column columns[API_OUTPUTS];
    api_buffer *storage; /* of the features or matrices */
    api_classes classes; /* `values` is NULL unless there are labels */
    bool flatten;
    const mnpca_matrices *inputs; /* a JSON reply shows the first `shown_inputs` of these */
    size_t shown_inputs;
    const api_findings *found; /* of the body that they came from, or NULL */
    bool hides_ids;            /* from CSV, since programs take its features by position */
    const bool *rejected;      /* the matrices whose labels, values and intervals are withheld; or NULL */
    char ties[API_WARNING_SIZE], drift[API_WARNING_SIZE],
        too_few[API_WARNING_SIZE]; /* warnings; empty if there is none */
} api_results;

enum { API_MOMENT_SIZE = API_TIMESTAMP_SIZE + 2 };

static inline bool api_has_column(const api_column *column) {
    return column->numbers || column->classes || column->values || column->moments;
}

static inline size_t api_column_width(const api_column *column) {
    return column->shape[0] * column->shape[1];
}

bool api_is_withheld(const api_results *results, const api_column *column, size_t row);
/* Of a column of moments, as JSON, which a cell of CSV takes too. */
const char *api_moment_text(const api_column *column, size_t row, char out[API_MOMENT_SIZE]);
/* Of a column of classes or values. */
const json_t *api_value_at(const api_results *results, const api_column *column, size_t row);
/* Writes the shape of a column of numbers, with the count first, and returns its rank. */
size_t api_column_shape(const api_results *results, const api_column *column, size_t shape[3]);
/* Makes room in the scope for a column of numbers, and `extra` bytes a matrix after them. NULL on failure. */
api_buffer *api_add_numbers(api_scope *scope, api_results *results, api_output output, api_column layout,
                            size_t extra);
/* The columns that say which matrix is which. */
void api_add_origins(api_results *results, const api_findings *found);
void api_results_free(api_results *results);
