#include "lib/kernel/survey.h"

#include <string.h>

#include "lib/holdout/subsample.h"
#include "lib/linalg/panels.h"

enum { BAND = 2 * MN_PANEL /* columns of the products in one task */ };

/* A vector so many times the usual ones' is shortened in any case, so it need not keep its size. */
#define MOST_RATIO 1e100

/* Until they are centred, the vectors hold differences from one matrix's view, which keeps an offset's
 * digits, each in a unit of its own, which keeps it within single precision's range. */
typedef struct {
    mn_survey *survey;
    const mn_sample *sample;
    size_t step;
    unsigned multiplied; /* the views whose products are wanted */
    double *units;       /* views x count; 0 where there is no difference */
} survey_job;

void mn_plan_allowed_views(const mnpca_options *options, size_t rows, size_t cols, mn_viewer *viewer) {
    const mn_frame frame = mn_frame_of(options, rows, cols);
    mn_plan_viewer(&frame, (unsigned)mn_option_size(options, MNPCA_VIEWS, 0) & mn_suitable_views(&frame),
                   viewer);
}

double mn_shorten(double *vector, size_t size, double radius) {
    double squares = mn_dot(vector, vector, size);
    if (!(squares > radius * radius))
        return squares;
    mn_simd()->scale(vector, size, mn_unit_scale(mn_simd()->peak(vector, size)));
    mn_simd()->scale(vector, size, radius / sqrt(mn_dot(vector, vector, size)));
    return mn_dot(vector, vector, size);
}

static mnpca_status keep_differences(const mn_run *run, const survey_job *job, size_t view, size_t i,
                                     double *vector) {
    const mn_surveyed_view *own = &job->survey->of[view];
    mn_add_scaled(vector, -1, own->centre, own->size);
    double peak = mn_simd()->peak(vector, own->size), unit = mn_unit_scale(peak);
    if (!isfinite(peak))
        return mn_features_overflow(job->sample, i, run->error);
    job->units[view * job->sample->count + i] = peak > 0 ? unit : 0;
    mn_simd()->scale(vector, own->size, unit);
    mn_simd()->narrow(vector, own->size, own->vectors + i * own->size);
    return MNPCA_OK;
}

static mnpca_status view_task(const mn_run *run, void *state, size_t index) {
    const survey_job *job = state;
    const mn_survey *survey = job->survey;
    size_t first = index * job->step, count = mn_min(job->step, job->sample->count - first);
    mn_arena arena = mn_arena_new(run);
    double *out[MN_MOST_VIEWS] = {0};
    for (size_t view = 0; view < mn_view_count; view++)
        out[view] = mn_doubles(&arena, count, survey->of[view].size);
    mnpca_status status = arena.failed
                              ? mn_no_memory(run->error)
                              : mn_compute_views(run, &survey->viewer, job->sample, first, count, out, NULL);
    for (size_t view = 0; view < mn_view_count; view++)
        for (size_t i = 0; i < count && survey->of[view].size && status == MNPCA_OK; i++)
            status = keep_differences(run, job, view, first + i, out[view] + i * survey->of[view].size);
    mn_arena_free(&arena);
    return status;
}

/* One view, as it is centred. Its doubles are in the common unit. */
typedef struct {
    const mn_sample *sample;
    mn_surveyed_view *own;
    const double *units;
    bool counts_all; /* also the outlying matrices */
    double unit;
    double *mean, *row;
} centring;

static bool counts(const centring *c, size_t i) {
    return c->counts_all || !mn_is_outlying(c->sample, i);
}

static void read_centred(const centring *c, size_t i) {
    size_t size = c->own->size;
    mn_widen_floats(c->own->vectors + i * size, size, c->row);
    if (c->units[i] > 0)
        mn_simd()->scale(c->row, size, fmin(MOST_RATIO, c->unit / c->units[i]));
    mn_add_scaled(c->row, -1, c->mean, size);
}

