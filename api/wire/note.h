/* What the daemon keeps in a model's note: when it was fitted, and a bounded sample of its training
 * features for plots. The note is two lines: the time, then the sample as a JSON object. */
#pragma once

#include "api/wire/labels.h"

enum { API_TIME_SIZE = 21, API_SAMPLE_MATRICES = 500, API_SAMPLE_FEATURES = 64 };

/* Such as 2026-01-31T12:00:00Z. */
void api_time_now(char out[API_TIME_SIZE]);
/* `classes` may be NULL. */
bool api_write_note(api_scope *scope, mnpca_model *model, const mnpca_matrices *training,
                    const api_classes *classes);
/* Empty for a model that the library saved without the daemon. */
void api_note_created_at(const mnpca_model *model, char out[API_TIME_SIZE]);
/* The sample; an empty one if the note has none. The note may come from anywhere, so it is parsed. */
json_t *api_note_sample(api_scope *scope, const mnpca_model *model);
