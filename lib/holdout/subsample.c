#include "lib/holdout/subsample.h"

#include "lib/core/order.h"
#include "lib/core/random.h"
#include "lib/model/targets.h"

enum { FEWEST = 2 };

/* What is left after each class's few goes to the classes in proportion to what they have left. */
static void deal_quotas(const mn_targets *classes, size_t count, size_t wanted, mn_sampler *samplers) {
    size_t few = mn_min(mn_min(MN_FEW_OF_A_CLASS, wanted / classes->class_count),
                        mn_max(FEWEST, wanted / 2 / classes->class_count));
    for (size_t c = 0; c < classes->class_count; c++) {
        samplers[c].remaining = classes->sizes[c];
        samplers[c].wanted = mn_min(few, classes->sizes[c]);
        wanted -= samplers[c].wanted;
        count -= samplers[c].wanted;
    }
    for (size_t c = 0; c < classes->class_count && count; c++) {
        size_t spare = classes->sizes[c] - samplers[c].wanted, more = (spare * wanted + count / 2) / count;
        samplers[c].wanted += more;
        wanted -= more;
        count -= spare;
    }
}

mnpca_status mn_subsample(const mn_run *run, const mn_sample *sample, size_t wanted, uint64_t seed,
                          mn_arena *arena, mn_sample *subsample) {
    const mn_targets *classes = sample->targets;
    *subsample = *sample;
    if (sample->count <= wanted)
        return MNPCA_OK;
    size_t *picks = mn_allocate(arena, wanted, sizeof *picks), taken = 0;
    mn_sampler *samplers = mn_allocate(arena, classes->class_count, sizeof *samplers);
    double *stands_for = mn_doubles(arena, 1, wanted), *by_class = mn_doubles(arena, 1, classes->class_count);
    if (arena->failed)
        return mn_no_memory(run->error);
    deal_quotas(classes, sample->count, wanted, samplers);
    for (size_t c = 0; c < classes->class_count; c++)
        by_class[c] = (double)classes->sizes[c] / (double)mn_max(1, samplers[c].wanted);
    for (size_t i = 0; i < sample->count; i++) {
        /* One stream for all classes, so that renaming them does not change it. */
        mn_sampler *own = &samplers[classes->class_of[i]];
        own->state = mn_random(&seed);
        if (!mn_sampler_takes(own))
            continue;
        stands_for[taken] = by_class[classes->class_of[i]];
        picks[taken++] = i;
    }
    subsample->stands_for = stands_for;
    subsample->picks = picks;
    subsample->count = taken;
    return MNPCA_OK;
}

mnpca_status mn_weighted_subsample(const mn_run *run, const mn_sample *sample, double *weights, size_t wanted,
                                   uint64_t seed, mn_arena *arena, mn_sample *subsample) {
    size_t count = sample->count, *picks = mn_allocate(arena, wanted, sizeof *picks), taken = 0;
    double *sorted = mn_doubles(arena, 1, count);
    if (arena->failed)
        return mn_no_memory(run->error);
    for (size_t i = 0; i < count; i++)
        sorted[i] = weights[i] = mn_sampling_key(&seed, weights[i]);
    mn_sort_doubles(sorted, count);
    for (size_t i = 0; i < count && taken < wanted; i++)
        if (weights[i] <= sorted[wanted - 1])
            picks[taken++] = mn_sample_index(sample, i);
    *subsample = *sample;
    subsample->stands_for = NULL;
    subsample->picks = picks;
    subsample->count = taken;
    return MNPCA_OK;
}