/* Finds each number's factor, and returns the spread that those leave. */
static double even_out(const centring *c, double softness) {
    size_t size = c->own->size;
    double *factors = c->own->factors, counted = 0, mean = 0, squares = 0;
    for (size_t i = 0; i < c->sample->count; i++) {
        if (!counts(c, i))
            continue;
        read_centred(c, i);
        mn_simd()->multiply(c->row, c->row, size);
        mn_add_scaled(factors, 1, c->row, size);
        counted++;
    }
    for (size_t k = 0; k < size; k++) {
        factors[k] = sqrt(factors[k] / counted);
        mean += factors[k] / (double)size;
    }
    for (size_t k = 0; k < size; k++) {
        double spread = factors[k];
        factors[k] = mean / (spread + softness * mean);
        squares += spread * factors[k] * spread * factors[k];
    }
    return sqrt(squares);
}

/* Leaves the mean, and returns the root of the mean squared distance from it; 0 if that is only rounding. */
static double find_spread(centring *c, double rounding, double *sum) {
    size_t size = c->own->size;
    double counted = 0, squares = 0;
    c->unit = INFINITY;
    for (size_t i = 0; i < c->sample->count; i++) {
        counted += counts(c, i);
        if (counts(c, i) && c->units[i] > 0)
            c->unit = fmin(c->unit, c->units[i]);
    }
    if (isinf(c->unit))
        return 0;
    for (size_t k = 0; k < size; k++)
        c->mean[k] = sum[k] = 0;
    for (size_t i = 0; i < c->sample->count; i++) {
        read_centred(c, i);
        mn_add_scaled(sum, counts(c, i) / counted, c->row, size);
    }
    mn_add_scaled(c->mean, 1, sum, size);
    for (size_t i = 0; i < c->sample->count; i++) {
        read_centred(c, i);
        squares += counts(c, i) ? mn_dot(c->row, c->row, size) / counted : 0;
    }
    return sqrt(squares) > rounding * mn_simd()->peak(c->own->centre, size) * c->unit ? sqrt(squares) : 0;
}

/* Leaves the scale 0 if the view is constant. */
static void centre_view(centring *c, const mn_view_family *family, double *sum) {
    mn_surveyed_view *own = c->own;
    double spread = find_spread(c, family->rounding, sum);
    if (spread == 0 && c->sample->outlying) {
        c->counts_all = true;
        spread = find_spread(c, family->rounding, sum);
    }
    if (spread == 0)
        return;
    if (own->factors)
        spread = even_out(c, family->softness);
    for (size_t i = 0; i < c->sample->count; i++) {
        read_centred(c, i);
        if (own->factors)
            mn_simd()->multiply(c->row, own->factors, own->size);
        mn_simd()->scale(c->row, own->size, 1 / spread);
        mn_shorten(c->row, own->size, MN_VIEW_RADIUS);
        mn_simd()->narrow(c->row, own->size, own->vectors + i * own->size);
    }
    mn_add_scaled(own->centre, 1 / c->unit, c->mean, own->size);
    own->scale = c->unit / spread;
}

static mnpca_status centring_task(const mn_run *run, void *state, size_t view) {
    const survey_job *job = state;
    mn_surveyed_view *own = &job->survey->of[view];
    if (!own->size)
        return MNPCA_OK;
    mn_arena arena = mn_arena_new(run);
    double *room = mn_doubles(&arena, 3, own->size);
    if (!room)
        return mn_no_memory(run->error);
    centring c = {.sample = job->sample,
                  .own = own,
                  .units = job->units + view * job->sample->count,
                  .mean = room,
                  .row = room + own->size};
    centre_view(&c, mn_views[view].family, room + 2 * own->size);
    mn_arena_free(&arena);
    return MNPCA_OK;
}

/* From its transpose, some rows at a time, so that both stay cached. */
static void fill_band(const float *vectors, size_t stride, const mn_panels *band) {
    enum { ROWS = 64 };
    for (size_t first = 0; first < band->depth; first += ROWS)
        for (size_t col = 0; col < band->cols; col++) {
            const float *from = vectors + col * stride + first;
            float *to = mn_panel_entry(band, first, col);
            for (size_t k = 0, count = mn_min(ROWS, band->depth - first); k < count; k++)
                to[k * MN_PANEL] = from[k];
        }
}

