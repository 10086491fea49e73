#include "lib/tuning/trial.h"

#include <string.h>

typedef struct {
    const mn_trial_data *data;
    const mn_trial *trials;
    const mnpca_model *model; /* if set, the folds fit nothing, and use its features */
    const double *features;
} trial_set;

/* One fold of one trial. The arrays list the training matrices first, then the held-out ones. */
typedef struct {
    const mn_trial_data *data;
    const mn_trial *trial;
    mn_arena arena;
    size_t repeat, train_count;
    size_t *slots, *picks, *classes;
    mn_outcome *outcomes;
} fold;

mnpca_options mn_fold_options(const mnpca_options *options, const double shape[2]) {
    mnpca_options fitted = *options;
    mn_put(&fitted, MNPCA_DIMS, shape[0], shape[1]);
    double least = shape[0] < HUGE_VAL && shape[1] < HUGE_VAL ? fmax(shape[0], shape[1]) : 0;
    double basis = fmin(mn_option(options, MNPCA_MAX_BASIS, 0), fmax(MN_TRIAL_BASIS, least));
    mn_put(&fitted, MNPCA_MAX_BASIS, basis, basis);
    return fitted;
}

static void record(const fold *own, size_t shape, bool refused) {
    const mn_folds *folds = &own->data->folds;
    mn_outcome *outcomes = own->trial->outcomes + (shape * folds->repeats + own->repeat) * folds->count;
    for (size_t i = own->train_count; i < folds->count; i++)
        outcomes[own->slots[i]] = refused ? (mn_outcome){NAN, NAN} : own->outcomes[i - own->train_count];
}

/* Scores the top left corner of the model's features that `shape` names. They are in the fold's order,
 * unless `rows` says where each stands. */
static mnpca_status score_shape(const mn_run *run, const fold *own, const mnpca_model *model,
                                const double *features, const size_t *rows, size_t shape, double *corner) {
    const mn_folds *folds = &own->data->folds;
    size_t dims[2];
    for (int side = 0; side < 2; side++) {
        double asked = own->trial->shapes[shape][side], fitted = (double)model->output[side];
        dims[side] = (size_t)(asked < 1 ? fitted : fmin(fitted, asked));
    }
    if (model->method->rows != MN_ROWS_REDUCED)
        dims[MNPCA_LEFT] = model->output[MNPCA_LEFT];
    size_t size = dims[0] * dims[1], split = own->train_count;
    for (size_t i = 0; i < folds->count; i++)
        mn_copy_corner(model, features + (rows ? rows[i] : i) * mn_feature_count(model), dims,
                       corner + i * size);
    const mn_labelled train = {corner, own->classes, split, folds->class_weights};
    const mn_labelled test = {corner + split * size, own->classes + split, folds->count - split, NULL};
    if (size <= folds->most_qda_features)
        MN_TRY(mn_qda_evaluate(run, &train, &test, size, folds->class_count, own->outcomes));
    else
        MN_TRY(mn_neighbour_evaluate(run, &train, &test, size, folds->class_count, own->outcomes));
    record(own, shape, false);
    return MNPCA_OK;
}

/* A fold has fewer matrices than the whole set, perhaps too few for the dims asked for. Where dims nest, it
 * scores as many as it can. */
static void limit_dims(const mn_run *run, const mn_sample *sample, mnpca_options *options) {
    const mn_method *method = mn_method_of(options);
    const mn_workload work = mn_workload_of(run, sample);
    mnpca_options uncapped = *options;
    mn_put_both(&uncapped, MNPCA_MAX_BASIS, MNPCA_ALL);
    for (int side = 0; side < 2 && method->nested; side++) {
        double *dims = &options->values[MNPCA_DIMS][side];
        if (*dims != MNPCA_AUTO)
            *dims = fmin(*dims, (double)method->dims_limit(&uncapped, &work, side).most);
    }
}

