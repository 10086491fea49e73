/* Dates and times of day, as loggers and spreadsheets write them. */
#pragma once

#include "api/core/text.h"

typedef enum {
    API_PLAIN_NUMBER,
    API_TIME_OF_DAY, /* seconds since midnight, or since the start */
    API_LOCAL_DATE,  /* seconds since 1970 */
    API_UTC_DATE,
    API_OPEN_DATE /* such as 01/02/2026: a code for api_settle_date */
} api_time_style;

enum { API_TIMESTAMP_SIZE = 48 };

/* False if the text is none. */
bool api_parse_timestamp(api_span text, double *seconds, api_time_style *style);
/* An API_OPEN_DATE as an API_LOCAL_DATE; NaN if it cannot be read in that order. */
double api_settle_date(double code, bool day_first);
/* In ISO 8601, to the microsecond. */
const char *api_format_timestamp(double seconds, api_time_style style, char out[API_TIMESTAMP_SIZE]);
