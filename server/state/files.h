/* The data folder, through operations that are atomic on NFS as well as locally:
 *
 *   models/NAME@VERSION.mnpca   a published model; appears by link(), and never changes
 *   versions/NAME/VERSION       empty; made with O_EXCL to claim a number, and outlives the model
 *   jobs/ID.json, ID.cancel     a job's state, replaced by rename(), and a request to cancel it
 *   tmp/                        files being written
 *
 * Paths here are relative to the folder. Failures leave errno set. */
#pragma once

#include <sys/stat.h>

#include "api/core/scope.h"

enum { PATH_SIZE = 160 };

/* Opens the folder, making what is missing unless it is read-only. -1 on failure. */
int files_open_root(const char *path, bool read_only);
/* Makes a folder, durably, if it is not there. */
bool files_make_folder(int root, const char *parent, const char *path);
bool files_sync_folder(int root, const char *path);
/* Writes a new file in tmp/, and names it in `path`. Leaves nothing behind on failure. */
bool files_write_draft(int root, api_span bytes, bool durable, char path[PATH_SIZE]);
/* Makes an empty file; fails with EEXIST if it is there. */
bool files_create(int root, const char *path);
/* NULL on failure, with the scope's fault set unless the file is merely missing. */
api_buffer *files_read(int root, const char *path, api_scope *scope, struct stat *facts);
/* Calls `visit` with each name in a folder, until it returns false. A missing folder is empty. */
bool files_list(int root, const char *path, bool (*visit)(void *state, const char *name), void *state);
void files_remove_older(int root, const char *path, double seconds);
double files_age(const struct stat *facts);
/* Records errno: 507 if the disk is full, else 500. Returns false. */
bool files_failed(api_fault *fault, const char *action);
