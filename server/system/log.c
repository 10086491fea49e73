#include "server/system/log.h"

#include <time.h>

#include "api/core/numbers.h"
#include "api/core/text.h"
#include "server/system/outlet.h"

enum { LINE_SIZE = OUTLET_LINE_SIZE, VALUE_SIZE = 640, FIELD_SIZE = VALUE_SIZE + 64 };

static log_format chosen_format;
static log_level chosen_level = LOG_INFO;

static void report_dropped(unsigned long long count) {
    LOG(LOG_ERROR, "log_lines_dropped", NUMBER_FIELD("count", count));
}

bool log_start(log_format format, log_level level) {
    chosen_format = format;
    chosen_level = level;
    return outlet_start(report_dropped);
}

void log_stop(double seconds) {
    outlet_stop(seconds);
}

unsigned long long log_dropped_lines(void) {
    return outlet_dropped_lines();
}

static char *append_field(char *at, const log_field *field) {
    bool json = chosen_format == LOG_AS_JSON;
    at = stpcpy(stpcpy(stpcpy(at, json ? ",\"" : " "), field->key), json ? "\":" : "=");
    if (!field->text)
        return api_print_double(at, field->number);
    char value[VALUE_SIZE];
    api_escape(field->text, value, sizeof value);
    const char *quote = json || strpbrk(value, " =\\") ? "\"" : "";
    return stpcpy(stpcpy(stpcpy(at, quote), value), quote);
}

/* Without printf, and with the date kept for a second: both would show in the time of a small request. */
static char *append_time(char *at) {
    static _Thread_local time_t second;
    static _Thread_local char date[24];
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (now.tv_sec != second) {
        second = now.tv_sec;
        strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S.", gmtime_r(&second, &(struct tm){0}));
    }
    at = stpcpy(at, date);
    for (long unit = 100000000; unit >= 1000000; unit /= 10)
        *at++ = (char)('0' + now.tv_nsec / unit % 10);
    return stpcpy(at, "Z");
}

void log_event(log_level level, const char *event, const log_field *fields) {
    static const char *const names[] = {"error", "warning", "info", "debug"};
    if (level > chosen_level)
        return;
    char line[LINE_SIZE];
    bool json = chosen_format == LOG_AS_JSON;
    char *at = append_time(stpcpy(line, json ? "{\"time\":\"" : ""));
    at = stpcpy(stpcpy(at, json ? "\",\"level\":\"" : " "), names[level]);
    at = stpcpy(stpcpy(at, json ? "\",\"event\":\"" : " "), event);
    at = stpcpy(at, json ? "\"" : "");
    for (; fields->key && at + FIELD_SIZE < line + sizeof line; fields++)
        if (!fields->text || *fields->text)
            at = append_field(at, fields);
    at = stpcpy(at, json ? "}\n" : "\n");
    outlet_send(line, (size_t)(at - line));
}
