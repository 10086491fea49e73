#include "lib/kernel/kernel.h"

#include "lib/linalg/dense.h"

enum { AMONG_TASK = 2 * MN_WHOLE_TILES /* rows of the landmarks' own matrix */ };

/* Room for the views of a few matrices, and for their [x, |z|^2, 1] in one view at a time. */
typedef struct {
    mn_arena arena;
    size_t step;
    double *views[MN_MOST_VIEWS];
    float *whole, *points;
    float *sums;
} kernel_room;

static size_t point_stride(const mn_term *term) {
    return mn_whole_panels(term->dims) + MN_POINT_EXTRA;
}

static mnpca_status make_room(const mn_run *run, const mn_kernel *kernel, size_t count, kernel_room *room) {
    *room = (kernel_room){.arena = mn_arena_new(run)};
    room->step = mn_min(count, mn_views_per_step(kernel->viewer));
    size_t largest = 0, widest = 0;
    for (const mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++) {
        room->views[term->view] = mn_doubles(&room->arena, room->step, term->size);
        largest = mn_max(largest, term->axes.values ? term->size : 0);
        widest = mn_max(widest, point_stride(term));
    }
    room->whole = mn_allocate(&room->arena, room->step * largest, sizeof(float));
    room->points = mn_allocate(&room->arena, room->step * widest, sizeof(float));
    room->sums = mn_product_rows(&room->arena, room->step, kernel->landmark_count);
    if (room->arena.failed)
        return mn_no_memory(run->error);
    return MNPCA_OK;
}

/* Overwrites the view's values. */
static void embed(const mn_term *term, double radius, double *views, size_t count, const kernel_room *room) {
    size_t size = term->size, stride = point_stride(term);
    bool cut = term->axes.values;
    for (size_t i = 0; i < count; i++) {
        double *z = views + i * size;
        mn_add_scaled(z, -1, term->centre, size);
        if (term->factors)
            mn_simd()->multiply(z, term->factors, size);
        mn_simd()->scale(z, size, term->scale);
        mn_shorten(z, size, radius);
        mn_simd()->narrow(z, size, cut ? room->whole + i * size : room->points + i * stride);
    }
    if (cut)
        mn_simd()->panel_product(room->whole, count, size, &term->axes, 0, room->points, stride);
    for (size_t i = 0; i < count; i++) {
        room->points[i * stride + term->dims] = (float)mn_dot(views + i * size, views + i * size, size);
        room->points[i * stride + term->dims + 1] = 1;
    }
}

static void store_landmark(const mn_term *term, const float *point, size_t place) {
    const mn_panels *landmarks = &term->landmarks;
    double sharpness = term->sharpness, factor = sharpness > 0 ? sharpness : term->weight;
    for (size_t k = 0; k < term->dims; k++)
        *mn_panel_entry(landmarks, k, place) = (float)(factor * point[k]);
    if (sharpness == 0)
        return;
    *mn_panel_entry(landmarks, term->dims, place) = (float)(-sharpness / 2);
    *mn_panel_entry(landmarks, term->dims + 1, place) =
        (float)(log(term->weight) - sharpness / 2 * point[term->dims]);
}

/* Undoes store_landmark, which spares computing the views again. */
static void recall_landmark(const mn_term *term, size_t place, float *point) {
    const mn_panels *landmarks = &term->landmarks;
    double sharpness = term->sharpness, inverse = 1 / (sharpness > 0 ? sharpness : term->weight);
    for (size_t k = 0; k < term->dims; k++)
        point[k] = (float)(inverse * *mn_panel_entry(landmarks, k, place));
    double folded = *mn_panel_entry(landmarks, term->dims + 1, place);
    point[term->dims] = sharpness > 0 ? (float)(2 * inverse * (log(term->weight) - folded)) : 0;
    point[term->dims + 1] = 1;
}

