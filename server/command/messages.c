#include "server/command/messages.h"

#include <ctype.h>

#include "api/options/options.h"
#include "server/system/machine.h"

#define SECONDS_BETWEEN_UPDATES 0.1

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void print_span(FILE *out, api_span text) {
    for (size_t i = 0; i < text.size; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        bool is_upper_control = byte == 0xc2 && i + 1 < text.size && (unsigned char)text.data[i + 1] < 0xa0;
        fputc(iscntrl(byte) || is_upper_control ? '?' : byte, out);
        i += is_upper_control;
    }
}

void print_text(FILE *out, const char *text) {
    print_span(out, api_span_of_text(text));
}

static api_span word_at(const char *text) {
    api_span word = {(char *)text, 0};
    while (isalnum((unsigned char)text[word.size]) || text[word.size] == '_')
        word.size++;
    return word;
}

/* Many options are also plain words, such as "window" and "labels"; the word before tells. */
static bool is_option_here(api_span word, api_span before, const char *field) {
    char name[API_NAME_SIZE], next = word.data[word.size];
    snprintf(name, sizeof name, "%.*s", (int)word.size, word.data);
    bool is_in_a_path =
        next == '/' || next == '[' || (next == '.' && isalnum((unsigned char)word.data[word.size + 1]));
    if (is_in_a_path || !api_find_option(API_FIT | API_TRANSFORM, name, &(api_option){0}, &(size_t){0}))
        return false;
    if (next == '=' || strchr(name, '_'))
        return true;
    if (!before.size)
        return strcmp(name, field) == 0;
    if (api_is_one_of(before, WORDS("give", "lower", "raise", "out"), NULL))
        return true;
    return api_is_one_of(before, WORDS("in", "with", "without", "of"), NULL) &&
           !api_is_one_of(
               word,
               WORDS("labels", "targets", "groups", "channels", "order", "name", "rank", "kernel", "views"),
               NULL) &&
           (!next || strchr(";,", next) || strncmp(word.data + word.size, " or ", 4) == 0 ||
            strcmp(name, "resize") == 0 || strcmp(name, "variable") == 0);
}

/* Prints what the command says in place of a phrase of the daemon's, and returns that phrase's length. */
static size_t rephrase(FILE *out, const char *text, const char *input) {
    const char *const phrases[][2] = {{"the body", input},
                                      {"this body", input},
                                      {"delete models or ", ""},
                                      {" (curl needs --data-binary)", ""},
                                      {" or raise --max-matrix", ""},
                                      {"belongs on the import route", "goes before the input"}};
    for (size_t i = 0; i < sizeof phrases / sizeof *phrases; i++)
        if (strncmp(text, phrases[i][0], strlen(phrases[i][0])) == 0) {
            print_text(out, phrases[i][1]);
            return strlen(phrases[i][0]);
        }
    return 0;
}

void print_message(FILE *out, const char *message, const char *field, const char *input) {
    api_span before = {0};
    for (const char *at = message; *at;) {
        size_t replaced = rephrase(out, at, input);
        const char *closing = *at == '"' ? strchr(at + 1, '"') : NULL;
        api_span piece = closing ? (api_span){(char *)at, (size_t)(closing - at) + 1} : word_at(at);
        bool has_dashes = at - message >= 2 && strncmp(at - 2, "--", 2) == 0;
        bool stands_alone = at == message || strchr(" (", at[-1]);
        if (replaced) {
            piece.size = replaced;
        } else if (piece.size && !closing &&
                   (has_dashes || (stands_alone && is_option_here(piece, before, field)))) {
            fputs(has_dashes ? "" : "--", out);
            for (size_t i = 0; i < piece.size; i++)
                fputc(at[i] == '_' ? '-' : at[i], out);
        } else {
            if (!piece.size)
                piece.size = *at == '\xc2' && at[1] ? 2 : 1;
            print_span(out, piece);
        }
        before = word_at(at).size ? piece : before;
        at += piece.size;
    }
    fputc('\n', out);
}

static bool is_progress_shown;

bool show_progress(void *state, const char *stage, double done) {
    static double next_update;
    static bool has_had_stage;
    (void)state;
    has_had_stage |= stage != NULL;
    if (monotonic_time() < next_update || (!stage && has_had_stage))
        return true;
    next_update = monotonic_time() + SECONDS_BETWEEN_UPDATES;
    is_progress_shown = true;
    if (stage)
        fprintf(stderr, "\r%3.0f%% %s\033[K", 100 * done, stage);
    else
        fputs("\rreading\033[K", stderr);
    return true;
}

void clear_progress(void) {
    if (is_progress_shown)
        fputs("\r\033[K", stderr);
    is_progress_shown = false;
}