/* A band of columns from the diagonal down, and its mirror image. */
static mnpca_status product_task(const mn_run *run, void *state, size_t index) {
    const survey_job *job = state;
    const mn_surveyed_view *own = &job->survey->of[index % mn_view_count];
    size_t count = job->sample->count, stride = mn_whole_panels(count);
    size_t first = index / mn_view_count * BAND, end = mn_min(count, first + BAND);
    if (!(job->multiplied & MN_BIT(index % mn_view_count)))
        return MNPCA_OK;
    mn_arena arena = mn_arena_new(run);
    const mn_panels band = mn_panels_new(&arena, own->size, end - first);
    if (arena.failed)
        return mn_no_memory(run->error);
    fill_band(own->vectors + first * own->stride, own->stride, &band);
    mn_simd()->panel_product(own->vectors + first * own->stride, count - first, own->stride, &band, 0,
                             own->products + first * stride + first, stride);
    for (size_t i = first; i < end; i++) {
        own->squares[i] = own->products[i * stride + i];
        for (size_t row = end; row < count; row++)
            own->products[i * stride + row] = own->products[row * stride + i];
    }
    mn_arena_free(&arena);
    return MNPCA_OK;
}

static mnpca_status survey_views(const mn_run *run, const mn_sample *usual, mn_survey *survey) {
    size_t count = survey->plan.count;
    survey_job job = {.survey = survey,
                      .sample = &survey->plan.sample,
                      .step = mn_views_per_step(&survey->viewer),
                      .units = mn_doubles(&survey->arena, mn_view_count, count)};
    double *origins[MN_MOST_VIEWS] = {0};
    for (size_t view = 0; view < mn_view_count; view++) {
        size_t size = mn_view_size(&survey->viewer, view);
        if (!size)
            continue;
        origins[view] = mn_doubles(&survey->arena, 1, size);
        survey->of[view] = (mn_surveyed_view){
            .size = size,
            .centre = origins[view],
            .stride = size,
            .gain = 1,
            .factors = mn_views[view].family->softness > 0 ? mn_doubles(&survey->arena, 1, size) : NULL,
            .vectors = mn_allocate(&survey->arena, count * size, sizeof(float)),
            .squares = mn_doubles(&survey->arena, 1, count),
            .products = mn_product_rows(&survey->arena, count, count)};
    }
    if (survey->arena.failed)
        return mn_no_memory(run->error);
    const mn_run starting = mn_part(run, NULL, 0, 0), viewing = mn_part(run, NULL, 0, 0.6);
    const mn_run centring_all = mn_part(run, NULL, 0.6, 0.7), multiplying = mn_part(run, NULL, 0.7, 1);
    MN_TRY(mn_compute_views(&starting, &survey->viewer, usual, 0, 1, origins, NULL));
    MN_TRY(mn_parallel(&viewing, mn_pieces(count, job.step), view_task, &job));
    MN_TRY(mn_parallel(&centring_all, mn_view_count, centring_task, &job));
    for (size_t view = 0; view < mn_view_count; view++)
        if (survey->of[view].scale > 0)
            survey->views |= MN_BIT(view);
    job.multiplied = survey->views;
    return mn_parallel(&multiplying, mn_view_count * mn_pieces(count, BAND), product_task, &job);
}

/* Brings the narrowed vectors back to the mean squared length of the whole ones. */
static void rescale(const mn_surveyed_view *whole, size_t count, mn_surveyed_view *own) {
    double before = 0, after = 0;
    for (size_t i = 0; i < count; i++) {
        before += whole->squares[i];
        after += own->squares[i];
    }
    double square = before / fmax(after, MN_FLOAT_ROUNDING * before);
    own->gain = sqrt(square);
    own->scale *= own->gain / whole->gain;
    mn_simd()->scale(own->squares, count, square);
    for (size_t k = 0; k < count * mn_whole_panels(count); k++)
        own->products[k] = (float)(own->products[k] * square);
}

