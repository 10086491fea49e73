#include "lib/novelty/novelty.h"

enum { MOST_PER_TASK = 48 };

/* Far from every landmark, all of them count alike. */
#define LEAST_WEIGHT 1e-10

double mn_unexplained(const mn_term *term, double own, double explained) {
    double left = MN_NOVELTY_RIDGE + fmax(0, own - explained);
    return log(term->sharpness > 0 ? left / (MN_NOVELTY_RIDGE + explained) : left);
}

double mn_unexplained_nearby(const double *a, const double *of_landmarks, size_t count) {
    double sum = 0, total = 0;
    for (size_t k = 0; k < count; k++) {
        double weight = LEAST_WEIGHT + (a[k] > 0 ? a[k] * a[k] : 0);
        sum += weight * of_landmarks[k];
        total += weight;
    }
    return sum / total;
}

double mn_combine_terms(const double *excesses, const double *centres, const double *spreads, size_t terms) {
    double mean = 0, highest = -INFINITY;
    for (size_t t = 0; t < terms; t++) {
        double standard = (excesses[t] - centres[t]) / spreads[t];
        mean += standard / (double)terms;
        highest = fmax(highest, standard);
    }
    return mean + highest;
}

/* The new matrix counts as one more among the held-out ones, so the share is never 0. */
static double p_value(const mn_novelty *own, double novelty) {
    size_t low = 0, high = own->usual_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (own->usual[middle] < novelty)
            low = middle + 1;
        else
            high = middle;
    }
    return (double)(1 + own->usual_count - low) / (double)(1 + own->usual_count);
}

typedef struct {
    const mnpca_model *model;
    const mn_sample *sample;
    size_t per_task;
    double *novelty, *p_values;
} measuring;

typedef struct {
    float *values;
    double *a, *whitened; /* count x landmarks each; the first holds k until it is known */
    double *line;
    double excesses[MOST_PER_TASK][MN_MOST_VIEWS];
} task_room;

/* Multiplies each of `count` vectors by one triangle of a root. */
static void apply_triangle(const float *root, size_t size, bool is_upper, const double *in, size_t count,
                           double *line, double *out) {
    for (size_t row = 0; row < size; row++) {
        size_t first = is_upper ? row : 0, length = is_upper ? size - row : row + 1;
        double products[MOST_PER_TASK];
        mn_widen_floats(root + row * size + first, length, line);
        mn_simd()->dots(in + first, count, size, line, 1, 0, length, products);
        for (size_t i = 0; i < count; i++)
            out[i * size + row] = products[i];
    }
}

static void explain_term(const mnpca_model *model, size_t term, size_t count, task_room *room) {
    const mn_novelty *own = model->novelty;
    size_t size = own->picks.count, stride = model->kernel->term_count * (size + 1);
    const float *values = room->values + term * (size + 1);
    for (size_t i = 0; i < count; i++)
        mn_widen_floats(values + i * stride, size, room->a + i * size);
    apply_triangle(own->roots[term], size, false, room->a, count, room->line, room->whitened);
    apply_triangle(own->roots[term], size, true, room->whitened, count, room->line, room->a);
    for (size_t i = 0; i < count; i++) {
        const double *whitened = room->whitened + i * size;
        room->excesses[i][term] =
            mn_unexplained(&model->kernel->terms[term], values[i * stride + size],
                           mn_dot(whitened, whitened, size)) -
            mn_unexplained_nearby(room->a + i * size, own->unexplained + term * size, size);
    }
}

static mnpca_status measure(const mn_run *run, const measuring *job, size_t first, size_t count,
                            task_room *room) {
    const mn_kernel *kernel = job->model->kernel;
    const mn_novelty *own = job->model->novelty;
    MN_TRY(mn_term_values(run, kernel, own->picks, job->sample, NULL, first, count, room->values));
    for (size_t term = 0; term < kernel->term_count; term++)
        explain_term(job->model, term, count, room);
    for (size_t i = 0; i < count; i++) {
        double novelty = mn_combine_terms(room->excesses[i], own->centres, own->spreads, kernel->term_count);
        if (!isfinite(novelty))
            return mn_features_overflow(job->sample, first + i, run->error);
        if (job->novelty)
            job->novelty[first + i] = novelty;
        if (job->p_values)
            job->p_values[first + i] = p_value(own, novelty);
    }
    return MNPCA_OK;
}

