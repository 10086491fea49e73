/* The family of layers.h: the lower layer's responses pooled over a grid, and the upper's over the whole,
 * over a grid, and as a maximum. Each is the root of that. */
#include <string.h>

#include "lib/views/layers.h"

enum { LEAST_SIDE = 8, MOST_CHANNELS = 512, STROKE_GRID = 4, PART_GRID = 3, PART_POOLS = PART_GRID + 1 };

static bool suits(const mn_frame *frame) {
    return mn_min(frame->shape[0], frame->shape[1] / frame->planes) >= LEAST_SIDE &&
           frame->planes <= MOST_CHANNELS;
}

static size_t view_size(const mn_lens *lens, size_t part) {
    (void)lens;
    if (part == MN_STROKES)
        return (size_t)STROKE_GRID * STROKE_GRID * MN_LOWER_ATOMS;
    return (size_t)MN_UPPER_ATOMS * (part == MN_PARTS_GRIDDED ? PART_GRID * PART_GRID : 1);
}

static mn_view_cost cost(const mn_lens *lens, size_t count, size_t threads) {
    const mn_layers own = mn_plan_layers(lens->frame);
    mn_view_cost total = mn_signal_cost(&own.signal);
    double upper = mn_dictionary_flops(own.upper.design) + (double)MN_LOWER_ATOMS * MN_BETWEEN_AXES;
    total.flops += (double)own.signal.length *
                   (mn_dictionary_flops(own.lower.design) + mn_needs_upper(lens) * upper / 4);
    total.batch_bytes += mn_layer_room_bytes(&own);
    total.fitting_bytes += mn_layer_fit_bytes(&own, count, threads);
    total.state_bytes +=
        sizeof own + mn_dictionary_bytes(own.lower.design) + 2 * mn_dictionary_bytes(own.upper.design);
    return total;
}

/* Along one side, each with a weight for every place: the strokes' bells, the parts' bells, and the mean. */
static float *bells_of(const mn_layers *own, const mn_layer_room *room, int axis, size_t first) {
    return room->bells + (size_t)axis * own->half[0] * (STROKE_GRID + PART_POOLS) + first * own->half[axis];
}

static void fill_bells(const mn_layers *own, const mn_layer_room *room) {
    for (int axis = 0; axis < 2; axis++) {
        size_t places = own->half[axis];
        mn_fill_bells(STROKE_GRID, places, bells_of(own, room, axis, 0));
        mn_fill_bells(PART_GRID, places, bells_of(own, room, axis, STROKE_GRID));
        for (size_t place = 0; place < places; place++)
            bells_of(own, room, axis, STROKE_GRID + PART_GRID)[place] = 1 / (float)places;
    }
}

static void write_roots(float *values, size_t count, double *out) {
    mn_simd()->take_roots(values, count);
    mn_widen_floats(values, count, out);
}

/* Pools `cols` numbers of each row of `across`, from `first` on, by some of the bells down. */
static void pool_down(const mn_layers *own, const mn_layer_room *room, size_t bell, size_t bells,
                      mn_panels across, double *out) {
    mn_multiply(bells_of(own, room, 0, bell), bells, own->half[0], &across, 0, room->pooled);
    write_roots(room->pooled, bells * across.cols, out);
}

static void view_strokes(const mn_layers *own, const mn_layer_room *room, double *out) {
    const size_t width = (size_t)STROKE_GRID * MN_LOWER_ATOMS, cols = own->half[1];
    for (size_t row = 0; row < own->half[0]; row++) {
        const mn_panels responses =
            mn_panels_over(room->halved + row * cols * MN_LOWER_ATOMS, cols, MN_LOWER_ATOMS);
        mn_multiply(bells_of(own, room, 1, 0), STROKE_GRID, cols, &responses, 0, room->across + row * width);
    }
    pool_down(own, room, 0, STROKE_GRID, mn_panels_over(room->across, own->half[0], width), out);
}

