#include "api/codecs/shaping/recording.h"

#include "api/codecs/reading/roles.h"
#include "api/codecs/shaping/gaps.h"
#include "api/codecs/shaping/trend.h"

/* A clock may restart with each recording: once in so many steps at most. */
enum { CLOCK_RESTARTS = 8 };

api_recording api_recording_in(api_reading *reading, const api_tensor *tensor) {
    api_axis axes[API_MAX_RANK] = {{1, 0}, {1, 0}};
    api_list_axes(tensor, axes);
    size_t asked = reading->options->sample_axis;
    bool is_last = asked ? asked == API_SAMPLES_LAST : api_remembers(reading, "time_axis", "last");
    bool time_last = tensor->rank == 2 && tensor->origin != API_FROM_SOUND && (is_last || axes[0].size == 1);
    return (api_recording){.line = {.reading = reading,
                                    .count = axes[time_last].size,
                                    .clock = time_last ? (api_clock){0} : tensor->clock},
                           .data = tensor->data,
                           .type = tensor->type,
                           .time = axes[time_last],
                           .channels = axes[!time_last]};
}

static api_line channel_line(const api_recording *r, size_t channel) {
    return (api_line){r->data + channel * r->channels.stride * mnpca_type_size(r->type), r->type, r->time};
}

static bool starts_with_a_clock(const api_recording *r) {
    if (r->channels.size < 2 || r->time.size < API_LEAST_TIMED_STEPS)
        return false;
    const api_line first = channel_line(r, 0);
    size_t restarts = 0;
    for (size_t step = 1; step < r->time.size; step++) {
        if (api_number_at(first, step) > api_number_at(first, step - 1))
            continue;
        if (api_joint_before(&r->line, step) == API_GOES_ON)
            return false;
        restarts++;
    }
    return restarts * CLOCK_RESTARTS <= r->time.size;
}

bool api_find_leading_clock(api_recording *r) {
    api_reading *reading = r->line.reading;
    if (!starts_with_a_clock(r))
        return true;
    const api_line first = channel_line(r, 0);
    const api_trend trend = api_trend_of(first);
    bool keeps_time = api_is_steady(&trend) && trend.moves + 1 == r->time.size;
    r->data = channel_line(r, 1).data;
    r->channels.size--;
    if (!reading->model_shape) {
        api_recast_channel(reading, 0, keeps_time ? API_TIME : API_SKIPPED, API_RISES_STEADILY);
        api_warn(reading->found, "the first column of numbers only rises, so it was passed over as the time; "
                                 "if it is a channel, put another first");
    }
    api_buffer *times = keeps_time ? api_buffer_sized(reading->scope, r->time.size * sizeof(double)) : NULL;
    for (size_t step = 0; times && step < r->time.size; step++)
        ((double *)(void *)times->data)[step] = api_number_at(first, step);
    r->line.clock.times = times ? (double *)(void *)times->data : NULL;
    return times || !keeps_time;
}

bool api_has_gaps(const api_recording *r, size_t first, size_t end) {
    for (size_t step = first + 1; step < end; step++)
        if (api_lost_before(&r->line, step))
            return true;
    bool may_have_nan = r->type == MNPCA_FLOAT64 || r->type == MNPCA_FLOAT32 || r->type == MNPCA_FLOAT16;
    for (size_t channel = 0; channel < r->channels.size && may_have_nan; channel++) {
        const api_line line = channel_line(r, channel);
        for (size_t step = first; step < end; step++)
            if (!isfinite(api_number_at(line, api_row_of(&r->line, step))))
                return true;
    }
    return false;
}

static bool append_step(const api_recording *r, size_t step, bool is_lost, api_buffer *out,
                        api_buffer *origins) {
    size_t channels = r->channels.size, row = api_row_of(&r->line, step);
    if (!api_reserve(out, channels * sizeof(double)))
        return false;
    double *values = (double *)(void *)(out->data + out->size);
    const api_line cells = {r->data + row * r->time.stride * mnpca_type_size(r->type), r->type, r->channels};
    for (size_t channel = 0; channel < channels; channel++)
        values[channel] = is_lost ? NAN : api_number_at(cells, channel);
    out->size += channels * sizeof(double);
    return api_append(origins, &step, sizeof step) && api_checkpoint(out->scope, channels * sizeof(double));
}

bool api_copy_steps(const api_recording *r, size_t first, size_t end, size_t longest, api_buffer *out,
                    api_buffer *origins, api_gap_count *gaps) {
    size_t start = out->size;
    origins->size = 0;
    for (size_t step = first; step < end; step++) {
        for (size_t lost = step > first ? api_lost_before(&r->line, step) : 0; lost > 0; lost--)
            if (!append_step(r, step - 1, true, out, origins))
                return false;
        if (!append_step(r, step, false, out, origins))
            return false;
    }
    double *values = (double *)(void *)(out->data + start);
    for (size_t channel = 0; channel < r->channels.size; channel++)
        gaps->filled += api_fill_gaps(values + channel, origins->size / sizeof(size_t), r->channels.size,
                                      longest, &gaps->left);
    return true;
}