static mnpca_status measure_task(const mn_run *run, void *state, size_t index) {
    const measuring *job = state;
    size_t first = index * job->per_task, count = mn_min(job->per_task, job->sample->count - first);
    size_t landmarks = job->model->novelty->picks.count;
    mn_arena arena = mn_arena_new(run);
    task_room room = {.values = mn_allocate(&arena, count * job->model->kernel->term_count * (landmarks + 1),
                                            sizeof(float)),
                      .a = mn_doubles(&arena, count, landmarks),
                      .whitened = mn_doubles(&arena, count, landmarks),
                      .line = mn_doubles(&arena, 1, landmarks)};
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : measure(run, job, first, count, &room);
    mn_arena_free(&arena);
    return status;
}

mnpca_status mn_measure_novelty(const mn_run *run, const mnpca_model *model, const mn_sample *sample,
                                double *novelty, double *p_values) {
    measuring job = {.model = model,
                     .sample = sample,
                     .per_task =
                         mn_min(MOST_PER_TASK, mn_projected_per_task(run->context, model, sample->count))};
    job.novelty = novelty;
    job.p_values = p_values;
    return mn_parallel(run, mn_pieces(sample->count, job.per_task), measure_task, &job);
}

double mn_novelty_flops(const mnpca_model *model) {
    size_t landmarks = model->novelty->picks.count;
    return 2 * (double)(model->kernel->term_count * landmarks * landmarks);
}

void mn_walk_novelty(mn_stream *stream, mnpca_model *model) {
    const mn_kernel *kernel = model->kernel;
    mn_require(stream, kernel != NULL, "the method has no novelty");
    if (mn_is_reading(stream))
        model->novelty = mn_make_structure(stream, sizeof(mn_novelty));
    mn_novelty *own = model->novelty;
    if (!own || !kernel)
        return;
    mn_walk_count(stream, &own->picks.count);
    mn_require(stream, own->picks.count > 0 && own->picks.count <= kernel->landmark_count,
               "the novelty's landmarks are impossible");
    mn_walk_indices(stream, &own->picks.places, own->picks.count, kernel->landmark_count);
    for (size_t term = 0; term < kernel->term_count; term++)
        mn_walk_floats(stream, &own->roots[term], own->picks.count * own->picks.count);
    mn_walk_array(stream, &own->unexplained, kernel->term_count, own->picks.count);
    mn_walk_array(stream, &own->centres, 1, kernel->term_count);
    mn_walk_array(stream, &own->spreads, 1, kernel->term_count);
    mn_walk_count(stream, &own->usual_count);
    mn_walk_array(stream, &own->usual, 1, own->usual_count);
}

void mn_walk_oddest(mn_stream *stream, mnpca_model *model) {
    mn_novelty *own = model->novelty;
    mn_require(stream, own != NULL, "the oddest matrices come without novelty");
    if (!own)
        return;
    mn_walk_count(stream, &own->oddest_count);
    mn_walk_indices(stream, &own->oddest, own->oddest_count, model->samples);
    mn_walk_array(stream, &own->oddest_novelty, 1, own->oddest_count);
}

static void show_held_out(mn_listing *listing, const mn_novelty *own) {
    mn_show_reals(listing, "usual", own->usual, own->usual_count);
    mn_show_mark(listing, "oddest", MNPCA_LIST);
    for (size_t k = 0; k < own->oddest_count; k++) {
        mn_show_mark(listing, NULL, MNPCA_OBJECT);
        mn_show_count(listing, "index", (size_t)own->oddest[k]);
        mn_show_real(listing, "novelty", own->oddest_novelty[k]);
        mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    }
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
}

static void show_arrays(mn_listing *listing, const mn_novelty *own, size_t terms) {
    mn_show_real(listing, "ridge", MN_NOVELTY_RIDGE);
    mn_show_mark(listing, "places", MNPCA_LIST);
    for (size_t k = 0; k < own->picks.count; k++)
        mn_show_count(listing, NULL, (size_t)own->picks.places[k]);
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
    mn_show_mark(listing, "terms", MNPCA_LIST);
    for (size_t term = 0; term < terms; term++) {
        mn_show_mark(listing, NULL, MNPCA_OBJECT);
        mn_show_floats(listing, "root", own->roots[term], own->picks.count, own->picks.count);
        mn_show_reals(listing, "unexplained", own->unexplained + term * own->picks.count, own->picks.count);
        mn_show_real(listing, "centre", own->centres[term]);
        mn_show_real(listing, "spread", own->spreads[term]);
        mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
    }
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
}

void mn_describe_novelty(mn_listing *listing, const mnpca_model *model) {
    const mn_novelty *own = model->novelty;
    if (!own)
        return;
    mn_show_mark(listing, "novelty", MNPCA_OBJECT);
    mn_show_count(listing, "landmarks", own->picks.count);
    mn_show_count(listing, "samples", own->usual_count);
    if (listing->topic != MNPCA_SUMMARY)
        show_held_out(listing, own);
    if (mn_wants_arrays(listing))
        show_arrays(listing, own, model->kernel->term_count);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}
