#include "lib/pipeline/auto.h"

#include "lib/kernel/screening.h"
#include "lib/prepare/smoothness.h"
#include "lib/prepare/unevenness.h"
#include "lib/views/viewer.h"

enum {
    MOST_READINGS = 3,
    SERIES_ASPECT = 3,   /* from this ratio of the sides on, a matrix is likelier a series than an image */
    DOUBTFUL_ASPECT = 2, /* below this, time may run along the shorter side... */
    ENOUGH_STEPS = 16    /* ...as it may if that has so many steps */
};

/* Channels whose spreads or levels differ by this factor are standardised. */
#define UNEVEN_CHANNELS 2.0

/* One way to see the matrices. */
typedef struct {
    mn_view_kind kind;
    mnpca_time_axis time_axis;
} reading;

static unsigned suitable_views(const mnpca_options *options, const mn_workload *work, reading seen) {
    mnpca_options timed = *options;
    mn_put_both(&timed, MNPCA_TIME_AXIS, seen.time_axis);
    const mn_frame frame = mn_frame_of(&timed, work->rows, work->cols);
    return mn_suitable_views(&frame) & mn_views_of_kind(seen.kind);
}

/* Those that the shape allows, the likeliest first. A time axis that the user gave says that they are series.
 */
static size_t list_readings(const mnpca_options *options, const mn_workload *work,
                            reading found[MOST_READINGS]) {
    size_t planes = mn_option_size(options, MNPCA_PLANES, 0), rows = work->rows, cols = work->cols / planes;
    size_t shorter = mn_min(rows, cols), longer = mn_max(rows, cols), count = 0;
    const reading image = {MN_FOR_IMAGES, MNPCA_LONGER_SIDE};
    const reading along = {MN_FOR_SERIES, rows > cols ? MNPCA_FIRST_AXIS : MNPCA_SECOND_AXIS};
    const reading across = {MN_FOR_SERIES, rows > cols ? MNPCA_SECOND_AXIS : MNPCA_FIRST_AXIS};
    reading wanted[MOST_READINGS] = {image, along, across};
    size_t most = shorter >= ENOUGH_STEPS || longer < DOUBTFUL_ASPECT * shorter ? 3 : 2;
    if (mn_given(options, MNPCA_TIME_AXIS)) {
        wanted[0] = (reading){MN_FOR_SERIES, (mnpca_time_axis)mn_option_size(options, MNPCA_TIME_AXIS, 0)};
        most = 1;
    } else if (planes > 1 && suitable_views(options, work, image)) {
        most = 1;
    } else if (longer >= SERIES_ASPECT * shorter) {
        wanted[0] = along;
        wanted[1] = image;
    }
    for (size_t i = 0; i < most; i++)
        if (suitable_views(options, work, wanted[i]))
            found[count++] = wanted[i];
    return count;
}

/* Without targets, nothing chooses among the views, so only those that are meant to be mixed serve. */
static unsigned views_for(const mnpca_options *options, const mn_workload *work, reading seen) {
    unsigned own = suitable_views(options, work, seen);
    if (!mn_target_width(work))
        return MN_BIT(MNPCA_VIEW_CELLS) | (seen.kind == MN_FOR_ANY ? 0 : own);
    return own | suitable_views(options, work, (reading){MN_FOR_ANY, seen.time_axis});
}

static size_t method_on_views(bool is_supervised) {
    size_t method = 0;
    while (!mn_methods[method]->uses_views || (mn_methods[method]->supervised != NULL) != is_supervised)
        method++;
    return method;
}

unsigned mnpca_method_traits(const mnpca_options *options) {
    double named[2] = {0};
    mnpca_get(options, MNPCA_METHOD, named);
    const mn_method *method = mn_methods[(size_t)named[0]];
    if (named[0] == MNPCA_AUTO_METHOD)
        return MNPCA_TAKES_TARGETS | MNPCA_ALWAYS_HOLDS_OUT;
    if (method->supervised)
        return MNPCA_TAKES_TARGETS;
    return method->uses_views ? MNPCA_ALWAYS_HOLDS_OUT : 0;
}

