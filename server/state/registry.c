#include "server/state/registry.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

held_model *model_hold(api_scope *scope, mnpca_model *model) {
    size_t bytes = mnpca_memory_bytes(model) + sizeof(held_model);
    held_model *held = api_charge(scope, (double)bytes, "the model", "") ? malloc(sizeof *held) : NULL;
    if (!held) {
        (void)API_NO_MEMORY(&scope->fault);
        mnpca_model_free(model);
        return NULL;
    }
    *held = (held_model){.references = 1, .model = model, .budget = scope->budget, .charged = bytes};
    scope->charged -= bytes;
    scope->budget->stored += bytes;
    return held;
}

void model_release(held_model *held) {
    if (!held || --held->references > 0)
        return;
    mnpca_model_free(held->model);
    held->budget->stored -= held->charged;
    held->budget->used -= held->charged;
    free(held);
    malloc_trim(0);
}

int compare_keys(const void *first, const void *second) {
    const model_key *a = first, *b = second;
    int order = strcmp(a->name, b->name);
    return order ? order : (a->version > b->version) - (a->version < b->version);
}

/* How many models are at or before `key`. */
static size_t position_after(const registry *models, const model_key *key) {
    size_t low = 0, high = models->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (compare_keys(&models->models[middle]->key, key) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static model_key key_of(const char *name, uint64_t version) {
    model_key key = {.version = version};
    memcpy(key.name, name, strnlen(name, sizeof key.name - 1));
    return key;
}

held_model *registry_find(registry *models, const char *name, uint64_t version) {
    model_key key = key_of(name, version ? version : UINT64_MAX);
    pthread_mutex_lock(&models->lock);
    size_t after = position_after(models, &key);
    held_model *held = after ? models->models[after - 1] : NULL;
    if (held && strcmp(held->key.name, name) == 0 && (!version || held->key.version == version))
        held->references++;
    else
        held = NULL;
    pthread_mutex_unlock(&models->lock);
    return held;
}

held_model *registry_next(registry *models, const model_key *key) {
    pthread_mutex_lock(&models->lock);
    size_t after = position_after(models, key);
    held_model *held = after < models->count ? models->models[after] : NULL;
    if (held)
        held->references++;
    pthread_mutex_unlock(&models->lock);
    return held;
}

json_t *registry_versions(registry *models, const char *name, bool as_strings) {
    model_key key = key_of(name, 0);
    json_t *versions = json_array();
    pthread_mutex_lock(&models->lock);
    for (size_t i = position_after(models, &key);
         i < models->count && strcmp(models->models[i]->key.name, name) == 0; i++) {
        json_int_t version = (json_int_t)models->models[i]->key.version;
        json_array_append_new(versions, as_strings ? json_sprintf("%lld", version) : json_integer(version));
    }
    pthread_mutex_unlock(&models->lock);
    return versions;
}

size_t registry_count(registry *models) {
    pthread_mutex_lock(&models->lock);
    size_t count = models->count;
    pthread_mutex_unlock(&models->lock);
    return count;
}

bool registry_reserve(registry *models) {
    pthread_mutex_lock(&models->lock);
    if (models->count == models->capacity) {
        held_model **larger = reallocarray(models->models, 2 * models->capacity + 16, sizeof(held_model *));
        models->capacity += larger ? models->capacity + 16 : 0;
        models->models = larger ? larger : models->models;
    }
    bool has_room = models->count < models->capacity;
    pthread_mutex_unlock(&models->lock);
    return has_room;
}

void registry_insert(registry *models, held_model *held) {
    held->references++;
    pthread_mutex_lock(&models->lock);
    size_t place = position_after(models, &held->key);
    memmove(models->models + place + 1, models->models + place,
            (models->count++ - place) * sizeof(held_model *));
    models->models[place] = held;
    pthread_mutex_unlock(&models->lock);
}

void registry_remove(registry *models, const model_key *key) {
    pthread_mutex_lock(&models->lock);
    size_t after = position_after(models, key);
    held_model *held =
        after && compare_keys(&models->models[after - 1]->key, key) == 0 ? models->models[after - 1] : NULL;
    if (held)
        memmove(models->models + after - 1, models->models + after,
                (models->count-- - after) * sizeof(held_model *));
    pthread_mutex_unlock(&models->lock);
    model_release(held);
}

void registry_clear(registry *models) {
    while (models->count)
        model_release(models->models[--models->count]);
    free(models->models);
}
