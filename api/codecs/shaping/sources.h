/* What is known of each file that matrices come from, and so of each matrix. */
#pragma once

#include "api/codecs/reading/reading.h"

/* After the lists of api_list. */
enum { API_ID_LIST = API_LISTS, API_NAME_LIST, API_KNOWN_LISTS };

typedef struct {
    json_t *all[API_KNOWN_LISTS];  /* what holds for all of it, or NULL */
    json_t *each[API_KNOWN_LISTS]; /* a list for its matrices or steps, which comes first; or NULL */
    bool is_test;
} api_known;

/* Adds what is known of one matrix or step to each list that it has something for. */
static inline void api_note_known(json_t *lists[API_KNOWN_LISTS], const api_known *source, size_t list,
                                  size_t index) {
    json_t *value = source->each[list] ? json_array_get(source->each[list], index) : source->all[list];
    if (value && !lists[list])
        lists[list] = json_array();
    if (value)
        json_array_append(lists[list], value);
}
