/* Dates and times: what is read can be written, and reads back the same. */
#include <math.h>
#include <stdlib.h>

#include "api/codecs/text/timestamps.h"
#include "tests/fuzz/fuzz.h"

#define YEAR_2200 7.3e9
#define TOLERANCE 1e-5

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    double seconds = 0, again = 0;
    api_time_style style = API_PLAIN_NUMBER;
    if (!api_parse_timestamp((api_span){(char *)data, size}, &seconds, &style))
        return 0;
    if (style == API_OPEN_DATE) {
        seconds = api_settle_date(seconds, size % 2);
        style = API_LOCAL_DATE;
    }
    char text[API_TIMESTAMP_SIZE];
    bool reads_back =
        api_parse_timestamp(api_span_of_text(api_format_timestamp(seconds, style, text)), &again, &style);
    if (seconds >= 0 && seconds < YEAR_2200 && !(reads_back && fabs(again - seconds) < TOLERANCE))
        abort();
    return 0;
}
