#include "api/codecs/text/timestamps.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

enum { MINUTE = 60, HOUR = 3600, DAY = 86400, EPOCH_YEAR = 1970, MICROSECONDS = 1000000 };
/* An open date's code has this many places for each of its two first fields. */
enum { FIELD = 32, MOST_DIGITS = 9, MONTHS = 12, LAST_SHORT_YEAR = 69 };

static bool take(api_span *text, const char *choices) {
    bool found = text->size && text->data[0] && strchr(choices, text->data[0]);
    *text = api_after(*text, found);
    return found;
}

/* Returns how many digits there were. */
static size_t take_digits(api_span *text, int *value) {
    size_t count = 0;
    for (*value = 0; count < MOST_DIGITS && count < text->size && api_is_digit(text->data[count]); count++)
        *value = *value * 10 + (text->data[count] - '0');
    *text = api_after(*text, count);
    return count;
}

static double midnight_of(int year, int month, int day) {
    if (month < 1 || month > MONTHS || day < 1 || day >= FIELD)
        return NAN;
    /* Counted from March, so that a leap day is a year's last. */
    enum { DAYS_TO_EPOCH = 719469 };
    long years = year - (month <= 2), months = (month + 9) % MONTHS;
    long days = 365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 + day;
    return (double)(days - DAYS_TO_EPOCH) * DAY;
}

static bool take_date(api_span *text, double *seconds, api_time_style *style) {
    int fields[3];
    size_t first_digits = take_digits(text, &fields[0]);
    bool has_points = api_starts_with(*text, ".", 1);
    if (!first_digits || !take(text, "-/.") || take_digits(text, &fields[1]) > 2 || !take(text, "-/."))
        return false;
    size_t last_digits = take_digits(text, &fields[2]);
    *style = API_LOCAL_DATE;
    if (first_digits == 4) {
        *seconds = midnight_of(fields[0], fields[1], fields[2]);
        return !isnan(*seconds);
    }
    if ((last_digits != 2 && last_digits != 4) || fields[0] >= FIELD || fields[1] >= FIELD)
        return false;
    int year = last_digits == 4 ? fields[2] : fields[2] + (fields[2] <= LAST_SHORT_YEAR ? 2000 : 1900);
    if (has_points) {
        *seconds = midnight_of(year, fields[1], fields[0]);
        return !isnan(*seconds);
    }
    *style = API_OPEN_DATE;
    *seconds = (double)(((year - EPOCH_YEAR) * FIELD + fields[0]) * FIELD + fields[1]) * DAY;
    return true;
}

/* Hours and minutes, perhaps with seconds; or minutes and seconds with a fraction. */
static bool take_time(api_span *text, double *seconds) {
    int hours = 0, minutes = 0, whole = 0, fraction = 0;
    if (!take_digits(text, &hours) || !take(text, ":") || take_digits(text, &minutes) != 2)
        return false;
    bool has_seconds = take(text, ":");
    if (has_seconds && !take_digits(text, &whole))
        return false;
    size_t digits = take(text, ".,:") ? take_digits(text, &fraction) : 0;
    *text = api_trim(*text);
    size_t half = 0;
    if (text->size >= 2 &&
        api_is_one_of((api_span){text->data, 2}, (const char *const[]){"AM", "PM", NULL}, &half)) {
        hours = hours % 12 + 12 * (int)half;
        *text = api_trim(api_after(*text, 2));
    }
    double coarse = (double)hours * MINUTE + minutes;
    *seconds =
        (digits && !has_seconds ? coarse : coarse * MINUTE + whole) + fraction / pow(10, (double)digits);
    return true;
}

/* Returns whether there was one. */
static bool take_zone(api_span *text, double *seconds) {
    if (api_is_one_of(*text, (const char *const[]){"Z", "UTC", "GMT", NULL}, NULL)) {
        *text = api_after(*text, text->size);
        return true;
    }
    int sign = api_starts_with(*text, "-", 1) ? -1 : 1, hours = 0, minutes = 0;
    if (!take(text, "+-"))
        return false;
    if (take_digits(text, &hours) == 4) {
        minutes = hours % 100;
        hours /= 100;
    } else if (take(text, ":")) {
        take_digits(text, &minutes);
    }
    *seconds -= sign * ((double)hours * HOUR + (double)minutes * MINUTE);
    return true;
}

/* As pandas writes a duration: "0 days 00:00:01.5". */
static double take_days(api_span *text) {
    api_span rest = *text;
    int days = 0;
    if (!take_digits(&rest, &days) || !api_starts_with(rest, " days ", 6))
        return 0;
    *text = api_after(rest, 6);
    return (double)days * DAY;
}

bool api_parse_timestamp(api_span text, double *seconds, api_time_style *style) {
    api_span rest = text;
    double time = 0;
    if (!take_date(&rest, seconds, style)) {
        *style = API_TIME_OF_DAY;
        rest = text;
        *seconds = take_days(&rest);
    } else if (!take(&rest, "T _,")) {
        return !rest.size;
    }
    rest = api_trim(rest);
    if (!take_time(&rest, &time))
        return false;
    /* An offset would carry into an open date's fields, and is the same for all but twice a year. */
    double offset = 0;
    if (take_zone(&rest, &offset) && *style == API_LOCAL_DATE) {
        *style = API_UTC_DATE;
        time += offset;
    }
    *seconds += time;
    return !rest.size;
}

double api_settle_date(double code, bool day_first) {
    if (!(fabs(code) < 0x1p46))
        return NAN;
    double days = floor(code / DAY), years = floor(days / (FIELD * FIELD));
    int both = (int)(days - years * FIELD * FIELD), first = both / FIELD, second = both % FIELD;
    return midnight_of((int)years + EPOCH_YEAR, day_first ? second : first, day_first ? first : second) +
           (code - days * DAY);
}

const char *api_format_timestamp(double seconds, api_time_style style, char out[API_TIMESTAMP_SIZE]) {
    double micros = round(fmax(-0x1p40, fmin(0x1p40, seconds)) * MICROSECONDS);
    time_t whole = (time_t)floor(micros / MICROSECONDS);
    int fraction = (int)(micros - (double)whole * MICROSECONDS), used = 0;
    if (style == API_TIME_OF_DAY) {
        used = snprintf(out, API_TIMESTAMP_SIZE, "%02ld:%02ld:%02ld", whole / HOUR, whole % HOUR / MINUTE,
                        whole % MINUTE);
    } else {
        struct tm parts = {0};
        gmtime_r(&whole, &parts);
        used = (int)strftime(out, API_TIMESTAMP_SIZE, "%Y-%m-%dT%H:%M:%S", &parts);
    }
    bool is_millis = fraction % 1000 == 0;
    snprintf(out + used, API_TIMESTAMP_SIZE - (size_t)used, ".%0*d%s", is_millis ? 3 : 6,
             is_millis ? fraction / 1000 : fraction, style == API_UTC_DATE ? "Z" : "");
    return out;
}