static void view_parts(const mn_layers *own, const mn_layer_room *room, double *const out[MN_MOST_PARTS]) {
    const size_t width = (size_t)PART_POOLS * MN_UPPER_ATOMS, rows = own->half[0], cols = own->half[1];
    float peaks[MN_UPPER_ATOMS] = {0};
    mn_simd()->take_roots(room->halved, rows * cols * MN_LOWER_ATOMS);
    mn_pass_up(own, room->halved, room);
    mn_simd()->whiten_patches(&room->upper, rows * (cols + 2) - 2);
    const mn_panels responses = mn_panels_over(room->rows, cols, MN_UPPER_ATOMS);
    for (size_t row = 0; row < rows; row++) {
        mn_simd()->respond(&room->upper, row * (cols + 2), cols,
                           &(mn_pooled){.map = room->rows, .peaks = peaks});
        mn_multiply(bells_of(own, room, 1, STROKE_GRID), PART_POOLS, cols, &responses, 0,
                    room->across + row * width);
    }
    mn_panels gridded = mn_panels_over(room->across, rows, width), whole = gridded;
    gridded.cols = (size_t)PART_GRID * MN_UPPER_ATOMS;
    whole.values += gridded.cols;
    whole.cols = MN_UPPER_ATOMS;
    if (out[MN_PARTS_GRIDDED])
        pool_down(own, room, STROKE_GRID, PART_GRID, gridded, out[MN_PARTS_GRIDDED]);
    if (out[MN_PARTS_WHOLE])
        pool_down(own, room, STROKE_GRID + PART_GRID, 1, whole, out[MN_PARTS_WHOLE]);
    if (out[MN_PARTS_TOP])
        write_roots(peaks, MN_UPPER_ATOMS, out[MN_PARTS_TOP]);
}

static mnpca_status view_images(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch,
                                mn_layer_room *room) {
    const mn_layers *own = lens->state;
    fill_bells(own, room);
    for (size_t i = 0; i < batch->count; i++) {
        double *out[MN_MOST_PARTS];
        for (size_t part = 0; part < MN_MOST_PARTS; part++)
            out[part] = batch->out[part] ? batch->out[part] + i * view_size(lens, part) : NULL;
        MN_TRY(mn_read_signal(run, &own->signal, batch->sample, batch->first + i, &room->read));
        mn_run_lower(own, room);
        if (out[MN_STROKES])
            view_strokes(own, room, out[MN_STROKES]);
        if (mn_needs_upper(lens))
            view_parts(own, room, out);
    }
    return MNPCA_OK;
}

static mnpca_status apply(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch) {
    mn_arena arena = mn_arena_new(run);
    mn_layer_room room;
    mn_make_layer_room(&arena, lens->state, &room);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : view_images(run, lens, batch, &room);
    mn_arena_free(&arena);
    return status;
}

static void walk(mn_stream *stream, mn_lens *lens) {
    if (mn_is_reading(stream))
        lens->state = mn_make_structure(stream, sizeof(mn_layers));
    mn_layers *own = lens->state;
    if (!own)
        return;
    if (mn_is_reading(stream))
        *own = mn_plan_layers(lens->frame);
    mn_walk_signal(stream, &own->signal);
    mn_walk_dictionary(stream, own->lower.design, &own->lower);
    if (!mn_needs_upper(lens))
        return;
    mn_walk_panels(stream, &own->axes, MN_LOWER_ATOMS, MN_BETWEEN_AXES);
    mn_walk_dictionary(stream, own->upper.design, &own->upper);
}

static void show_layer(mn_listing *listing, const char *name, const mn_dictionary *dictionary) {
    mn_show_mark(listing, name, MNPCA_OBJECT);
    mn_show_dictionary(listing, dictionary);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}

static void show(mn_listing *listing, const mn_lens *lens) {
    const mn_layers *own = lens->state;
    mn_show_mark(listing, "layers", MNPCA_OBJECT);
    mn_show_signal(listing, &own->signal);
    show_layer(listing, "lower", &own->lower);
    if (mn_needs_upper(lens)) {
        mn_show_panels(listing, "axes", &own->axes);
        show_layer(listing, "upper", &own->upper);
    }
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}

const mn_view_family mn_layer_views = {.kind = MN_FOR_IMAGES,
                                       .needs = "both sides of at least 8, and at most 512 channels",
                                       .suits = suits,
                                       .rounding = MN_FLOAT_ROUNDING,
                                       .softness = MN_USUAL_SOFTNESS,
                                       .size = view_size,
                                       .cost = cost,
                                       .fit = mn_fit_layers,
                                       .apply = apply,
                                       .walk = walk,
                                       .show = show};
