/* What each column of a table is for, and why. A model's recipe stores a letter of each kind for each column.
 */
#pragma once

#include "api/codecs/reading/reading.h"

enum {
    API_DATA = '.',
    API_PACKED_DATA = 'p', /* a whole matrix in each cell */
    API_SKIPPED = '-',
    API_INDEX = 'x',
    API_TIME = 'c',
    API_LABEL = 'l',
    API_TARGET = 't',
    API_GROUP = 'g',
    API_ID = 'i'
};

enum {
    API_UNDECIDED = 'n',
    API_BY_OPTION = 'o',
    API_NOT_ASKED_FOR = 'u',
    API_AS_IN_FIT = 'm',
    API_HAS_MATRICES = 'p',
    API_HAS_NO_NAME = 'x',
    API_HAS_TEXT = 'w',
    API_IS_EMPTY = 'e',
    API_NAMED_AS_KEY = 'k',
    API_NAMED_AS_TIME = 't',
    API_HAS_DATES = 'd',
    API_RISES_STEADILY = 'r',
    API_IS_OTHER_CLOCK = 's',
    API_COUNTS_ROWS = 'c',
    API_REPEATS_LABEL = 'l'
};

/* Each column's position, name, role and reason. NULL if the recipe is not a table's. */
json_t *api_list_columns(const json_t *recipe);
/* The position of the column that is read as the `rank`th of the data; SIZE_MAX if that is not known. */
size_t api_data_column(const json_t *recipe, size_t rank);
/* How many columns are data. */
size_t api_data_width(const json_t *recipe);
/* Gives the column of a fit's channel another role. False if the channels are no table's, or were asked for.
 */
bool api_recast_channel(api_reading *reading, size_t channel, char role, char reason);
/* "the column x", or without a name "column 3", counted from 1. */
const char *api_column_text(const json_t *name, size_t column, char out[API_NAME_SIZE]);
/* The same for a fit's channel, or else "channel 2". */
const char *api_channel_text(const api_reading *reading, size_t channel, char out[API_NAME_SIZE]);
