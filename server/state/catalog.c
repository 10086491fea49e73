#include "server/state/catalog.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/system/log.h"

bool catalog_open(catalog *shelf, int root, api_budget *budget, const api_limits *limits) {
    *shelf = (catalog){.models.lock = PTHREAD_MUTEX_INITIALIZER,
                       .root = root,
                       .budget = budget,
                       .limits = limits,
                       .change_lock = PTHREAD_MUTEX_INITIALIZER,
                       .last_versions = json_object(),
                       .skipped = json_object()};
    return shelf->last_versions && shelf->skipped;
}

void catalog_close(catalog *shelf) {
    registry_clear(&shelf->models);
    json_decref(shelf->last_versions);
    json_decref(shelf->skipped);
}

static bool write_draft(catalog *shelf, api_scope *scope, const mnpca_model *model, char draft[PATH_SIZE]) {
    api_buffer *bytes = api_buffer_sized(scope, mnpca_encode(model, NULL));
    if (!bytes)
        return false;
    mnpca_encode(model, bytes->data);
    bool written = files_write_draft(shelf->root, api_span_of(bytes), true, draft) ||
                   files_failed(&scope->fault, "write the model");
    api_buffer_free(bytes);
    return written;
}

static bool count_version(catalog *shelf, model_key *key, api_fault *fault) {
    json_t *last = json_object_get(shelf->last_versions, key->name);
    key->version = (uint64_t)json_integer_value(last) + 1;
    if (last)
        json_integer_set(last, (json_int_t)key->version);
    else
        json_object_set_new(shelf->last_versions, key->name, json_integer(1));
    return api_json_intact(fault);
}

static bool assign_version(catalog *shelf, const char *draft, model_key *key, api_fault *fault) {
    if (shelf->root < 0)
        return count_version(shelf, key, fault);
    held_model *newest = registry_find(&shelf->models, key->name, 0);
    key->version = newest ? newest->key.version : 0;
    model_release(newest);
    return store_publish(shelf->root, draft, key, fault);
}

held_model *catalog_publish(catalog *shelf, api_scope *scope, const char *name, mnpca_model *model) {
    char draft[PATH_SIZE] = "";
    held_model *held = model_hold(scope, model);
    bool published = held && (shelf->root < 0 || write_draft(shelf, scope, held->model, draft));
    if (published) {
        snprintf(held->key.name, sizeof held->key.name, "%s", name);
        pthread_mutex_lock(&shelf->change_lock);
        published = (registry_reserve(&shelf->models) || API_NO_MEMORY(&scope->fault)) &&
                    assign_version(shelf, draft, &held->key, &scope->fault);
        if (published)
            registry_insert(&shelf->models, held);
        pthread_mutex_unlock(&shelf->change_lock);
        if (*draft)
            unlinkat(shelf->root, draft, 0);
    }
    if (published)
        return held;
    model_release(held);
    return NULL;
}

void catalog_withdraw(catalog *shelf, const model_key *key) {
    char path[PATH_SIZE];
    store_path(key, path);
    pthread_mutex_lock(&shelf->change_lock);
    if (shelf->root >= 0 && unlinkat(shelf->root, path, 0) == 0)
        files_sync_folder(shelf->root, "models");
    registry_remove(&shelf->models, key);
    pthread_mutex_unlock(&shelf->change_lock);
}

/* A damaged file is read again only once it has changed. */
static const char *fingerprint(const struct stat *facts, char text[96]) {
    snprintf(text, 96, "%llu %lld %lld.%ld", (unsigned long long)facts->st_ino, (long long)facts->st_size,
             (long long)facts->st_ctim.tv_sec, facts->st_ctim.tv_nsec);
    return text;
}

static bool is_damaged(const json_t *skip) {
    return json_integer_value(json_object_get(skip, "status")) == 400;
}

