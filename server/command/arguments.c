/* The command line. Every option of the API is a flag, with dashes for its underscores. */
#include <stdio.h>
#include <unistd.h>

#include "server/command/command.h"
#include "server/system/config.h"

#define REFUSE(run, ...) API_BAD(&(run)->scope, "usage", "", __VA_ARGS__)

enum { MOST_THREADS = 4096, LEAST_MEMORY = 1 << 20 };

const char *const verb_names[VERBS + 1] = {"fit", "predict", "transform", "show"};

typedef struct {
    char name[API_NAME_SIZE]; /* with underscores */
    const char *written;
    const char *value; /* after its equals sign, or NULL */
    char **next;       /* the words that are left */
} flag;

static bool take_value(command *run, flag *f) {
    if (!f->value && *f->next)
        f->value = *f->next++;
    return f->value || REFUSE(run, "%.64s needs a value", f->written);
}

static bool take_amount(command *run, flag *f, double least, double most, const char *expected,
                        size_t *amount) {
    if (!take_value(run, f))
        return false;
    double value = config_parse_bytes(f->value);
    if (!(value >= least && value <= most))
        return REFUSE(run, "%.*s is \"%.64s\", expected %s", (int)strcspn(f->written, "="), f->written,
                      f->value, expected);
    *amount = (size_t)value;
    return true;
}

static bool is_named(const flag *f, const char *name, const char *letter) {
    return strcmp(f->name, name) == 0 || (letter && strcmp(f->written, letter) == 0);
}

static bool refuse_unknown(command *run, const flag *f) {
    int length = (int)strcspn(f->written, "=");
    if (run->verb != VERBS &&
        api_find_option(API_FIT | API_TRANSFORM, f->name, &(api_option){0}, &(size_t){0}))
        return REFUSE(run, "%.*s is no flag of mnpca %s; leave it out", length, f->written,
                      verb_names[run->verb]);
    const char *nearest = api_suggest_option(run->options.operation, f->name);
    if (nearest && strcmp(nearest, "matrices") != 0)
        return REFUSE(run, "unknown flag %.*s; did you mean --%s?", length, f->written, nearest);
    return REFUSE(run, "unknown flag %.*s", length, f->written);
}

/* A list has commas; a single word is a file of labels, targets or groups. */
static bool take_list_file(command *run, const flag *f) {
    for (api_list list = 0; list < API_LISTS; list++)
        if (is_named(f, api_list_names[list], NULL) && !run->list_paths[list] &&
            (!strchr(f->value, ',') || access(f->value, F_OK) == 0)) {
            run->list_paths[list] = f->value;
            return true;
        }
    return false;
}

static bool take_api_option(command *run, flag *f) {
    api_option option;
    if (!api_find_option(run->options.operation, f->name, &option, &(size_t){0}))
        return refuse_unknown(run, f);
    bool is_switch = option.kind == API_KIND_SWITCH || option.is_switch;
    bool has_word = *f->next && api_is_one_of(api_span_of_text(*f->next),
                                              (const char *const[]){"true", "false", NULL}, NULL);
    if (is_switch && !f->value && !has_word)
        f->value = "true";
    if (!take_value(run, f))
        return false;
    return take_list_file(run, f) ||
           api_take_option_text(&run->scope, &run->options, f->name, api_span_of_text(f->value));
}

static bool take_flag(command *run, flag *f) {
    bool *on = is_named(f, "help", "-h")      ? &run->wants_help
               : is_named(f, "version", NULL) ? &run->wants_version
               : is_named(f, "json", NULL)    ? &run->as_json
               : is_named(f, "quiet", "-q")   ? &run->is_quiet
                                              : NULL;
    if (on) {
        *on = true;
        return !f->value || REFUSE(run, "--%s takes no value", f->name);
    }
    if (is_named(f, "threads", NULL))
        return take_amount(run, f, 1, MOST_THREADS, "a count from 1 to 4096", &run->threads);
    if (is_named(f, "max_memory", NULL))
        return take_amount(run, f, LEAST_MEMORY, 0x1p60, "a size, such as 512M", &run->max_memory);
    if (!is_named(f, "output", "-o"))
        return take_api_option(run, f);
    bool taken = take_value(run, f);
    run->output_path = f->value;
    return taken;
}

static flag flag_at(char **word) {
    const char *equals = strchr(*word, '=');
    flag f = {.written = *word, .value = equals ? equals + 1 : NULL, .next = word + 1};
    if (strncmp(*word, "--", 2) == 0)
        snprintf(f.name, sizeof f.name, "%.*s", (int)strcspn(*word + 2, "="), *word + 2);
    for (char *dash = f.name; (dash = strchr(dash, '-'));)
        *dash = '_';
    return f;
}

static bool take_verb(command *run, const char *word) {
    static const api_operation operations[VERBS] = {API_FIT, API_TRANSFORM, API_TRANSFORM};
    size_t index = 0;
    if (!api_is_one_of(api_span_of_text(word), verb_names, &index))
        return REFUSE(run, "unknown command \"%.64s\", expected fit, predict, transform or show", word);
    run->verb = (verb)index;
    run->options.operation = operations[index];
    return true;
}

static bool check_operands(command *run) {
    if (run->verb == VERBS)
        return REFUSE(run, "name a command: fit, predict, transform or show");
    if (run->verb != FIT && !*run->inputs)
        return REFUSE(run, "%s needs a model file", verb_names[run->verb]);
    if (run->verb != FIT)
        run->model_path = *run->inputs++;
    if (run->verb == SHOW)
        return !*run->inputs || REFUSE(run, "show takes one model file");
    if (!*run->inputs && isatty(STDIN_FILENO))
        return REFUSE(run, "%s needs a file or a folder, or standard input", verb_names[run->verb]);
    if (run->verb == FIT && !run->output_path)
        return REFUSE(run, "fit needs -o FILE, where the model goes");
    return true;
}

bool read_arguments(command *run, int argc, char **argv) {
    char **operands = run->inputs = argv + (argc > 0), **word = operands;
    run->verb = VERBS;
    for (bool has_flags = true; *word && !run->scope.fault.status;) {
        if (has_flags && strcmp(*word, "--") == 0) {
            has_flags = false;
            word++;
        } else if (has_flags && **word == '-' && (*word)[1]) {
            flag f = flag_at(word);
            take_flag(run, &f);
            word = f.next;
        } else if (run->verb == VERBS && strcmp(*word, "help") == 0) {
            run->wants_help = true;
            word++;
        } else if (run->verb == VERBS) {
            take_verb(run, *word++);
        } else {
            *operands++ = *word++;
        }
    }
    *operands = NULL;
    if (run->scope.fault.status || !api_settle_option_texts(&run->scope, &run->options))
        return false;
    return run->wants_help || run->wants_version || check_operands(run);
}
