#include "server/handlers/handlers.h"

/* A model's routes serve both its newest version and a numbered one. */
#define BOTH(verb, prefix, suffix, ...)                                                                      \
    {.method = verb, .pattern = prefix "/models/{name}" suffix, __VA_ARGS__}, {                              \
        .method = verb, .pattern = prefix "/models/{name}/versions/{version}" suffix, __VA_ARGS__            \
    }
#define ONE(verb, path, ...)                                                                                 \
    { .method = verb, .pattern = path, __VA_ARGS__ }

#define READ .access = ACCESS_READ
#define WRITE .access = ACCESS_WRITE
#define PROJECTION READ, .lane = LANE_PROJECT, .traits = ROUTE_MODEL | ROUTE_BODY
#define METADATA READ, .lane = LANE_INLINE, .traits = ROUTE_MODEL
#define HEALTH                                                                                               \
    .access = ACCESS_OPEN, .lane = LANE_INLINE, .traits = ROUTE_PROBE | ROUTE_DRAINING | ROUTE_ANY_HOST

const route route_table[] = {
    BOTH("POST", "/v1", "/transform", PROJECTION, .operation = API_TRANSFORM, .read = read_transform,
         .handle = handle_transform),
    BOTH("POST", "/v1", "/predict", PROJECTION, .operation = API_TRANSFORM, .read = read_transform,
         .handle = handle_predict),
    BOTH("POST", "/v1", "/inverse", PROJECTION, .operation = API_INVERSE, .read = read_inverse,
         .handle = handle_inverse),
    BOTH("POST", "/v2", "/infer", PROJECTION, .read = read_inference, .handle = handle_inference),
    ONE("POST", "/v1/models", WRITE, .lane = LANE_BULK, .traits = ROUTE_BODY, .operation = API_FIT,
        .handle = handle_fit),
    ONE("POST", "/v1/preview", READ, .lane = LANE_BULK, .traits = ROUTE_BODY,
        .operation = API_FIT | API_PREVIEW, .handle = handle_preview),
    ONE("GET", "/v1/models", READ, .lane = LANE_LOAD, .operation = API_LIST, .handle = handle_list),
    BOTH("GET", "/v1", "", READ, .lane = LANE_CHORE, .traits = ROUTE_MODEL, .handle = handle_describe),
    BOTH("DELETE", "/v1", "", WRITE, .lane = LANE_CHORE, .handle = handle_delete),
    BOTH("GET", "/v1", "/bases", READ, .lane = LANE_BULK, .traits = ROUTE_MODEL, .operation = API_BASES,
         .handle = handle_bases),
    BOTH("GET", "/v1", "/sample", READ, .lane = LANE_CHORE, .traits = ROUTE_MODEL, .handle = handle_sample),
    BOTH("GET", "/v1", "/held-out", READ, .lane = LANE_BULK, .traits = ROUTE_MODEL,
         .handle = handle_held_out),
    BOTH("GET", "/v1", "/export", READ, .lane = LANE_BULK, .traits = ROUTE_MODEL, .handle = handle_export),
    ONE("POST", "/v1/models/{name}/import", WRITE, .lane = LANE_BULK, .traits = ROUTE_BODY | ROUTE_NAMING,
        .handle = handle_import),
    ONE("GET", "/v1/jobs/{id}", READ, .lane = LANE_CHORE, .traits = ROUTE_DRAINING, .handle = handle_job),
    ONE("DELETE", "/v1/jobs/{id}", WRITE, .lane = LANE_CHORE, .traits = ROUTE_DRAINING,
        .handle = handle_delete_job),
    ONE("GET", "/v2", READ, .lane = LANE_INLINE, .handle = handle_server_metadata),
    ONE("GET", "/v2/health/live", HEALTH, .handle = handle_live),
    ONE("GET", "/v2/health/ready", HEALTH, .handle = handle_ready),
    BOTH("GET", "/v2", "", METADATA, .handle = handle_model_metadata),
    BOTH("GET", "/v2", "/ready", METADATA, .handle = handle_model_ready),
    BOTH("GET", "/v2", "/config", METADATA, .handle = handle_model_config),
    ONE("POST", "/v2/repository/index", READ, .lane = LANE_LOAD, .handle = handle_repository_index),
    ONE("GET", "/healthz", HEALTH, .handle = handle_live),
    ONE("GET", "/readyz", HEALTH, .handle = handle_ready),
    ONE("GET", "/metrics", READ, .lane = LANE_INLINE, .traits = ROUTE_PROBE | ROUTE_DRAINING,
        .handle = handle_metrics),
    ONE("GET", "/openapi.yaml", READ, .lane = LANE_INLINE, .handle = handle_asset),
    ONE("GET", "/", .access = ACCESS_OPEN, .lane = LANE_INLINE, .handle = handle_asset),
    ONE("GET", "/console/{file}", .access = ACCESS_OPEN, .lane = LANE_INLINE, .handle = handle_asset),
    {0},
};

_Static_assert(sizeof route_table / sizeof *route_table <= METRIC_ROUTES,
               "the metrics need a row for each route");
