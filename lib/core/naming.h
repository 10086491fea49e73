/* Naming matrices and channels in a warning. */
#pragma once

#include "lib/core/context.h"

enum { MN_NAME_SIZE = 72, MN_NAMES_SIZE = 176 };

/* Its place, with the caller's name for it if there is one; in printable ASCII. */
const char *mn_name(const mnpca_context *context, mnpca_named kind, size_t index, char text[MN_NAME_SIZE]);

/* A list of as many names as fit. It starts zeroed. */
typedef struct {
    size_t count, shown;
    char text[MN_NAMES_SIZE];
} mn_names;

void mn_add_name(const mnpca_context *context, mnpca_named kind, size_t index, mn_names *names);
/* Ends the list with the number of those that did not fit, and returns it. */
const char *mn_end_names(mn_names *names);
