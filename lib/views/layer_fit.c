/* Learning the layers from a few images: the lower dictionary, the axes of its responses, and the upper one.
 */
#include <cblas.h>
#include <string.h>

#include "lib/core/random.h"
#include "lib/linalg/dense.h"
#include "lib/views/layers.h"

enum { SAMPLED_IMAGES = 100, IMAGES_PER_TASK = 10 };

typedef struct {
    mn_layers *own;
    const mn_sample *sample;
    uint64_t seed;
    size_t count, map_size;
    float *maps; /* the images' rooted responses */
    double *patches;
    mn_layer_room room;
} fit_job;

static mnpca_status read_image(const mn_run *run, const fit_job *job, size_t i, const mn_layer_room *room) {
    MN_TRY(mn_report(run, 0));
    return mn_read_signal(run, &job->own->signal, job->sample,
                          mn_spread_place(i, job->count, job->sample->count), &room->read);
}

/* Image i's share of the patches, from places of `rows` x `cols` in a signal that is two wider. */
static void sample_patches(fit_job *job, size_t i, const mn_patch_run *layer, size_t rows, size_t cols) {
    for (size_t patch = i; patch < MN_SAMPLED_PATCHES; patch += job->count) {
        size_t row = mn_random(&job->seed) % rows, col = mn_random(&job->seed) % cols;
        for (size_t k = 0; k < layer->cells; k++)
            job->patches[patch * layer->cells + k] =
                layer->signal[row * (cols + 2) + col + layer->offsets[k]];
    }
}

static mnpca_status fit_lower(const mn_run *run, fit_job *job) {
    mn_layers *own = job->own;
    for (size_t i = 0; i < job->count; i++) {
        MN_TRY(read_image(run, job, i, &job->room));
        sample_patches(job, i, &job->room.lower, own->signal.sides[0] - 2, own->signal.sides[1] - 2);
    }
    return mn_fit_dictionary(run, job->patches, own->lower.design.cells, job->seed, &own->lower);
}

static mnpca_status map_task(const mn_run *run, void *state, size_t index) {
    const fit_job *job = state;
    mn_arena arena = mn_arena_new(run);
    mn_layer_room room;
    mn_make_layer_room(&arena, job->own, &room);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    size_t end = mn_min(job->count, (index + 1) * IMAGES_PER_TASK);
    for (size_t i = index * IMAGES_PER_TASK; i < end && status == MNPCA_OK; i++) {
        status = read_image(run, job, i, &room);
        room.halved = job->maps + i * job->map_size;
        mn_run_lower(job->own, &room);
        mn_simd()->take_roots(room.halved, job->map_size);
    }
    mn_arena_free(&arena);
    return status;
}

static mnpca_status fit_axes(const mn_run *run, fit_job *job, mn_arena *scratch) {
    enum { SIZE = MN_LOWER_ATOMS };
    double *vectors = mn_doubles(scratch, SIZE, SIZE), mean[SIZE] = {0}, values[SIZE];
    if (!vectors)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < MN_SAMPLED_PATCHES; i++) {
        size_t place = mn_random(&job->seed) % (job->count * job->map_size / SIZE);
        mn_widen_floats(job->maps + place * SIZE, SIZE, job->patches + i * SIZE);
        mn_add_scaled(mean, 1.0 / MN_SAMPLED_PATCHES, job->patches + i * SIZE, SIZE);
    }
    for (size_t i = 0; i < MN_SAMPLED_PATCHES; i++)
        mn_add_scaled(job->patches + i * SIZE, -1, mean, SIZE);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, SIZE, MN_SAMPLED_PATCHES, 1, job->patches, SIZE, 0,
                vectors, SIZE);
    MN_TRY(mn_all_eigenpairs(run, vectors, SIZE, values));
    for (size_t axis = 0; axis < MN_BETWEEN_AXES; axis++)
        for (size_t k = 0; k < SIZE; k++)
            *mn_panel_entry(&job->own->axes, k, axis) = (float)vectors[(SIZE - 1 - axis) * SIZE + k];
    return MNPCA_OK;
}

static mnpca_status fit_upper(const mn_run *run, fit_job *job, mn_arena *scratch) {
    mn_layers *own = job->own;
    job->maps = mn_allocate(scratch, job->count * job->map_size, sizeof(float));
    if (!job->maps)
        return mn_no_memory(run->error);
    const mn_run mapping = mn_part(run, NULL, 0, 0.4), fitting = mn_part(run, NULL, 0.4, 1);
    MN_TRY(mn_parallel(&mapping, mn_pieces(job->count, IMAGES_PER_TASK), map_task, job));
    MN_TRY(fit_axes(&mapping, job, scratch));
    for (size_t i = 0; i < job->count; i++) {
        mn_pass_up(own, job->maps + i * job->map_size, &job->room);
        sample_patches(job, i, &job->room.upper, own->half[0], own->half[1]);
    }
    return mn_fit_dictionary(&fitting, job->patches, 0, job->seed, &own->upper);
}

static mnpca_status fit_layers(const mn_run *run, fit_job *job, bool needs_upper, mn_arena *scratch) {
    const mn_run lower = mn_part(run, NULL, 0, 0.2), upper = mn_part(run, NULL, 0.2, 1);
    job->patches = mn_doubles(scratch, MN_SAMPLED_PATCHES, job->own->upper.design.cells);
    mn_make_layer_room(scratch, job->own, &job->room);
    if (scratch->failed)
        return mn_no_memory(run->error);
    MN_TRY(fit_lower(&lower, job));
    return needs_upper ? fit_upper(&upper, job, scratch) : MNPCA_OK;
}

mnpca_status mn_fit_layers(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                           mn_lens *lens) {
    mn_layers *own = lens->state = mn_allocate(arena, 1, sizeof *own);
    if (!own)
        return mn_no_memory(run->error);
    *own = mn_plan_layers(lens->frame);
    own->lower = mn_dictionary_new(arena, own->lower.design);
    own->axes = mn_panels_new(arena, MN_LOWER_ATOMS, MN_BETWEEN_AXES);
    own->upper = mn_dictionary_new(arena, own->upper.design);
    const mn_run measuring = mn_part(run, NULL, 0, 0);
    MN_TRY(mn_fit_signal(&measuring, sample, arena, &own->signal));
    fit_job job = {.own = own,
                   .sample = sample,
                   .seed = seed,
                   .count = mn_min(SAMPLED_IMAGES, sample->count),
                   .map_size = own->half[0] * own->half[1] * MN_LOWER_ATOMS};
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = fit_layers(run, &job, mn_needs_upper(lens), &scratch);
    mn_arena_free(&scratch);
    return status;
}

double mn_layer_fit_bytes(const mn_layers *own, size_t count, size_t threads) {
    double maps = sizeof(float) *
                  (double)(mn_min(SAMPLED_IMAGES, count) * own->half[0] * own->half[1] * MN_LOWER_ATOMS);
    double room = mn_layer_room_bytes(own) + mn_signal_cost(&own->signal).batch_bytes;
    return maps + (double)(threads + 1) * room + mn_dictionary_fit_bytes(own->upper.design);
}