/* Fits at shape `last`, on the training matrices alone, and scores shapes `first` to `last` from that fit. */
static mnpca_status fit_and_score(const mn_run *run, fold *own, size_t first, size_t last) {
    const mn_run fitting = mn_part(run, NULL, 0, 0.4), projecting = mn_part(run, NULL, 0.4, 0.5);
    const mn_run scoring = mn_part(run, NULL, 0.5, 1);
    mn_sample sample = own->data->subsample;
    sample.count = own->train_count;
    sample.picks = own->picks;
    sample.slots = own->slots;
    mnpca_options options = mn_fold_options(&own->trial->options, own->trial->shapes[last]);
    limit_dims(run, &sample, &options);
    mnpca_model *model = NULL;
    MN_TRY(mn_fit_sample(&fitting, &sample, &options, NULL, &model));

    sample.count = own->data->folds.count;
    mn_arena arena = mn_arena_new(run);
    double *features = mn_doubles(&arena, sample.count, mn_feature_count(model));
    double *corner = mn_doubles(&arena, sample.count, mn_feature_count(model));
    mnpca_status status = arena.failed ? mn_no_memory(run->error)
                                       : mn_project_sample(&projecting, model, &sample, features, NULL);
    for (size_t shape = first; shape <= last && status == MNPCA_OK; shape++) {
        const mn_run part = mn_share(&scoring, shape - first, 1, last + 1 - first);
        status = score_shape(&part, own, model, features, NULL, shape, corner);
    }
    mn_arena_free(&arena);
    mnpca_model_free(model);
    return status;
}

/* From the largest shape down: one fit serves all smaller shapes if the method's dimensions nest. */
static mnpca_status score_fold(const mn_run *run, fold *own) {
    bool nested = mn_method_of(&own->trial->options)->nested;
    size_t shapes = own->trial->shape_count;
    for (size_t shape = shapes; shape-- > 0;) {
        const mn_run part = nested ? *run : mn_share(run, shapes - 1 - shape, 1, shapes);
        mnpca_status status = fit_and_score(&part, own, nested ? 0 : shape, shape);
        if (status == MNPCA_BAD_OPTION || status == MNPCA_BAD_DATA)
            record(own, shape, true);
        else if (status != MNPCA_OK || nested)
            return status;
    }
    return MNPCA_OK;
}

static void split(fold *own, size_t held_out) {
    const mn_folds *folds = &own->data->folds;
    size_t back = folds->count;
    for (size_t slot = 0; slot < folds->count; slot++) {
        bool trains = folds->fold_of[own->repeat * folds->count + slot] != held_out;
        size_t place = trains ? own->train_count++ : --back;
        own->slots[place] = slot;
        own->picks[place] = mn_sample_index(&folds->plan.sample, slot);
        own->classes[place] = folds->classes[slot];
    }
}

static mnpca_status fold_task(const mn_run *run, void *state, size_t index) {
    const trial_set *set = state;
    const mn_folds *folds = &set->data->folds;
    fold own = {.data = set->data,
                .arena = mn_arena_new(run),
                .trial = &set->trials[index / folds->folds / folds->repeats],
                .repeat = index / folds->folds % folds->repeats};
    own.slots = mn_allocate(&own.arena, folds->count, sizeof(size_t));
    own.picks = mn_allocate(&own.arena, folds->count, sizeof(size_t));
    own.classes = mn_allocate(&own.arena, folds->count, sizeof(size_t));
    own.outcomes = mn_allocate(&own.arena, folds->count, sizeof(mn_outcome));
    double *corner = mn_doubles(&own.arena, folds->count, set->model ? mn_feature_count(set->model) : 0);
    mnpca_status status = own.arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    if (status == MNPCA_OK) {
        split(&own, index % folds->folds);
        status = set->model ? score_shape(run, &own, set->model, set->features, own.slots, 0, corner)
                            : score_fold(run, &own);
    }
    mn_arena_free(&own.arena);
    return status;
}

mnpca_status mn_run_trials(const mn_run *run, const mn_trial_data *data, const mn_trial *trials,
                           size_t count) {
    trial_set set = {.data = data, .trials = trials};
    return mn_parallel(run, count * data->folds.repeats * data->folds.folds, fold_task, &set);
}

mnpca_status mn_score_model(const mn_run *run, const mn_trial_data *data, const mnpca_model *model,
                            const mn_trial *trial) {
    const mn_folds *folds = &data->folds;
    const mn_run projecting = mn_part(run, NULL, 0, 0.2), scoring = mn_part(run, NULL, 0.2, 1);
    mn_arena arena = mn_arena_new(run);
    double *features = mn_doubles(&arena, folds->count, mn_feature_count(model));
    mnpca_status status = arena.failed
                              ? mn_no_memory(run->error)
                              : mn_project_sample(&projecting, model, &data->subsample, features, NULL);
    if (status == MNPCA_OK)
        status = mn_parallel(&scoring, folds->repeats * folds->folds, fold_task,
                             &(trial_set){data, trial, model, features});
    mn_arena_free(&arena);
    return status;
}