static void record_skip(catalog *shelf, const char *path, const struct stat *facts, const api_fault *fault) {
    char seen[96];
    if (!json_object_get(shelf->skipped, path))
        LOG(LOG_ERROR, "model_skipped", TEXT_FIELD("file", path), TEXT_FIELD("reason", fault->message));
    json_object_set_new(shelf->skipped, path,
                        json_pack("{si,so,ss}", "status", (int)fault->status, "reason",
                                  api_json_text(fault->message), "file", fingerprint(facts, seen)));
}

static void load(catalog *shelf, const model_key *key) {
    char path[PATH_SIZE], seen[96];
    store_path(key, path);
    struct stat facts = {0};
    const json_t *skip = json_object_get(shelf->skipped, path);
    if (is_damaged(skip) && fstatat(shelf->root, path, &facts, 0) == 0 &&
        strcmp(fingerprint(&facts, seen), json_string_value(json_object_get(skip, "file"))) == 0)
        return;

    api_scope scope = {.limits = shelf->limits, .budget = shelf->budget};
    api_buffer *bytes = files_read(shelf->root, path, &scope, &facts);
    mnpca_model *model = NULL;
    mnpca_error error;
    bool decoded =
        bytes && api_could_charge(&scope, (double)bytes->size, "the model", "") &&
        api_succeeded(&scope.fault, mnpca_decode(bytes->data, bytes->size, &model, &error), &error);
    api_buffer_free(bytes);
    held_model *held = decoded ? model_hold(&scope, model) : NULL;
    if (held && (registry_reserve(&shelf->models) || API_NO_MEMORY(&scope.fault))) {
        held->key = *key;
        registry_insert(&shelf->models, held);
        json_object_del(shelf->skipped, path);
        LOG(LOG_DEBUG, "model_loaded", TEXT_FIELD("model", key->name), NUMBER_FIELD("version", key->version));
    } else if (scope.fault.status) {
        record_skip(shelf, path, &facts, &scope.fault);
    }
    model_release(held);
    api_scope_clear(&scope);
}

/* Moves `key` on to the next model in memory, of this name unless it is NULL. */
static bool next_key(catalog *shelf, const char *name, model_key *key) {
    held_model *held = registry_next(&shelf->models, key);
    bool found = held && (!name || strcmp(held->key.name, name) == 0);
    if (found)
        *key = held->key;
    model_release(held);
    return found;
}

static model_key before_first(const char *name) {
    model_key key = {0};
    snprintf(key.name, sizeof key.name, "%s", name ? name : "");
    return key;
}

static void forget_vanished_skips(catalog *shelf) {
    const char *path = NULL;
    json_t *skip = NULL;
    void *next = NULL;
    json_object_foreach_safe(shelf->skipped, next, path, skip) {
        if (faccessat(shelf->root, path, F_OK, 0) != 0 && errno == ENOENT)
            json_object_del(shelf->skipped, path);
    }
    shelf->skipped_count = json_object_size(shelf->skipped);
}

/* The keys in the store, or else in memory, sorted. The lock must be held. */
static api_buffer *list_keys(catalog *shelf, const char *name, api_scope *scope) {
    api_buffer *keys = api_buffer_new(scope);
    if (!keys || (shelf->root >= 0 && !store_list(shelf->root, name, keys)))
        return NULL;
    for (model_key key = before_first(name); shelf->root < 0 && next_key(shelf, name, &key);)
        if (!api_append(keys, &key, sizeof key))
            return NULL;
    qsort(keys->data, keys->size / sizeof(model_key), sizeof(model_key), compare_keys);
    return keys;
}

static void reconcile(catalog *shelf, const char *name, const model_key *stored, size_t count) {
    for (model_key key = before_first(name); next_key(shelf, name, &key);)
        if (!bsearch(&key, stored, count, sizeof key, compare_keys))
            registry_remove(&shelf->models, &key);
    /* Newest first: if the budget cannot hold them all, those matter most. */
    for (int newest_only = 1; newest_only >= 0; newest_only--)
        for (size_t i = count; i-- > 0;) {
            bool newest = i + 1 == count || strcmp(stored[i].name, stored[i + 1].name) != 0;
            held_model *held = registry_find(&shelf->models, stored[i].name, stored[i].version);
            if (!held && newest == newest_only)
                load(shelf, &stored[i]);
            model_release(held);
        }
    forget_vanished_skips(shelf);
}

