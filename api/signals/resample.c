#include "api/signals/resample.h"

enum { POINTS_PER_LOBE = 512 };

size_t api_resampled_steps(size_t steps, double stride) {
    /* The slack keeps a last step that only rounding puts past the end. */
    return (size_t)fmin(0x1p48, (double)(steps - 1) / stride + 1e-6) + 1;
}

/* One side of the sinc, under a Hann window. */
static void tabulate(size_t lobes, double *table) {
    size_t end = lobes * POINTS_PER_LOBE;
    table[0] = 1;
    for (size_t k = 1; k < end; k++) {
        double angle = M_PI * (double)k / POINTS_PER_LOBE;
        table[k] = k % POINTS_PER_LOBE ? sin(angle) / angle * (1 + cos(angle / (double)lobes)) / 2 : 0;
    }
    table[end] = table[end + 1] = 0;
}

/* Past its ends the signal is turned about them, which keeps a trend straight. */
static void add_step(api_signal signal, ptrdiff_t step, double weight, double *sums) {
    ptrdiff_t last = (ptrdiff_t)signal.steps - 1, edge = step < 0 ? 0 : step > last ? last : step;
    ptrdiff_t mirrored = 2 * edge - step;
    mirrored = mirrored < 0 ? 0 : mirrored > last ? last : mirrored;
    const double *at_edge = signal.values + (size_t)edge * signal.channels;
    const double *inside = signal.values + (size_t)mirrored * signal.channels;
    for (size_t channel = 0; channel < signal.channels; channel++)
        sums[channel] += weight * (step == edge ? inside[channel] : 2 * at_edge[channel] - inside[channel]);
}

static void filter_at(api_signal signal, double centre, double width, size_t lobes, const double *table,
                      double *out) {
    double reach = (double)lobes * width, density = POINTS_PER_LOBE / width, total = 0;
    memset(out, 0, signal.channels * sizeof *out);
    for (ptrdiff_t step = (ptrdiff_t)ceil(centre - reach); (double)step <= centre + reach; step++) {
        double place = fabs((double)step - centre) * density;
        size_t below = (size_t)place;
        double weight = table[below] + (place - (double)below) * (table[below + 1] - table[below]);
        total += weight;
        if (weight != 0)
            add_step(signal, step, weight, out);
    }
    for (size_t channel = 0; channel < signal.channels; channel++)
        out[channel] /= total;
}

bool api_resample(api_signal signal, double stride, size_t lobes, api_buffer *out) {
    api_scope *scope = out->scope;
    size_t steps = api_resampled_steps(signal.steps, stride), step_bytes = signal.channels * sizeof(double);
    if ((double)steps * (double)signal.channels > (double)scope->limits->body)
        return api_too_large(scope, "the resampled recording");
    api_buffer *table = api_buffer_sized(scope, (lobes * POINTS_PER_LOBE + 2) * sizeof(double));
    if (!table || !api_reserve(out, steps * step_bytes))
        return false;
    tabulate(lobes, (double *)(void *)table->data);
    double width = fmax(1, fmin(stride, (double)signal.steps));
    for (size_t k = 0; k < steps && api_checkpoint(scope, (size_t)width * lobes * signal.channels); k++) {
        filter_at(signal, (double)k * stride, width, lobes, (double *)(void *)table->data,
                  (double *)(void *)(out->data + out->size));
        out->size += step_bytes;
    }
    api_buffer_free(table);
    return !scope->fault.status;
}
