/* How training matrices fared when they were held out, one by one. The library keeps that; the daemon adds
 * what the user called them. */
#pragma once

#include "api/wire/outputs.h"

bool api_store_origins(api_scope *scope, mnpca_model *model, const api_findings *found);
/* `origins` backs some of the results' columns. Free both, also on failure. */
bool api_load_held_out(api_scope *scope, const mnpca_model *model, api_results *results, json_t **origins);
