#include "lib/pipeline/advice.h"

#include <stdio.h>

#include "lib/pipeline/preset.h"

/* Rows or columns whose scales or offsets differ by this factor are taken to be in different units. */
#define DIFFERENT_UNITS 100

/* Fewer features than the first, from at least as many cells as the second, are worth a warning. */
enum { ENOUGH_FEATURES = 4, MANY_CELLS = 32 };
enum { ADVISED_SIDE = 4, ADVISED_ROW = ADVISED_SIDE * ADVISED_SIDE, REMEDY_SIZE = 64 };

void mn_warn_of_units(const mn_unevenness found[2], mnpca_model *model) {
    static const char *const lines[2] = {"row", "column"};
    for (int side = 0; side < 2; side++) {
        const mn_unevenness *own = &found[side];
        const char *line = lines[side];
        if (own->scales >= DIFFERENT_UNITS)
            mn_warn(
                model,
                "the %ss differ in scale: %s %zu varies %.3g times as much as %s %zu, and will drown it; if "
                "they are in different units, send standardize=%ss",
                line, line, own->widest, own->scales, line, own->narrowest, line);
        else if (own->offsets >= DIFFERENT_UNITS)
            mn_warn(model,
                    "the %ss differ in offset, by %.3g times their spread; if they are in different units, "
                    "send standardize=%ss",
                    line, own->offsets, line);
    }
}

/* A share of a kernel's variance says little of how well the matrices are described. */
static bool dims_may_mislead(const mnpca_options *request, const mn_method *method) {
    if (mn_keeps_share(request, MNPCA_RIGHT))
        return method->options & MN_BIT(MNPCA_SIGMA2);
    return mn_option(request, MNPCA_DIMS, MNPCA_RIGHT) == MNPCA_AUTO && !method->uses_views;
}

static const char *remedy_for_few(const mnpca_model *model, char text[REMEDY_SIZE]) {
    if (mn_takes_faithful(model->method))
        return "preset=faithful, and leave dims unset";
    if (model->method->rows == MN_ONE_ROW)
        snprintf(text, REMEDY_SIZE, "dims=%zu", mn_min(ADVISED_ROW, model->samples - 1));
    else
        snprintf(text, REMEDY_SIZE, "dims=%zu,%zu", mn_min(ADVISED_SIDE, model->prepared[0]),
                 mn_min(ADVISED_SIDE, model->prepared[1]));
    return text;
}

void mn_warn_of_few_features(const mnpca_options *request, mnpca_model *model) {
    size_t features = mn_feature_count(model), cells = model->prepared[0] * model->prepared[1];
    if (!dims_may_mislead(request, model->method) || features >= ENOUGH_FEATURES || cells < MANY_CELLS)
        return;
    char remedy[REMEDY_SIZE];
    const char *rule = mn_keeps_share(request, MNPCA_RIGHT) ? "that share of the variance" : "dims=auto";
    mn_warn(model,
            "%s kept only %zu x %zu features of %zu cells, which seldom tell matrices apart; for a "
            "general-purpose reduction, send %s",
            rule, model->output[0], model->output[1], cells, remedy_for_few(model, remedy));
}

void mn_advise_supervision(mnpca_model *model) {
    for (size_t method = 0; method < mn_method_count; method++)
        if (mn_methods[method]->supervised)
            snprintf(model->advice, sizeof model->advice, "%s", mn_methods[method]->supervised);
}
