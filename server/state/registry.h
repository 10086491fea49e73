/* The models in memory. They are immutable and reference-counted, so a projection holds no lock while it
 * computes, and a delete never disturbs one in flight. */
#pragma once

#include <pthread.h>

#include "api/wire/description.h"
#include "server/state/store.h"

typedef struct {
    atomic_size_t references;
    model_key key;
    mnpca_model *model;
    api_budget *budget;
    size_t charged;
} held_model;

typedef struct {
    pthread_mutex_t lock;
    held_model **models; /* sorted by name, then version */
    size_t count, capacity;
} registry;

/* Takes over the model, also on failure, and charges it to the budget for as long as it lives. */
held_model *model_hold(api_scope *scope, mnpca_model *model);
/* Accepts NULL. */
void model_release(held_model *held);

static inline api_model model_named(const held_model *held) {
    return (api_model){held->key.name, held->key.version, held->model};
}

int compare_keys(const void *first, const void *second);

/* Lookups return a reference for the caller to release, or NULL. Version 0 is the newest. */
held_model *registry_find(registry *models, const char *name, uint64_t version);
/* The first model after `key` in order. */
held_model *registry_next(registry *models, const model_key *key);
/* The name's versions, ascending, as JSON integers or strings. */
json_t *registry_versions(registry *models, const char *name, bool as_strings);
size_t registry_count(registry *models);

/* Changes must come from one thread at a time. After a reserve, one insert cannot fail. */
bool registry_reserve(registry *models);
void registry_insert(registry *models, held_model *held);
void registry_remove(registry *models, const model_key *key);
void registry_clear(registry *models);
