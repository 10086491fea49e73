#include "lib/model/preparation.h"

#include <string.h>

static const mn_step *step_of(int option) {
    return mn_option_rules[option].step;
}

typedef struct {
    double pair[2];
} step_value;

/* The option gives the size of one plane, and the step sees them side by side. */
static step_value value_for(const mnpca_options *options, int option) {
    step_value value = {{options->values[option][0], options->values[option][1]}};
    if (option == MNPCA_RESIZE)
        value.pair[1] *= mn_option(options, MNPCA_PLANES, 0);
    return value;
}

/* Lists the options that ask for a step, in the order of their steps. At its default, none does. */
static size_t list_steps(const mnpca_options *options, int wanted[MN_MAX_STEPS]) {
    size_t count = 0;
    for (int option = 0; option < mn_option_count && count < MN_MAX_STEPS; option++) {
        if (!step_of(option) || mn_option(options, option, 0) == mn_option_rules[option].fallback)
            continue;
        size_t place = count++;
        for (; place > 0 && step_of(wanted[place - 1])->order > step_of(option)->order; place--)
            wanted[place] = wanted[place - 1];
        wanted[place] = option;
    }
    return count;
}

const mn_stage *mn_last_stage(const mn_preparation *preparation) {
    return preparation->count ? preparation->stages[preparation->count - 1] : NULL;
}

static size_t lasting_steps(const mn_preparation *preparation) {
    size_t count = preparation->count;
    while (count && preparation->steps[count - 1]->undo)
        count--;
    return count;
}

void mn_undo_preparation(const mn_preparation *preparation, double *matrix) {
    for (size_t i = preparation->count; i > lasting_steps(preparation); i--)
        preparation->steps[i - 1]->undo(preparation->stages[i - 1], matrix);
}

const mn_stage *mn_undone_stage(const mn_preparation *preparation) {
    size_t count = lasting_steps(preparation);
    return count ? preparation->stages[count - 1] : NULL;
}

static void append(mn_preparation *preparation, const mn_step *step, const size_t shape[2], mn_stage *stage) {
    *stage =
        (mn_stage){.before = mn_last_stage(preparation), .shape = {shape[0], shape[1]}, .read = step->read};
    preparation->steps[preparation->count] = step;
    preparation->stages[preparation->count] = stage;
    preparation->count++;
}

double mn_plan_preparation(const mnpca_options *options, size_t shape[2]) {
    int wanted[MN_MAX_STEPS];
    size_t count = list_steps(options, wanted);
    double bytes = 0;
    for (size_t i = 0; i < count; i++)
        bytes += step_of(wanted[i])->plan(value_for(options, wanted[i]).pair, shape);
    return bytes;
}

static mnpca_status fit_steps(const mn_run *run, const mnpca_options *options, mn_arena *arena,
                              mn_sample *sample, mn_preparation *preparation) {
    int wanted[MN_MAX_STEPS];
    size_t count = list_steps(options, wanted);
    for (size_t i = 0; i < count; i++) {
        const mn_step *step = step_of(wanted[i]);
        const mn_run part = mn_share(run, i, 1, count);
        mn_stage *stage = mn_allocate(arena, 1, sizeof *stage);
        if (!stage)
            return mn_no_memory(run->error);
        append(preparation, step, (const size_t[]){mn_rows(sample), mn_cols(sample)}, stage);
        MN_TRY(step->fit(&part, sample, value_for(options, wanted[i]).pair, arena, stage));
        sample->stage = stage;
    }
    return MNPCA_OK;
}

mnpca_status mn_fit_preparation(const mn_run *run, const mnpca_options *options, mn_arena *arena,
                                mn_sample *sample, mn_preparation *preparation) {
    mn_arena scratch = mn_arena_new(run);
    mn_sample usual;
    mnpca_status status = mn_usual_part(run, sample, &scratch, &usual);
    if (status == MNPCA_OK)
        status = fit_steps(run, options, arena, &usual, preparation);
    sample->stage = usual.stage;
    mn_arena_free(&scratch);
    return status;
}

void mn_walk_preparation(mn_stream *stream, const mnpca_options *options, size_t shape[2],
                         mn_preparation *preparation) {
    int wanted[MN_MAX_STEPS];
    size_t count = list_steps(options, wanted);
    for (size_t i = 0; i < count; i++) {
        const mn_step *step = step_of(wanted[i]);
        if (mn_is_reading(stream)) {
            mn_stage *stage = mn_make_structure(stream, sizeof *stage);
            if (!stage)
                return;
            append(preparation, step, shape, stage);
        }
        step->walk(stream, value_for(options, wanted[i]).pair, preparation->stages[i]);
        memcpy(shape, preparation->stages[i]->shape, sizeof preparation->stages[i]->shape);
    }
}

void mn_describe_preparation(mn_listing *listing, const mn_preparation *preparation) {
    for (size_t i = 0; i < preparation->count; i++)
        if (preparation->steps[i]->describe)
            preparation->steps[i]->describe(listing, preparation->stages[i]);
}
