#include "lib/core/naming.h"

#include <stdio.h>
#include <string.h>

enum {
    OWN_NAME_SIZE = 256,
    SHOWN_END = 44, /* of a long name: paths differ at their ends */
    ENDING_SIZE = 24
};

const char *mn_name(const mnpca_context *context, mnpca_named kind, size_t index, char text[MN_NAME_SIZE]) {
    char own[OWN_NAME_SIZE] = "";
    size_t used = (size_t)snprintf(text, MN_NAME_SIZE,
                                   kind == MNPCA_MATRIX_NAME ? "matrices[%zu]" : "channel %zu", index);
    if (!context || !context->name || !context->name(context->name_state, kind, index, own, sizeof own))
        return text;
    size_t length = strnlen(own, sizeof own - 1), skipped = length > SHOWN_END ? length - SHOWN_END : 0;
    snprintf(text + used, MN_NAME_SIZE - used, " (%s%.*s)", skipped ? "..." : "", (int)(length - skipped),
             own + skipped);
    for (char *c = text; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    return text;
}

void mn_add_name(const mnpca_context *context, mnpca_named kind, size_t index, mn_names *names) {
    if (names->count++ > names->shown)
        return;
    char name[MN_NAME_SIZE];
    size_t used = strlen(names->text);
    if (used + strlen(mn_name(context, kind, index, name)) + ENDING_SIZE >= sizeof names->text)
        return;
    snprintf(names->text + used, sizeof names->text - used, "%s%s", used ? ", " : "", name);
    names->shown++;
}

const char *mn_end_names(mn_names *names) {
    size_t used = strlen(names->text);
    if (names->count > names->shown)
        snprintf(names->text + used, sizeof names->text - used, " and %zu more", names->count - names->shown);
    return names->text;
}
