#include "server/http/dispatch.h"

#include "api/codecs/body.h"
#include "api/codecs/files/formats.h"
#include "server/system/machine.h"

enum {
    TINY_BODY = 32 << 10, /* decoding it takes about a tenth of a millisecond */
    USUAL_EXPANSION = 4   /* of a compressed body; only the order of turns depends on it */
};

/* About a third of a millisecond, even if every matrix takes the slowest route. */
#define TINY_FLOPS 8e6
/* Writing a number in a reply takes as long as this many. */
#define FLOPS_PER_FEATURE 1000

/* A client that has only closed its sending side looks like one that has left, so short work is left alone.
 */
#define HALF_CLOSE_SECONDS 1

static double area(const mnpca_model *model, size_t (*size)(const mnpca_model *, mnpca_side)) {
    return (double)(size(model, MNPCA_LEFT) * size(model, MNPCA_RIGHT));
}

static bool is_inverse(const request *req) {
    return req->route->operation == API_INVERSE;
}

static bool wants_novelty(const request *req) {
    return req->options.return_novelty == API_YES || req->options.reject > 0 ||
           api_inference_needs(&req->batch, API_BY_NOVELTY);
}

static double flops_per_matrix(const request *req) {
    const mnpca_model *model = req->model->model;
    if (is_inverse(req))
        return mnpca_inverse_cost(model) + FLOPS_PER_FEATURE * area(model, mnpca_prepared_size);
    double inverting = req->options.return_error == API_YES ? mnpca_inverse_cost(model) : 0;
    double judging = wants_novelty(req) ? mnpca_novelty_cost(model) : 0;
    return mnpca_transform_cost(model) + inverting + judging +
           FLOPS_PER_FEATURE * area(model, mnpca_output_size);
}

static bool cannot_expand(const request *req) {
    return api_cannot_expand(api_span_of(req->body)) && !request_header(req, "Content-Encoding");
}

/* Resampling a recording may take long, however small it is. */
static bool may_be_cut(const request *req) {
    if (req->route->operation != API_TRANSFORM)
        return false;
    return req->options.window[0] || api_may_cut(req->model->model, api_span_of(req->body));
}

/* Until the body is decoded, this counts a cell for each byte. */
static double projection_flops(const request *req) {
    const mnpca_model *model = req->model->model;
    double count = (double)req->batch.matrices.count;
    if (!count) {
        double cells = area(model, is_inverse(req) ? mnpca_output_size : mnpca_input_size);
        count = 1 + (double)req->body->size * (cannot_expand(req) ? 1 : USUAL_EXPANSION) / cells;
    }
    return count * flops_per_matrix(req);
}

static bool lacks_model(const request *req) {
    return req->route->traits & ROUTE_MODEL && !req->model;
}

static void find_model(request *req) {
    req->model = catalog_find(&req->app->shelf, req->name, req->version, req->warning, &req->scope.fault);
}

static void run_handler(request *req) {
    if (req->route->read && !req->batch.matrices.count) {
        if (!req->route->read(req))
            return;
        req->task.cost = projection_flops(req);
    }
    req->route->handle(req);
}

bool dispatch_inline(request *req) {
    catalog *shelf = &req->app->shelf;
    if (lacks_model(req) && catalog_has_store(shelf))
        req->model = registry_find(&shelf->models, req->name, req->version, req->warning);
    else if (lacks_model(req))
        find_model(req);
    if (req->scope.fault.status)
        return true;
    if (lacks_model(req))
        return false;

    if (req->route->lane == LANE_PROJECT)
        pool_make_way(req->app->pools[LANE_FIT]);
    bool quick = req->route->lane == LANE_INLINE;
    if (req->route->read && req->body->size <= TINY_BODY && cannot_expand(req) && !may_be_cut(req)) {
        if (!req->route->read(req))
            return true;
        quick = projection_flops(req) <= TINY_FLOPS;
    }
    if (quick)
        run_handler(req);
    return quick;
}

static bool keep_going(void *state, const char *stage, double done) {
    (void)stage, (void)done;
    pool_give_turn();
    return !request_is_abandoned(state);
}

static void run_on_worker(void *owner) {
    request *req = owner;
    bool only_loads = lacks_model(req) && req->route->lane != LANE_INLINE;
    api_json_account outer = api_json_enter(&req->scope);
    if (req->app->phase == STOPPING)
        refuse_busy(req->app, &req->scope.fault);
    else if (lacks_model(req))
        find_model(req);
    if (!req->scope.fault.status && !only_loads)
        run_handler(req);
    api_json_leave(outer);
    explain_cancellation(req->app, &req->scope.fault);

    if (req->follow_up)
        req->follow_up(req);
    else if (only_loads && !req->scope.fault.status)
        dispatch_to_worker(req);
    else
        request_resume(req);
}

void dispatch_to_worker(request *req) {
    lane chosen = lacks_model(req) ? LANE_LOAD : req->route->lane;
    req->scope.workers = lane_workers(req->app, chosen);
    req->scope.progress = keep_going;
    req->scope.progress_state = req;
    req->next_client_check = monotonic_time() + HALF_CLOSE_SECONDS;
    req->task = (pool_task){.run = run_on_worker, .owner = req};
    if (chosen == LANE_PROJECT)
        req->task.cost = projection_flops(req);
    if (pool_submit(req->app->pools[chosen], &req->task))
        return;
    refuse_busy(req->app, &req->scope.fault);
    request_resume(req);
}
