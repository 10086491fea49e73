#include "lib/core/context.h"

#include <stdlib.h>

mnpca_context *mnpca_context_new(void) {
    return calloc(1, sizeof(mnpca_context));
}

void mnpca_context_free(mnpca_context *context) {
    free(context);
}

void mnpca_context_set_parallel(mnpca_context *context, mnpca_parallel_fn parallel, void *state,
                                size_t threads) {
    context->parallel = parallel;
    context->parallel_state = state;
    context->threads = threads;
}

void mnpca_context_set_progress(mnpca_context *context, mnpca_progress_fn progress, void *state) {
    context->progress = progress;
    context->progress_state = state;
}

void mnpca_context_set_meter(mnpca_context *context, mnpca_meter_fn meter, void *state) {
    context->meter = meter;
    context->meter_state = state;
}

void mnpca_context_set_preview(mnpca_context *context, mnpca_preview *preview) {
    context->preview = preview;
}

size_t mn_threads(const mnpca_context *context) {
    if (!context || !context->parallel || !context->threads)
        return 1;
    return context->threads;
}

void mnpca_context_set_names(mnpca_context *context, mnpca_name_fn name, void *state) {
    context->name = name;
    context->name_state = state;
}
