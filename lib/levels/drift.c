/* Telling when new matrices are unlike the training data in their levels and spreads. */
#include <stdio.h>

#include "lib/core/naming.h"
#include "lib/core/random.h"
#include "lib/levels/levels.h"
#include "lib/model/method.h"

enum {
    /* A batch is checked whole up to the first, then by one in the second, up to the third. */
    ALWAYS_CHECKED = 16,
    CHECKED_ONE_IN = 128,
    MOST_CHECKED = 256,
    FAR_ONE_IN = 4,  /* so much of a batch must be far */
    LEAST_CELLS = 8, /* a shorter line can be flat or small by chance */
    PHRASE_SIZE = 96
};

/* A line is far at this factor beyond all that training saw... */
#define MARGIN 2.0
/* ...and more, by this over the number of training matrices, since few of them show little of the range. */
#define FEW_MATRICES 12.0
/* One matrix that is this much farther yet is enough for a warning. */
#define GROSS 20.0

typedef struct {
    const mnpca_context *context;
    const mn_levels *levels;
    mn_channels channels; /* none, if the request's do not match the model's */
    size_t cells, total, count;
    double doubt;   /* FEW_MATRICES over the training matrices */
    double detail;  /* how much more spread a larger matrix may have */
    mn_line *lines; /* count x (channels.count + 1) */
} check;

static const double *marks_of(const check *c, size_t line, mn_measure measure) {
    return mn_marks_of(c->levels, line == c->channels.count ? c->levels->channels.count : line, measure);
}

static mn_line line_of(const check *c, size_t i, size_t line) {
    return c->lines[i * (c->channels.count + 1) + line];
}

static bool is_long(const check *c, size_t line) {
    return c->cells >= LEAST_CELLS * (line == c->channels.count ? 1 : c->channels.count);
}

/* Above 1 if the value is far. */
static double excess_of_scale(const check *c, size_t line, mn_measure measure, double value) {
    const double *marks = marks_of(c, line, measure);
    double noise = MN_FLAT * marks_of(c, line, MN_MAGNITUDE)[MN_HIGHEST];
    double lowest = marks[MN_LOWEST_LIVE], highest = fmax(marks[MN_HIGHEST], noise);
    if ((value >= lowest && value <= highest) || (value <= noise && marks[MN_LOWEST] <= noise))
        return 0;
    double margin =
        MARGIN * (1 + c->doubt) * pow(highest / fmax(lowest, marks[MN_TYPICAL] / MARGIN), fmin(1, c->doubt));
    if (!isfinite(margin))
        margin = MARGIN;
    if (value > highest)
        return value / (highest * margin * c->detail);
    /* A flat matrix may be a blank or a pause, so it is far but never gross. */
    return is_long(c, line) && lowest > noise ? fmin(GROSS, lowest / (value * margin)) : 0;
}

static double excess_of_level(const check *c, size_t line, double level) {
    const double *marks = marks_of(c, line, MN_LEVEL);
    double slack = (marks[MN_HIGHEST] - marks[MN_LOWEST]) * (1 / MARGIN + c->doubt) +
                   marks_of(c, line, MN_SPREAD)[MN_TYPICAL] + MN_FLAT * fabs(marks[MN_TYPICAL]);
    double beyond = fmax(level - marks[MN_HIGHEST], marks[MN_LOWEST] - level);
    return beyond > 0 ? beyond / slack : 0;
}

static double excess_of(const check *c, size_t i, size_t line) {
    const mn_line own = line_of(c, i, line);
    double scale = fmax(excess_of_scale(c, line, MN_SPREAD, own.spread),
                        excess_of_scale(c, line, MN_MAGNITUDE, mn_measure_of(own, MN_MAGNITUDE)));
    /* A line that training never saw vary gives no measure of what is gross. */
    double most = marks_of(c, line, MN_SPREAD)[MN_TYPICAL] > 0 ? INFINITY : GROSS;
    return fmin(most, fmax(scale, excess_of_level(c, line, own.level)));
}

