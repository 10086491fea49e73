#include "api/codecs/text/names.h"

#include <strings.h>

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum { LABELS = API_LIKE_LABELS | API_LIKE_CLASSES, LONGEST_KNOWN = 11 };

static const struct {
    const char *name;
    unsigned meanings;
} known[] = {
    {"labels", LABELS | API_LIKE_LABEL_ARRAY | API_LIKE_HEADING},
    {"y", LABELS | API_LIKE_LABEL_ARRAY},
    {"label", LABELS | API_LIKE_LABEL_ARRAY | API_LIKE_HEADING},
    {"gnd", API_LIKE_LABEL_ARRAY},
    {"class", LABELS | API_LIKE_HEADING},
    {"target", LABELS | API_LIKE_LABEL_ARRAY | API_LIKE_HEADING},
    {"targets", API_LIKE_LABEL_ARRAY},
    {"category", API_LIKE_CLASSES},
    {"activity", API_LIKE_CLASSES},
    {"species", API_LIKE_CLASSES},
    {"diagnosis", API_LIKE_CLASSES},
    {"class_name", API_LIKE_CLASSES},
    {"group", API_LIKE_GROUPS},
    {"groups", API_LIKE_GROUPS},
    {"subject", API_LIKE_GROUPS},
    {"user", API_LIKE_GROUPS},
    {"participant", API_LIKE_GROUPS},
    {"patient", API_LIKE_GROUPS},
    {"session", API_LIKE_GROUPS},
    {"speaker", API_LIKE_GROUPS},
    {"id", API_LIKE_ID | API_LIKE_COUNTER},
    {"name", API_LIKE_ID},
    {"file", API_LIKE_ID},
    {"filename", API_LIKE_ID},
    {"date", API_LIKE_TIME},
    {"datetime", API_LIKE_TIME},
    {"seconds", API_LIKE_TIME},
    {"sec", API_LIKE_TIME},
    {"millis", API_LIKE_TIME},
    {"elapsed", API_LIKE_TIME},
    {"t", API_LIKE_CLOCK | API_LIKE_SENSOR},
    {"step", API_LIKE_COUNTER | API_LIKE_SENSOR},
    {"n", API_LIKE_COUNTER | API_LIKE_SENSOR},
};

enum { KNOWN = sizeof known / sizeof *known };

static bool is_small(char c) {
    return c >= 'a' && c <= 'z';
}

static bool is_capital(char c) {
    return c >= 'A' && c <= 'Z';
}

/* Any character past ASCII counts as a letter. */
static bool is_letter(char c) {
    return is_small(c) || is_capital(c) || (unsigned char)c > '~';
}

api_span api_next_word(api_span *name) {
    while (name->size && !is_letter(name->data[0]))
        *name = api_after(*name, 1);
    api_span word = {name->data, name->size > 0};
    while (word.size < name->size && is_letter(word.data[word.size]) &&
           !(is_capital(word.data[word.size]) && is_small(word.data[word.size - 1])))
        word.size++;
    *name = api_after(*name, word.size);
    return word;
}

bool api_has_word(api_span name, const char *const *words) {
    for (api_span word; (word = api_next_word(&name)).size;)
        if (api_is_one_of(word, words, NULL))
            return true;
    return false;
}

unsigned api_meanings_of(api_span name) {
    for (size_t i = 0; i < KNOWN && name.size <= LONGEST_KNOWN; i++)
        if (api_is_one_of(name, WORDS(known[i].name), NULL))
            return known[i].meanings;
    if ((name.size >= 4 && strncasecmp(name.data, "time", 4) == 0) || api_has_word(name, WORDS("timestamp")))
        return API_LIKE_TIME;
    if (api_is_one_of(name, WORDS("ms", "us", "ns", "ts"), NULL) ||
        api_has_word(name, WORDS("time", "uptime", "clock", "epoch", "utc", "unix", "elapsed", "seconds",
                                 "secs", "millis", "milliseconds", "micros", "nanos", "tick", "ticks", "zeit",
                                 "temps", "tiempo")))
        return API_LIKE_CLOCK;
    if (api_is_one_of(name, WORDS("sample", "index"), NULL) ||
        api_has_word(name, WORDS("idx", "seq", "sequence", "packet", "frame", "row")))
        return API_LIKE_COUNTER;
    /* Such as "t (s)" or "sample_no". */
    api_span rest = name, first = api_next_word(&rest);
    if (api_is_one_of(first, WORDS("t"), NULL) && api_unit_in(rest) > 0)
        return API_LIKE_CLOCK;
    if (api_is_one_of(api_next_word(&rest), WORDS("id"), NULL) && !rest.size)
        return api_meanings_of(first) & (API_LIKE_GROUPS | API_LIKE_CLASSES);
    return 0;
}

const char *api_name_meaning(api_meaning meaning, size_t index) {
    for (size_t i = 0; i < KNOWN; i++)
        if (known[i].meanings & meaning && index-- == 0)
            return known[i].name;
    return NULL;
}

double api_unit_in(api_span name) {
    static const struct {
        const char *words[6];
        double seconds;
    } units[] = {{{"s", "sec", "secs", "second", "seconds"}, 1},
                 {{"ms", "msec", "millis", "milliseconds"}, 1e-3},
                 {{"us", "\xc2\xb5s", "usec", "micros", "microseconds"}, 1e-6},
                 {{"ns", "nanos", "nanoseconds"}, 1e-9},
                 {{"min", "minutes"}, 60},
                 {{"hours"}, 3600}};
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (api_has_word(name, units[i].words))
            return units[i].seconds;
    return 0;
}

bool api_names_only_time(api_span name) {
    for (api_span word; (word = api_next_word(&name)).size;)
        if (api_unit_in(word) == 0 &&
            !api_is_one_of(word,
                           WORDS("t", "ts", "time", "stamp", "timestamp", "timestamps", "date", "datetime",
                                 "elapsed", "epoch", "unix", "utc"),
                           NULL))
            return false;
    return true;
}

static api_part split_of_word(api_span word) {
    /* Such as "trainset". */
    if (word.size > 3 && api_is_one_of(api_after(word, word.size - 3), WORDS("set"), NULL))
        word.size -= 3;
    if (api_is_one_of(word, WORDS("train", "training"), NULL))
        return API_TRAIN;
    if (api_is_one_of(word, WORDS("val", "valid", "validate", "validation", "dev"), NULL))
        return API_VALID;
    bool is_test = api_is_one_of(
        word, WORDS("test", "testing", "eval", "evaluation", "holdout", "pred", "predict", "prediction"),
        NULL);
    return is_test ? API_TEST : API_NO_SPLIT;
}

api_part api_split_in(api_span name, bool *is_bare) {
    api_part found = API_NO_SPLIT;
    bool says_more = false;
    for (api_span word; (word = api_next_word(&name)).size;) {
        api_part part = split_of_word(word);
        if (part && found && part != found)
            return API_NO_SPLIT;
        found = part ? part : found;
        says_more |=
            !part && !api_is_one_of(word,
                                    WORDS("set", "data", "dataset", "split", "seg", "final", "images",
                                          "image", "img", "imgs", "audio", "files", "samples"),
                                    NULL);
    }
    if (is_bare)
        *is_bare = !says_more;
    return found;
}
