/* The reading of one body: what it is read for, what it finds beside the matrices, and what a model remembers
 * of how its own file was read. */
#pragma once

#include "api/options/options.h"

enum { API_WARNING_SIZE = 384, API_MOST_WARNINGS = 4 };

typedef struct {
    json_t *names, *ids, *starts; /* each one a matrix, or NULL */
    json_t *labels;               /* likewise: a projected file's own, if they were asked for */
    bool ids_were_asked_for;
    bool groups_are_runs; /* of a recording, and not the user's */
    json_t *source;       /* of features: the `model` and `version` that their JSON names, if any */
    json_t *recipe;       /* of a fit: how its file was read, or NULL if plainly */
    size_t warning_count;
    char warnings[API_MOST_WARNINGS][API_WARNING_SIZE]; /* in printable ASCII */
} api_findings;

typedef struct {
    api_scope *scope;
    api_options *options; /* formats that carry options or labels add them here */
    api_findings *found;
    const size_t *model_shape; /* NULL when fitting */
    const mnpca_model *model;  /* may be NULL even with a shape */

    json_t *remembered;       /* the model's recipe, once something has asked for it */
    const char *listing;      /* "labels", "targets" or "groups", while a file of them is read */
    size_t layers;            /* of compression and packaging, opened so far */
    bool has_keys;            /* the file has columns or keys that options may name */
    const char *other_format; /* what a text read as CSV looks like, in case that fails */
    bool has_variables;       /* it has named arrays */
} api_reading;

/* Past API_MOST_WARNINGS, it does nothing. */
__attribute__((format(printf, 2, 3))) void api_warn(api_findings *found, const char *format, ...);
void api_findings_free(api_findings *found);

/* Takes over the value, and keeps it only when fitting. */
void api_remember(api_reading *reading, const char *key, json_t *value);
/* What the model's fit remembered; NULL if nothing. The file may come from anywhere, so check its type. */
const json_t *api_remembered(api_reading *reading, const char *key);
/* Whether that is this word. */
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
/* Whether what is read may be cut into windows. */
bool api_may_be_recording(api_reading *reading);
/* Whether this is a fit, or a projection that returns the labels. */
bool api_keeps_labels(const api_reading *reading);
/* Any other passes over labels and groups, unless they bound its windows. */
bool api_needs_labels(api_reading *reading);
/* Such as "label" or "y", in any case. */
bool api_is_named_like_labels(api_span name);