typedef struct {
    size_t line, far, worst;
    double excess; /* of the worst matrix */
} finding;

static finding examine(const check *c, size_t line) {
    finding found = {.line = line};
    for (size_t i = 0; i < c->count; i++) {
        double excess = excess_of(c, i, line);
        found.far += excess > 1;
        if (excess > found.excess) {
            found.excess = excess;
            found.worst = mn_spread_place(i, c->count, c->total);
        }
    }
    return found;
}

static bool is_widespread(const check *c, const finding *found) {
    return FAR_ONE_IN * found->far >= c->count;
}

static bool is_alarming(const check *c, const finding *found) {
    return is_widespread(c, found) || found->excess > GROSS;
}

static double typical_of(const check *c, size_t line, mn_measure measure, bool only_far) {
    double values[MOST_CHECKED];
    size_t count = 0;
    for (size_t i = 0; i < c->count; i++)
        if (!only_far || excess_of(c, i, line) > 1)
            values[count++] = mn_measure_of(line_of(c, i, line), measure);
    return mn_typical(values, count, measure);
}

static double ratio_of(const check *c, size_t line, mn_measure measure, bool only_far) {
    return typical_of(c, line, measure, only_far) / marks_of(c, line, measure)[MN_TYPICAL];
}

/* The less a measure varies in training, the better it tells a factor. */
static double looseness(const check *c, size_t line, mn_measure measure) {
    const double *marks = marks_of(c, line, measure);
    return marks[MN_LOWEST_LIVE] > 0 ? marks[MN_HIGHEST] / marks[MN_LOWEST_LIVE] : INFINITY;
}

static bool is_clear(double ratio) {
    return ratio > MARGIN || ratio < 1 / MARGIN;
}

static double likely_factor(const check *c, size_t line, bool only_far) {
    double of_spread = ratio_of(c, line, MN_SPREAD, only_far);
    double of_magnitude = ratio_of(c, line, MN_MAGNITUDE, only_far);
    if (!is_long(c, line) || !isfinite(of_spread))
        return of_magnitude;
    /* An offset changes the magnitude alone, and a gain about the level the spread alone. */
    bool agree =
        fabs(log(of_spread / of_magnitude)) < fmax(fabs(log(of_spread)), fabs(log(of_magnitude))) * 2 / 3;
    return agree && looseness(c, line, MN_MAGNITUDE) < looseness(c, line, MN_SPREAD) ? of_magnitude
                                                                                     : of_spread;
}

static const char *describe_fault(const check *c, size_t line, char text[PHRASE_SIZE]) {
    double factor = likely_factor(c, line, false);
    if (!is_clear(factor))
        factor = likely_factor(c, line, true);
    double offset = typical_of(c, line, MN_LEVEL, true) - marks_of(c, line, MN_LEVEL)[MN_TYPICAL];
    if (factor == 0)
        return "is constant, where in training it varied";
    if (!isfinite(factor))
        return "is not zero, as in training it mostly was";
    if (!is_clear(factor))
        snprintf(text, PHRASE_SIZE, "lies about %.3g %s its usual level", fabs(offset),
                 offset > 0 ? "above" : "below");
    else if (factor > 1)
        snprintf(text, PHRASE_SIZE, "is about %.3g times its usual size", factor);
    else
        snprintf(text, PHRASE_SIZE, "is about 1/%.3g of its usual size", 1 / factor);
    return text;
}

static bool tells_more(const check *c, const finding *a, const finding *b) {
    if (a->far != b->far)
        return a->far > b->far;
    return looseness(c, a->line, MN_MAGNITUDE) < looseness(c, b->line, MN_MAGNITUDE);
}