bool mn_pick_method(mnpca_options *options, const mnpca_answers *answers) {
    size_t method = mn_option_size(options, MNPCA_METHOD, 0);
    if (method == MNPCA_AUTO_METHOD) {
        mn_put_both(options, MNPCA_METHOD, (double)method_on_views(answers->labels || answers->targets));
        if (!mn_given(options, MNPCA_NOVELTY))
            mn_put_both(options, MNPCA_NOVELTY, true);
    }
    bool leaves_views_open = method == MNPCA_AUTO_METHOD || method == method_on_views(false);
    return leaves_views_open && !mn_given(options, MNPCA_VIEWS);
}

void mn_allow_likely_views(mnpca_options *options, const mn_workload *work) {
    reading readings[MOST_READINGS] = {{MN_FOR_ANY, MNPCA_LONGER_SIDE}};
    list_readings(options, work, readings);
    mn_put_both(options, MNPCA_VIEWS, views_for(options, work, readings[0]));
}

static void take_reading(const mn_workload *work, reading seen, mnpca_options *options) {
    mn_put_both(options, MNPCA_VIEWS, views_for(options, work, seen));
    if (seen.kind == MN_FOR_SERIES)
        mn_put_both(options, MNPCA_TIME_AXIS, seen.time_axis);
}

static mnpca_status pick_reading(const mn_run *run, const mn_sample *sample, const mn_workload *work,
                                 const mnpca_options *options, reading *chosen) {
    reading readings[MOST_READINGS] = {{MN_FOR_ANY, MNPCA_LONGER_SIDE}};
    size_t count = list_readings(options, work, readings);
    *chosen = readings[0];
    if (!mn_target_width(work)) {
        bool are_images = true;
        if (count > 1 && chosen->kind == MN_FOR_IMAGES)
            MN_TRY(mn_are_smooth(run, sample, &are_images));
        *chosen = readings[!are_images];
        return MNPCA_OK;
    }
    /* A less likely reading must cut the held-out error by about two of its standard errors. */
    double bar = INFINITY, least_gain = 1 / sqrt((double)mn_min(MN_SCREENED, sample->count));
    for (size_t i = 0; i < count && count > 1; i++) {
        const mn_run part = mn_share(run, i, 1, count);
        mnpca_options tried = *options;
        take_reading(work, readings[i], &tried);
        mn_put_both(&tried, MNPCA_VIEWS, suitable_views(options, work, readings[i]));
        double error = 0;
        MN_TRY(mn_screen_options(&part, sample, &tried, &error));
        if (error < bar) {
            bar = (1 - least_gain) * error;
            *chosen = readings[i];
        }
    }
    return MNPCA_OK;
}

/* The series' own views even out their channels in any case. This is for the others. */
static mnpca_status even_out_channels(const mn_run *run, const mn_sample *sample, const mn_workload *work,
                                      mnpca_options *options) {
    bool are_columns = mn_frame_of(options, work->rows, work->cols).time_runs_down;
    mn_unevenness found[2];
    MN_TRY(mn_measure_unevenness(run, sample, found));
    if (found[are_columns].scales > UNEVEN_CHANNELS || found[are_columns].offsets > 2 * UNEVEN_CHANNELS)
        mn_put_both(options, MNPCA_STANDARDIZE, are_columns ? MNPCA_BY_COLUMN : MNPCA_BY_ROW);
    return MNPCA_OK;
}

mnpca_status mn_settle_auto(const mn_run *run, const mn_sample *sample, const mn_workload *work,
                            mnpca_options *options) {
    const mn_run measuring = mn_part(run, NULL, 1, 1);
    reading chosen;
    MN_TRY(pick_reading(run, sample, work, options, &chosen));
    take_reading(work, chosen, options);
    if (mn_given(options, MNPCA_STANDARDIZE) || chosen.kind == MN_FOR_ANY)
        return MNPCA_OK;
    mn_put_both(options, MNPCA_STANDARDIZE, MNPCA_AS_GIVEN);
    return chosen.kind == MN_FOR_SERIES ? even_out_channels(&measuring, sample, work, options) : MNPCA_OK;
}
