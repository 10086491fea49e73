/* Keeps the registry and the store in step. The store, where there is one, is the truth. */
#pragma once

#include "server/state/registry.h"

typedef struct {
    registry models;
    int root; /* the data folder; -1 for memory only */
    api_budget *budget;
    const api_limits *limits;
    /* Orders every change, so that a listing of the store is never applied after a newer change. */
    pthread_mutex_t change_lock;
    json_t *last_versions; /* memory only: by name, and kept after a delete */
    json_t *skipped;       /* by path: why a stored file is not served, and what it looked like then */
    atomic_size_t skipped_count;
} catalog;

bool catalog_open(catalog *shelf, int root, api_budget *budget, const api_limits *limits);
void catalog_close(catalog *shelf);

/* Gives the model the name's next version, durably if there is a store. Takes over the model, also on
 * failure; returns a reference. */
held_model *catalog_publish(catalog *shelf, api_scope *scope, const char *name, mnpca_model *model);
/* Looks in the store too, so it may block. NULL, with the fault set, if the model cannot be served. */
held_model *catalog_find(catalog *shelf, const char *name, uint64_t version, api_fault *fault);
/* Undoes a publish that could not be acknowledged. Allocates nothing. */
void catalog_withdraw(catalog *shelf, const model_key *key);
/* Version 0 deletes all. */
bool catalog_delete(catalog *shelf, const char *name, uint64_t version, api_scope *scope);
/* Loads what other replicas added and drops what they deleted: for one name, or all if NULL. */
bool catalog_sync(catalog *shelf, const char *name, api_fault *fault);