/* The channel that tells most; the whole only if no channel is far. Its `far` is 0 if nothing is. */
static finding find_lead(const check *c) {
    finding lead = {0};
    for (size_t line = 0; line <= c->channels.count && !(line == c->channels.count && lead.far); line++) {
        const finding found = examine(c, line);
        if (is_alarming(c, &found) && tells_more(c, &found, &lead))
            lead = found;
    }
    return lead;
}

static void describe_drift(const check *c, const finding *lead, char *text, size_t size) {
    char subject[MN_NAME_SIZE] = "the matrix as a whole", phrase[PHRASE_SIZE], where[MN_NAME_SIZE];
    if (lead->line < c->channels.count)
        mn_name(c->context, MNPCA_CHANNEL_NAME, lead->line, subject);
    if (lead->far == 1)
        mn_name(c->context, MNPCA_MATRIX_NAME, lead->worst, where);
    else
        snprintf(where, sizeof where, "%zu of the %zu matrices checked", lead->far, c->count);
    mn_names others = {0};
    for (size_t line = 0; line < c->channels.count; line++) {
        const finding found = examine(c, line);
        if (line != lead->line && is_alarming(c, &found))
            mn_add_name(c->context, MNPCA_CHANNEL_NAME, line, &others);
    }
    snprintf(text, size,
             "the input is unlike the training data, so check its units and its source: in %s, %s %s%s%s",
             where, subject, describe_fault(c, lead->line, phrase), others.count ? "; also unusual: " : "",
             mn_end_names(&others));
}

static check plan_check(const mnpca_context *context, const mnpca_model *model,
                        const mnpca_matrices *matrices) {
    const size_t shape[2] = {matrices->rows, matrices->cols};
    check c = {.context = context,
               .levels = model->levels,
               .channels = model->levels->channels,
               .cells = shape[0] * shape[1],
               .total = matrices->count,
               .count = mn_min(matrices->count,
                               mn_min(MOST_CHECKED, ALWAYS_CHECKED + matrices->count / CHECKED_ONE_IN)),
               .doubt = FEW_MATRICES / (double)mn_max(1, model->samples)};
    bool are_planes =
        c.channels.are_columns && c.channels.count == mn_option_size(&model->options, MNPCA_PLANES, 0);
    if (!are_planes && shape[c.channels.are_columns] != c.channels.count)
        c.channels = (mn_channels){0};
    /* Averaging to the training shape could take this much of the spread away. */
    c.detail = fmax(1, sqrt((double)c.cells / (double)(model->input[0] * model->input[1])));
    return c;
}

static mnpca_status run_check(check c, const mnpca_matrices *matrices, char *text, size_t size,
                              mnpca_error *error) {
    size_t width = c.channels.count + 1;
    mn_arena arena = {.context = c.context};
    double *room = mn_doubles(&arena, 1, c.cells + c.count * width * sizeof(mn_line) / sizeof(double));
    if (!room)
        return mn_no_memory(error);
    c.lines = (mn_line *)(room + c.cells);
    for (size_t i = 0; i < c.count; i++)
        mn_measure_lines(matrices, mn_spread_place(i, c.count, c.total), c.channels, room,
                         c.lines + i * width);
    const finding lead = find_lead(&c);
    if (lead.far)
        describe_drift(&c, &lead, text, size);
    mn_arena_free(&arena);
    return MNPCA_OK;
}

mnpca_status mnpca_check_levels(const mnpca_context *context, const mnpca_model *model,
                                const mnpca_matrices *matrices, char *text, size_t size, mnpca_error *error) {
    if (size)
        *text = '\0';
    MN_TRY(mn_check_input(model, matrices, error));
    if (!model->levels || !size)
        return MNPCA_OK;
    check c = plan_check(context, model, matrices);
    MN_TRY(run_check(c, matrices, text, size, error));
    if (!*text || c.count == mn_min(MOST_CHECKED, c.total))
        return MNPCA_OK;
    /* Only an unusual request pays for the closer look that tells its factor better. */
    c.count = mn_min(MOST_CHECKED, c.total);
    return run_check(c, matrices, text, size, error);
}
