/* A handler leaves either a reply or a fault on its request. */
#pragma once

#include "server/http/request.h"

/* fit.c */
void handle_fit(request *req);
void handle_job(request *req);
void handle_cancel(request *req);

/* project.c */
void handle_transform(request *req);
void handle_infer(request *req);
/* Whether the request, with its model found, is sure to take well under a millisecond. */
bool is_tiny_projection(const request *req);

/* models.c */
void handle_list(request *req);
void handle_describe(request *req);
void handle_delete(request *req);
void handle_bases(request *req);
void handle_sample(request *req);
void handle_export(request *req);
void handle_import(request *req);
/* Takes over the model, publishes it, and writes its description with `extra` members before the closing
 * brace. If that fails, the model is withdrawn. */
bool publish_and_describe(service *app, mnpca_model *model, model_key *key, api_span extra, api_buffer *out);
void reply_created(request *req, const model_key *key, const api_buffer *description);

/* metadata.c */
void handle_live(request *req);
void handle_ready(request *req);
void handle_metrics(request *req);
void handle_server_metadata(request *req);
void handle_model_metadata(request *req);
void handle_model_ready(request *req);
void handle_model_config(request *req);
void handle_repository_index(request *req);

/* assets.c */
void handle_asset(request *req);
