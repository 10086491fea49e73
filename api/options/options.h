/* The option table: every name a request may carry, in its body, its query string or a form field.
 * The fit's own options, with their words and bounds, come from the library. */
#pragma once

#include "api/core/json.h"

typedef enum {
    API_FIT = 1,
    API_TRANSFORM = 2,
    API_BASES = 4,
    API_LIST = 8,
    API_INVERSE = 16,
    API_PREVIEW = 32
} api_operation;

enum { API_NAME_SIZE = 65, API_DEFAULT_PAGE = 100, API_LARGEST_PAGE = 1000 };

typedef enum { API_UNSET, API_NO, API_YES } api_switch;

typedef struct {
    api_operation operation; /* 0 for a route that takes no options */
    uint64_t given;          /* a bit for each row of the table */
    mnpca_options *fit;
    json_t *labels, *label_column, *targets, *target_column, *groups, *group_column;
    json_t *id_column, *columns, *skip_columns, *variable, *labels_variable;
    json_t *examples;
    json_t *likely_groups; /* not asked for, but in the file under a fitting name; null if unreadable */
    json_t *unsettled;     /* the texts of each list that a query or form has named so far */
    char name[API_NAME_SIZE], after[API_NAME_SIZE];
    api_switch return_features, return_labels, return_error, return_novelty, flatten, kernels, header;
    size_t sample_axis, decimal, order, channels, channel_axis, jpeg,
        split; /* 1 + the index of the choice; 0 if unset */
    size_t shape[2], limit[2], return_inputs[2], window[2], hop[2]; /* counts are stored as pairs */
    size_t cube[3];                /* a `shape` of three sides, whose last two `shape` then has as one */
    double reject, coverage, rate; /* 0 if unset */
} api_options;

enum { API_SAMPLES_LAST = 2, API_DECIMAL_POINT = 1, API_DECIMAL_COMMA = 2 };
enum { API_ORDER_COLUMN = 2, API_CHANNELS_GREY = 1, API_CHANNELS_STACK = 2, API_CHANNELS_KEEP = 3 };
enum { API_CHANNELS_FIRST = 1, API_CHANNELS_LAST = 2 };
enum { API_JPEG_FULL = 1, API_JPEG_SCALED };
typedef enum { API_NO_SPLIT, API_TRAIN, API_VALID, API_TEST, API_ALL_SPLITS } api_part;

/* What may be known of each matrix. */
typedef enum { API_LABEL_LIST, API_TARGET_LIST, API_GROUP_LIST, API_LISTS } api_list;
extern const char *const api_list_names[API_LISTS];

typedef enum {
    API_KIND_FIT,    /* passed to the library: a number, or a word from `words` */
    API_KIND_CHOICE, /* a word from `words` */
    API_KIND_SWITCH,
    API_KIND_COUNT,
    API_KIND_NAME,
    API_KIND_LABELS,
    API_KIND_COLUMN,
    API_KIND_COLUMNS,
    API_KIND_SHARE,
    API_KIND_RATE,
    API_KIND_SHAPE /* a pair of counts, or three */
} api_option_kind;

enum { API_MOST_WORDS = 32 };

typedef struct {
    const char *name;
    unsigned operations;
    api_option_kind kind;
    size_t target; /* an mnpca_option, or an offset into api_options */
    bool pair, is_set, is_switch;
    const char
        *words[API_MOST_WORDS]; /* the choices, ended by NULL; or, beside numbers, the word for "no limit" */
    bool numeric;
} api_option;

/* Writes a row of the table. False past the last. */
bool api_option_at(size_t index, api_option *row);
/* Finds an option that any of `operations` takes, and its row's number. */
bool api_find_option(unsigned operations, const char *name, api_option *row, size_t *index);

/* A near spelling or a real equivalent among the options of `operations`; NULL if there is none. */
const char *api_suggest_option(unsigned operations, const char *name);
/* Suggests that. Always false. */
bool api_refuse_unknown(api_scope *scope, unsigned operations, const char *name);

/* Borrows `value`. Refuses an unknown name, a second value and a bad one. */
bool api_set_option(api_scope *scope, api_options *options, const char *name, json_t *value);
/* The same from a query string or form field. A list has commas, or repeats its name for each item, so lists
 * are set only when all of the query or form is settled. */
bool api_take_option_text(api_scope *scope, api_options *options, const char *name, api_span text);
bool api_settle_option_texts(api_scope *scope, api_options *options);
void api_options_free(api_options *options);
/* Frees all but the fit's own, once the body is read. */
void api_options_free_lists(api_options *options);

json_t **api_list_in(api_options *options, api_list list);
/* Hands the list to the caller, and lets it be set again. */
json_t *api_take_out_list(api_options *options, api_list list);

/* Sets one of the fit's options on the user's behalf. */
bool api_fill_in(api_scope *scope, api_options *options, mnpca_option option, double left, double right);
bool api_is_auto(const api_options *options);
/* Whether the fit holds out groups even without labels. */
bool api_always_takes_groups(const api_options *options);
/* How many channels lie side by side in the matrices of a fit with these options; 0 if they do not say. */
size_t api_planes_of(const mnpca_options *fit);

bool api_is_name(const char *text);
/* The options that are set, in the form that api_set_option takes. */
json_t *api_options_json(const mnpca_options *options);
