/* What the name of a column, an array or a folder suggests. Case never counts. */
#pragma once

#include "api/options/options.h"

typedef enum {
    API_LIKE_LABELS = 1 << 0,      /* in any file */
    API_LIKE_LABEL_ARRAY = 1 << 1, /* among named arrays */
    API_LIKE_CLASSES = 1 << 2,     /* where labels are expected */
    API_LIKE_HEADING = 1 << 3,     /* above a list of labels, and never one of them */
    API_LIKE_GROUPS = 1 << 4,
    API_LIKE_ID = 1 << 5,
    API_LIKE_TIME = 1 << 6,    /* whatever its values */
    API_LIKE_CLOCK = 1 << 7,   /* if its values bear that out */
    API_LIKE_COUNTER = 1 << 8, /* likewise */
    API_LIKE_SENSOR = 1 << 9   /* as well, so that its values must leave no doubt */
} api_meaning;

/* The sum of a name's meanings. */
unsigned api_meanings_of(api_span name);
static inline bool api_is_named(api_span name, unsigned meanings) {
    return api_meanings_of(name) & meanings;
}
/* The names that have a meaning, likeliest first; NULL past the last. */
const char *api_name_meaning(api_meaning meaning, size_t index);

/* Takes off the next run of letters. A capital after a small letter starts a new one. Empty at the end. */
api_span api_next_word(api_span *name);
bool api_has_word(api_span name, const char *const *words);

/* The seconds in the unit that a name such as "time_ms" or "Time (s)" states; 0 if it states none. */
double api_unit_in(api_span name);
/* Whether a name says "time", perhaps with a unit, and nothing else. */
bool api_names_only_time(api_span name);
/* The split that a word of the name stands for. `is_bare` tells whether the rest says nothing, as in
 * "training_set" but not in "train_station"; it may be NULL. */
api_part api_split_in(api_span name, bool *is_bare);