typedef struct {
    const mn_kernel *kernel;
    const mn_sample *sample;
    size_t first, count;
    /* With neither of these, the matrices become the landmarks. */
    double *out;
    float *by_term;
    mn_landmark_picks picks;
    const int32_t *as_landmarks; /* where the sample's matrices are among those; may be NULL */
} block_job;

static void add_term(const mn_term *term, const kernel_room *room, size_t count, bool is_first) {
    unsigned how = (term->sharpness > 0 ? MN_EXPONENTIATE : 0) | (is_first ? 0 : MN_ACCUMULATE);
    mn_multiply(room->points, count, point_stride(term), &term->landmarks, how, room->sums);
}

static void widen_sums(const kernel_room *room, size_t count, size_t landmarks, double *out) {
    for (size_t i = 0; i < count; i++)
        mn_widen_floats(room->sums + i * mn_whole_panels(landmarks), landmarks, out + i * landmarks);
}

static void write_term(const block_job *job, const mn_term *term, const kernel_room *room, size_t done,
                       size_t count) {
    const mn_kernel *kernel = job->kernel;
    size_t width = job->picks.count + 1;
    float inverse = (float)(1 / term->weight);
    add_term(term, room, count, true);
    for (size_t i = 0; i < count; i++) {
        const float *values = room->sums + i * mn_whole_panels(kernel->landmark_count);
        float *out =
            job->by_term + ((done + i) * kernel->term_count + (size_t)(term - kernel->terms)) * width;
        for (size_t k = 0; k < job->picks.count; k++)
            out[k] = inverse * values[job->picks.places[k]];
        out[job->picks.count] = term->sharpness > 0 ? 1 : room->points[i * point_stride(term) + term->dims];
    }
}

static mnpca_status take_step(const mn_run *run, const block_job *job, const kernel_room *room, size_t done,
                              bool *tied) {
    const mn_kernel *kernel = job->kernel;
    size_t count = mn_min(room->step, job->count - done), landmarks = kernel->landmark_count;
    if (!job->as_landmarks)
        MN_TRY(
            mn_compute_views(run, kernel->viewer, job->sample, job->first + done, count, room->views, tied));
    for (const mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++) {
        if (job->as_landmarks)
            for (size_t i = 0; i < count; i++)
                recall_landmark(term, (size_t)job->as_landmarks[job->first + done + i],
                                room->points + i * point_stride(term));
        else
            embed(term, kernel->radius, room->views[term->view], count, room);
        if (job->out)
            add_term(term, room, count, term == kernel->terms);
        else if (job->by_term)
            write_term(job, term, room, done, count);
        else
            for (size_t i = 0; i < count; i++)
                store_landmark(term, room->points + i * point_stride(term), job->first + done + i);
    }
    if (job->out)
        widen_sums(room, count, landmarks, job->out + done * landmarks);
    return MNPCA_OK;
}

static mnpca_status run_block(const mn_run *run, const block_job *job, bool *tied) {
    kernel_room room;
    mnpca_status status = make_room(run, job->kernel, job->count, &room);
    for (size_t done = 0; done < job->count && status == MNPCA_OK; done += room.step) {
        const mn_run part = mn_share(run, done, 0, job->count);
        if (done)
            status = mn_report(&part, 0);
        if (status == MNPCA_OK)
            status = take_step(&part, job, &room, done, tied ? tied + done : NULL);
    }
    mn_arena_free(&room.arena);
    return status;
}

mnpca_status mn_kernel_values(const mn_run *run, const mn_kernel *kernel, const mn_sample *sample,
                              size_t first, size_t count, double *out, bool *tied) {
    block_job job = {.kernel = kernel, .sample = sample, .first = first, .count = count};
    job.out = out;
    return run_block(run, &job, tied);
}

/* A linear term's landmarks do not keep their lengths. */
static bool has_linear_term(const mn_kernel *kernel) {
    for (const mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++)
        if (term->sharpness == 0)
            return true;
    return false;
}

