/* What to say of a name that is no option. */
#include <strings.h>

#include "api/options/options.h"

enum { LONGEST_KNOWN = 32, LONGEST_TYPED = 64, LETTERS_PER_SLIP = 3, MOST_SLIPS = 2 };

/* What other libraries call the same thing. */
static const char *const equivalents[][2] = {{"n_components", "dims"},
                                             {"components", "dims"},
                                             {"ncomp", "dims"},
                                             {"dimensions", "dims"},
                                             {"random_state", "seed"},
                                             {"bandwidth", "sigma2"},
                                             {"gamma", "sigma2"},
                                             {"alpha", "epsilon"},
                                             {"ridge", "epsilon"},
                                             {"y", "labels"},
                                             {"target", "labels"},
                                             {"classes", "labels"},
                                             {"X", "matrices"},
                                             {"data", "matrices"},
                                             {"matrix", "matrices"},
                                             {"images", "matrices"},
                                             {"scale", "standardize"},
                                             {"normalize", "standardize"},
                                             {"size", "resize"},
                                             {"image_size", "resize"},
                                             {"stride", "hop"},
                                             {"step", "hop"},
                                             {"hop_length", "hop"},
                                             {"window_size", "window"},
                                             {"model", "name"},
                                             {"sample_rate", "rate"},
                                             {"sampling_rate", "rate"},
                                             {"usecols", "columns"},
                                             {"fit_inverse_transform", "invertible"}};

/* Levenshtein's distance, ignoring case. */
static size_t edit_distance(const char *typed, const char *known) {
    size_t length = strlen(known), row[LONGEST_KNOWN] = {0};
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (size_t i = 0; typed[i] && i < LONGEST_TYPED; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t best = diagonal + ((typed[i] | 32) != (known[j - 1] | 32));
            diagonal = row[j];
            best = row[j] + 1 < best ? row[j] + 1 : best;
            row[j] = row[j - 1] + 1 < best ? row[j - 1] + 1 : best;
        }
    }
    return row[length];
}

static bool is_taken(unsigned operations, const char *name) {
    if (strcmp(name, "matrices") == 0)
        return operations & (API_FIT | API_TRANSFORM);
    return api_find_option(operations, name, &(api_option){0}, &(size_t){0});
}

const char *api_suggest_option(unsigned operations, const char *name) {
    for (size_t i = 0; i < sizeof equivalents / sizeof *equivalents; i++)
        if (strcasecmp(name, equivalents[i][0]) == 0 && is_taken(operations, equivalents[i][1]))
            return equivalents[i][1];
    size_t slips = strlen(name) / LETTERS_PER_SLIP, least = 1 + (slips < MOST_SLIPS ? slips : MOST_SLIPS);
    const char *nearest = NULL;
    api_option option = {.name = "matrices"};
    for (size_t i = 0; option.name; api_option_at(i++, &option)) {
        size_t distance = edit_distance(name, option.name);
        if (distance < least && strcmp(name, option.name) != 0 && is_taken(operations, option.name)) {
            least = distance;
            nearest = option.name;
        }
    }
    return nearest;
}

bool api_refuse_unknown(api_scope *scope, unsigned operations, const char *name) {
    if (!operations)
        return API_BAD(scope, "unknown_option", name, "unknown option \"%.64s\": this route takes none",
                       name);
    if (strcmp(name, "matrices") != 0 && is_taken(API_FIT, name))
        return API_BAD(scope, "unknown_option", name,
                       "unknown option \"%.64s\": it belongs to a fit, so leave it out here", name);
    const char *nearest = api_suggest_option(operations, name);
    if (!nearest)
        return API_BAD(scope, "unknown_option", name,
                       "unknown option \"%.64s\"; /openapi.yaml lists those of each route", name);
    return API_BAD(scope, "unknown_option", name, "unknown option \"%.64s\"; did you mean \"%s\"?", name,
                   nearest);
}
