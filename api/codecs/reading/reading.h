/* The reading of one body: what it is read for, what it finds beside the matrices, and what a model remembers
 * of how its own file was read. */
#pragma once

#include "api/codecs/containers/archive.h"
#include "api/codecs/text/timestamps.h"
#include "api/options/options.h"

enum { API_WARNING_SIZE = 384, API_MOST_WARNINGS = 6 };

typedef struct {
    json_t *names, *ids;          /* each one a matrix, or NULL */
    const double *starts, *times; /* likewise, of windows; in the scope */
    api_time_style time_style;
    bool times_in_csv; /* programs that know only `starts` take a CSV's features by position */
    json_t *labels;    /* likewise: a projected file's own, if they were asked for */
    bool ids_were_asked_for;
    bool groups_are_runs; /* of a recording, and not the user's */
    size_t test_count;    /* so many of a fit's matrices, the last, are only to be scored */
    api_part test_part;
    json_t *source; /* of features: the `model` and `version` that their JSON names, if any */
    json_t *recipe; /* of a fit: how its file was read, or NULL if plainly */
    size_t warning_count;
    char warnings[API_MOST_WARNINGS][API_WARNING_SIZE]; /* in printable ASCII */
} api_findings;

/* What the readers of one body tell each other. */
typedef struct {
    json_t
        *remembered; /* the model's recipe, once something has asked for it; or that of a fit's first file */
    api_packing packing;
    const char *listing;            /* "labels", "targets" or "groups", while a file of them is read */
    api_span list_files[API_LISTS]; /* a form's, until it is known whether they go by name or by position */
    const char *other_format;       /* what a text read as CSV looks like, in case that fails */
    bool is_member;                 /* the file is one of a collection... */
    bool is_labelled;               /* ...whose path or table says what it is */
    /* Which options have had something to act on. */
    bool has_keys, has_columns, has_variables, has_splits, has_time;
} api_reading_state;

typedef struct {
    /* What is asked. */
    api_scope *scope;
    api_options *options;           /* formats that carry options or labels add them here */
    const size_t *model_shape;      /* NULL when fitting */
    const mnpca_model *model;       /* may be NULL even with a shape */
    const api_container *container; /* if the body is its own way to name files; else NULL */

    api_findings *found;
    api_reading_state state; /* starts zeroed, but for any list files */
} api_reading;

/* For a repeat, and past API_MOST_WARNINGS, it does nothing. */
__attribute__((format(printf, 2, 3))) void api_warn(api_findings *found, const char *format, ...);
void api_findings_free(api_findings *found);

/* Takes over the value, and keeps it only when fitting. */
void api_remember(api_reading *reading, const char *key, json_t *value);
/* What the model's fit remembered; NULL if nothing. The file may come from anywhere, so check its type. */
const json_t *api_remembered(api_reading *reading, const char *key);
/* False if it surely did not. It parses nothing. */
bool api_may_remember(const mnpca_model *model, const char *key);
/* Whether what it remembered is this word. */
bool api_remembers(api_reading *reading, const char *key, const char *word);
/* That as a count; 0 if it is none. */
size_t api_remembered_count(api_reading *reading, const char *key);

/* Releases what was parsed to answer those. */
void api_reading_end(api_reading *reading);

bool api_store_recipe(api_scope *scope, mnpca_model *model, const api_findings *found);
/* NULL if the model has none, and on failure. */
json_t *api_load_recipe(api_scope *scope, const mnpca_model *model);
/* The part of a recipe that is options. NULL if none is. */
json_t *api_reading_options(json_t *recipe);

/* The shape that the fit or the model resizes each plane to. False if it does not. */
bool api_resizes(const api_reading *reading, size_t shape[2]);
/* How many planes the fit or the model takes; 0 if a fit does not say. */
size_t api_expected_planes(const api_reading *reading);
/* The `shape` option, else the model's, else NULL. */
const size_t *api_expected_shape(const api_reading *reading);
/* The three sides that flat rows unfold to, as `shape` gives them or the model remembers. */
bool api_expected_cube(api_reading *reading, size_t cube[3]);
/* Whether what is read may be cut into windows. */
bool api_may_be_recording(api_reading *reading);
/* Whether this is a fit, or a projection that returns the labels. */
bool api_keeps_labels(const api_reading *reading);
/* Any other passes over labels and groups, unless they bound its windows. */
bool api_needs_labels(api_reading *reading);
