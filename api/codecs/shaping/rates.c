#include "api/codecs/shaping/rates.h"

enum { LEAST_MEASURED_STEPS = 64 };

/* Factors. Phones miss the rate they are asked for by a few per cent, and one run by more. */
#define SAME_RATE 1.05
#define SAME_AS_RECORDING 1.3
#define FAR_SLOWER 2.5

static bool is_within(double rate, double other, double factor) {
    return rate <= other * factor && other <= rate * factor;
}

static double rounded(double rate) {
    double scale = pow(10, 4 - floor(log10(rate)));
    return round(rate * scale) / scale;
}

static bool check_asked_rate(api_reading *reading, const api_rates *rates) {
    double asked = reading->options->rate;
    return asked == 0 || is_within(asked, rates->wanted, SAME_RATE) ||
           is_within(asked, rates->own, SAME_RATE) ||
           API_BAD(
               reading->scope, "invalid_option", "rate",
               "rate is %g, but the model takes %g steps a second and the recording has %.4g; give rate=%g",
               asked, rates->wanted, rates->own, rates->wanted);
}

bool api_find_rates(const api_timeline *line, api_rates *rates) {
    api_reading *reading = line->reading;
    double asked = reading->options->rate, remembered = json_number_value(api_remembered(reading, "rate"));
    double expected = remembered > 0 ? remembered : asked, measured = api_rate_of(line, expected);
    reading->state.has_time = true;
    rates->own = measured > 0 && isnormal(measured) ? measured : asked;
    rates->wanted = expected > 0 || reading->model_shape || rates->own == 0 ? expected : rounded(rates->own);
    rates->resamples =
        asked > 0 || api_is_auto(reading->options) || json_is_true(api_remembered(reading, "resamples"));
    if (rates->wanted > 0 && isfinite(rates->wanted))
        api_remember(reading, "rate", api_json_number(rates->wanted));
    if (rates->wanted > 0 && rates->resamples)
        api_remember(reading, "resamples", json_true());
    return check_asked_rate(reading, rates);
}

/* A table may join recordings of several rates. */
static double rate_of_run(const api_timeline *line, double usual, size_t first, size_t end) {
    if (!line->clock.times || !line->is_fine || end - first < LEAST_MEASURED_STEPS)
        return usual;
    size_t moves = end - first - 1;
    for (size_t step = first + 1; step < end; step++)
        moves += api_lost_before(line, step);
    double own =
        usual * line->period * (double)moves / (line->clock.times[end - 1] - line->clock.times[first]);
    return !isnormal(own) || is_within(own, usual, SAME_AS_RECORDING) ? usual : own;
}

double api_stride_of(const api_timeline *line, const api_rates *rates, size_t first, size_t end) {
    if (rates->own == 0 || !(rates->wanted > 0))
        return 1;
    double own = rate_of_run(line, rates->own, first, end);
    if (is_within(own, rates->wanted, SAME_RATE))
        return 1;
    if (!rates->resamples)
        api_warn(line->reading->found,
                 "a recording has a sampling rate of %.3g steps a second, but the model's is %.3g, so its "
                 "windows span another time; give rate=%g to resample it",
                 own, rates->wanted, rates->wanted);
    else if (own * FAR_SLOWER < rates->wanted)
        api_warn(line->reading->found,
                 "a recording was resampled from a rate of %.3g steps a second to %.3g, and lacks the faster "
                 "movements",
                 own, rates->wanted);
    return rates->resamples ? own / rates->wanted : 1;
}
