/* What the command says on a terminal. */
#pragma once

#include <stdio.h>

#include "api/core/fault.h"

/* Users' text, without the control characters that would steer the terminal. */
void print_text(FILE *out, const char *text);
/* One of the API's messages, with flags for its options and `input` for its body. `field` may be empty. */
void print_message(FILE *out, const char *message, const char *field, const char *input);

/* An mnpca_progress_fn without state, for a terminal on standard error. */
bool show_progress(void *state, const char *stage, double done);
void clear_progress(void);