bool catalog_sync(catalog *shelf, const char *name, api_fault *fault) {
    if (shelf->root < 0)
        return true;
    api_scope scope = {.limits = shelf->limits, .budget = shelf->budget, .urgent = true};
    pthread_mutex_lock(&shelf->change_lock);
    const api_buffer *keys = list_keys(shelf, name, &scope);
    if (keys)
        reconcile(shelf, name, (const model_key *)(void *)keys->data, keys->size / sizeof(model_key));
    pthread_mutex_unlock(&shelf->change_lock);
    bool synced = keys && api_json_intact(&scope.fault);
    api_scope_clear(&scope);
    return synced || API_FAIL(fault, scope.fault.status, scope.fault.code, "", "%s", scope.fault.message);
}

/* Says why a model is not in memory. The lock must be held. */
static bool explain_absence(catalog *shelf, const char *name, uint64_t version, api_fault *fault) {
    char wanted[PATH_SIZE];
    int length = snprintf(wanted, sizeof wanted, "models/%s@%.0llu%s", name, (unsigned long long)version,
                          version ? "." : "");
    const char *path = NULL;
    json_t *skip = NULL;
    json_object_foreach(shelf->skipped, path, skip) {
        if (strncmp(path, wanted, (size_t)length) == 0)
            return API_FAIL(
                fault, is_damaged(skip) ? 404 : (unsigned)json_integer_value(json_object_get(skip, "status")),
                "model_unavailable", "", "%s is stored but not served: %s", path,
                json_string_value(json_object_get(skip, "reason")));
    }
    if (version)
        return API_FAIL(fault, 404, "model_not_found", "", "there is no version %llu of a model \"%s\"",
                        (unsigned long long)version, name);
    return API_FAIL(fault, 404, "model_not_found", "", "there is no model \"%s\"", name);
}

held_model *catalog_find(catalog *shelf, const char *name, uint64_t version, api_fault *fault) {
    held_model *held = registry_find(&shelf->models, name, version);
    if (held || !catalog_sync(shelf, name, fault))
        return held;
    pthread_mutex_lock(&shelf->change_lock);
    held = registry_find(&shelf->models, name, version);
    if (!held)
        explain_absence(shelf, name, version, fault);
    pthread_mutex_unlock(&shelf->change_lock);
    return held;
}

/* Oldest first, so that a crash midway never makes an older version the newest. */
static bool delete_keys(catalog *shelf, const api_buffer *keys, const char *name, uint64_t version,
                        api_fault *fault) {
    const model_key *all = (const model_key *)(void *)keys->data;
    bool found = false, stored = shelf->root >= 0;
    for (const model_key *key = all; key < all + keys->size / sizeof *key; key++) {
        char path[PATH_SIZE];
        store_path(key, path);
        if ((version && key->version != version) || is_damaged(json_object_get(shelf->skipped, path)))
            continue;
        if (stored && !store_remove(shelf->root, key, fault))
            return false;
        registry_remove(&shelf->models, key);
        LOG(LOG_INFO, "model_deleted", TEXT_FIELD("model", name), NUMBER_FIELD("version", key->version));
        found = true;
    }
    return found ? !stored || store_commit_removals(shelf->root, fault)
                 : explain_absence(shelf, name, version, fault);
}

bool catalog_delete(catalog *shelf, const char *name, uint64_t version, api_scope *scope) {
    if (!catalog_sync(shelf, name, &scope->fault))
        return false;
    pthread_mutex_lock(&shelf->change_lock);
    const api_buffer *keys = list_keys(shelf, name, scope);
    bool deleted = keys && delete_keys(shelf, keys, name, version, &scope->fault);
    pthread_mutex_unlock(&shelf->change_lock);
    return deleted;
}