mnpca_status mn_term_values(const mn_run *run, const mn_kernel *kernel, mn_landmark_picks picks,
                            const mn_sample *sample, const int32_t *as_landmarks, size_t first, size_t count,
                            float *out) {
    block_job job = {.kernel = kernel, .sample = sample, .first = first, .count = count, .picks = picks};
    job.by_term = out;
    job.as_landmarks = has_linear_term(kernel) ? NULL : as_landmarks;
    return run_block(run, &job, NULL);
}

static mnpca_status landmark_task(const mn_run *run, void *state, size_t index) {
    block_job own = *(const block_job *)state;
    own.first = index * MN_KERNEL_TASK;
    own.count = mn_min(MN_KERNEL_TASK, own.count - own.first);
    return run_block(run, &own, NULL);
}

mnpca_status mn_set_landmarks(const mn_run *run, const mn_sample *landmarks, mn_arena *arena,
                              mn_kernel *kernel) {
    kernel->landmark_count = landmarks->count;
    for (mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++)
        term->landmarks = mn_panels_new(arena, term->dims + MN_POINT_EXTRA, landmarks->count);
    if (arena->failed)
        return mn_no_memory(run->error);
    block_job job = {.kernel = kernel, .sample = landmarks, .count = landmarks->count};
    return mn_parallel(run, mn_pieces(job.count, MN_KERNEL_TASK), landmark_task, &job);
}

/* Some rows, up to the diagonal. */
static mnpca_status among_landmarks_task(const mn_run *run, void *state, size_t index) {
    const block_job *job = state;
    const mn_kernel *kernel = job->kernel;
    size_t size = kernel->landmark_count, first = index * AMONG_TASK,
           count = mn_min(AMONG_TASK, size - first);
    size_t widest = 0;
    for (const mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++)
        widest = mn_max(widest, point_stride(term));
    mn_arena arena = mn_arena_new(run);
    const kernel_room room = {.points = mn_allocate(&arena, count * widest, sizeof(float)),
                              .sums = mn_product_rows(&arena, count, first + count)};
    for (size_t t = 0; t < kernel->term_count && !arena.failed; t++) {
        mn_term term = kernel->terms[t];
        for (size_t i = 0; i < count; i++)
            recall_landmark(&term, first + i, room.points + i * point_stride(&term));
        term.landmarks.cols = first + count;
        add_term(&term, &room, count, t == 0);
    }
    for (size_t i = 0; i < count && !arena.failed; i++)
        mn_widen_floats(room.sums + i * mn_whole_panels(first + count), first + i + 1,
                        job->out + (first + i) * size);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    mn_arena_free(&arena);
    return status;
}

mnpca_status mn_kernel_of_landmarks(const mn_run *run, const mn_kernel *kernel, double *matrix) {
    size_t size = kernel->landmark_count;
    MN_TRY(mn_parallel(run, mn_pieces(size, AMONG_TASK), among_landmarks_task,
                       &(block_job){.kernel = kernel, .out = matrix}));
    mn_mirror(matrix, size);
    return mn_all_finite(matrix, size * size) ? MNPCA_OK : mn_overflow(run->error);
}

double mn_kernel_bytes(const mn_viewer *viewer, size_t count, size_t landmarks) {
    enum { BLOCK_OVERHEADS = 8192 };
    size_t step = mn_min(count, mn_views_per_step(viewer));
    size_t each = 2 * sizeof(double) * (mn_total_view_size(viewer) + MN_PANEL) +
                  sizeof(float) * mn_whole_panels(landmarks);
    return (double)(step * each + BLOCK_OVERHEADS) + mn_viewer_cost(viewer, step, 1).batch_bytes;
}

/* For a lone matrix, each stored number has to come from memory, which takes as long as two flops. */
double mn_kernel_flops(const mn_kernel *kernel) {
    double numbers = 0;
    for (const mn_term *term = kernel->terms; term < kernel->terms + kernel->term_count; term++)
        numbers += (double)(term->axes.depth + kernel->landmark_count) * (double)term->dims;
    return 2 * numbers + mn_viewer_cost(kernel->viewer, 1, 1).flops;
}