mnpca_status mn_narrow_survey(const mn_run *run, const mn_survey *whole, mn_bands bands,
                              mn_survey *narrowed) {
    size_t count = whole->plan.count;
    *narrowed = *whole;
    narrowed->arena = mn_arena_new(run);
    for (size_t view = 0; view < mn_view_count; view++) {
        mn_surveyed_view *own = &narrowed->of[view];
        if (!(bands.views & MN_BIT(view)))
            continue;
        size_t skipped = own->size / bands.total * bands.first;
        own->size = own->size / bands.total * bands.count;
        own->centre += skipped;
        own->factors += skipped;
        own->vectors += skipped;
        own->squares = mn_doubles(&narrowed->arena, 1, count);
        own->products = mn_product_rows(&narrowed->arena, count, count);
    }
    if (narrowed->arena.failed)
        return mn_no_memory(run->error);
    survey_job job = {.survey = narrowed, .sample = &whole->plan.sample, .multiplied = bands.views};
    MN_TRY(mn_parallel(run, mn_view_count * mn_pieces(count, BAND), product_task, &job));
    for (size_t view = 0; view < mn_view_count; view++)
        if (bands.views & MN_BIT(view))
            rescale(&whole->of[view], count, &narrowed->of[view]);
    return MNPCA_OK;
}

void mn_adopt_narrowed(mn_survey *whole, mn_bands bands, const mn_survey *narrowed) {
    size_t count = whole->plan.count;
    for (size_t view = 0; view < mn_view_count; view++) {
        mn_surveyed_view own = narrowed->of[view];
        if (!(bands.views & MN_BIT(view)))
            continue;
        own.squares = memcpy(whole->of[view].squares, own.squares, count * sizeof(double));
        own.products =
            memcpy(whole->of[view].products, own.products, count * mn_whole_panels(count) * sizeof(float));
        whole->of[view] = own;
    }
    mn_lens *lens = mn_lens_of(&whole->viewer, (size_t)__builtin_ctz(bands.views));
    lens->family->keep_bands(lens, bands.first, bands.count);
}

mnpca_status mn_take_survey(const mn_run *run, const mn_sample *sample, const mnpca_options *options,
                            size_t count, mn_survey *survey) {
    *survey = (mn_survey){.arena = mn_arena_new(run)};
    uint64_t seed = (uint64_t)mn_option(options, MNPCA_SEED, 0);
    const mn_run fitting = mn_part(run, NULL, 0, 0.5), viewing = mn_part(run, NULL, 0.5, 1);
    mn_sample some, usual;
    MN_TRY(mn_subsample(run, sample, count, seed, &survey->arena, &some));
    MN_TRY(mn_plan_holdout(run, &some, &survey->arena, &survey->plan));
    MN_TRY(mn_usual_part(run, &some, &survey->arena, &usual));
    mn_plan_allowed_views(options, mn_rows(sample), mn_cols(sample), &survey->viewer);
    MN_TRY(mn_fit_viewer(&fitting, &usual, seed, &survey->arena, &survey->viewer));
    return survey_views(&viewing, &usual, survey);
}

mnpca_estimate mn_estimate_survey(const mn_workload *work, const mn_viewer *planned) {
    const mn_view_cost whole = mn_viewer_cost(planned, work->count, work->threads);
    size_t step = mn_min(work->count, mn_views_per_step(planned));
    double count = (double)work->count, numbers = (double)mn_total_view_size(planned);
    double products = __builtin_popcount(planned->views) * (double)mn_whole_panels(work->count);
    double held = whole.state_bytes + sizeof(double) * numbers + sizeof(float) * count * (numbers + products);
    double viewing = mn_viewer_cost(planned, step, 1).batch_bytes + sizeof(double) * numbers * (double)step;
    double task = fmax(viewing, sizeof(float) * numbers * (double)mn_whole_panels(mn_min(BAND, work->count)));
    return (mnpca_estimate){
        .peak_bytes = fmax(whole.state_bytes + whole.fitting_bytes, held + (double)work->threads * task),
        .model_bytes = held};
}
