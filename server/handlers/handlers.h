/* A handler leaves either a reply or a fault on its request. */
#pragma once

#include "server/http/request.h"

/* routes.c. api/openapi.yaml describes the same routes, and a test holds the two together. */
extern const route route_table[];

/* fit.c */
void handle_fit(request *req);
void handle_preview(request *req);
void handle_job(request *req);
void handle_delete_job(request *req);

/* project.c */
bool read_transform(request *req);
void handle_transform(request *req);
void handle_predict(request *req);
void handle_held_out(request *req);
bool read_inverse(request *req);
void handle_inverse(request *req);
bool read_inference(request *req);
void handle_inference(request *req);

/* models.c */
void handle_list(request *req);
void handle_describe(request *req);
void handle_delete(request *req);
void handle_bases(request *req);
void handle_sample(request *req);
void handle_export(request *req);
void handle_import(request *req);
void reply_created(request *req, const model_key *key, const api_buffer *description);

/* metadata.c */
void handle_live(request *req);
void handle_ready(request *req);
void handle_server_metadata(request *req);
void handle_model_metadata(request *req);
void handle_model_ready(request *req);
void handle_model_config(request *req);
void handle_repository_index(request *req);

/* metrics.c */
void handle_metrics(request *req);

/* assets.c */
void handle_asset(request *req);
