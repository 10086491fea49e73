/* One run of the mnpca command. */
#pragma once

#include "api/codecs/reading/reading.h"

typedef enum { FIT, PREDICT, TRANSFORM, SHOW, VERBS } verb;

enum { EXIT_USAGE = 2 };

typedef struct {
    verb verb;
    const char *model_path, *output_path; /* NULL if not given */
    char **inputs;                        /* ended by NULL; none is standard input */
    const char *list_paths[API_LISTS];    /* files of labels, targets or groups */
    bool as_json, is_quiet, wants_help, wants_version;
    size_t threads, max_memory; /* 0 for the machine's */
    api_options options;
    api_scope scope;
} command;

extern const char *const verb_names[VERBS + 1];

/* arguments.c. It reorders `argv`. Failure shows in the scope's fault. */
bool read_arguments(command *run, int argc, char **argv);
/* help.c */
void print_help(verb topic);
/* verbs.c */
bool run_verb(command *run);
