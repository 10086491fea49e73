/* The public description: each part of the pipeline shows its own. */
#include "lib/inverse/preimage.h"
#include "lib/novelty/novelty.h"

mnpca_status mnpca_describe(const mnpca_context *context, const mnpca_model *model, mnpca_topic topic,
                            mnpca_visit_fn visit, void *state, mnpca_error *error) {
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(context, &monitor, "describing", error);
    mn_listing listing = {.run = &run, .topic = topic, .visit = visit, .state = state};
    mn_describe_preparation(&listing, &model->preparation);
    model->method->describe(&listing, model);
    mn_describe_preimage(&listing, model);
    mn_describe_novelty(&listing, model);
    return listing.status;
}
