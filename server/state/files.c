#include "server/state/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "server/system/machine.h"

/* Closes, and reports the first failure of the two. NFS may report a failed write only here. */
static bool close_after(int descriptor, bool succeeded) {
    int cause = errno;
    bool closed = close(descriptor) == 0;
    if (!succeeded)
        errno = cause;
    return succeeded && closed;
}

bool files_sync_folder(int root, const char *path) {
    int folder = openat(root, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return folder >= 0 && close_after(folder, fsync(folder) == 0);
}

bool files_make_folder(int root, const char *parent, const char *path) {
    return (mkdirat(root, path, 0777) == 0 || errno == EEXIST) && files_sync_folder(root, parent);
}

static void make_parents(const char *path) {
    char partial[PATH_MAX];
    for (size_t length = 1; length <= strlen(path) && length < sizeof partial; length++) {
        if (path[length] && path[length] != '/')
            continue;
        snprintf(partial, sizeof partial, "%.*s", (int)length, path);
        if (mkdir(partial, 0777) != 0)
            continue;
        snprintf(partial, sizeof partial, "%.*s/..", (int)length, path);
        files_sync_folder(AT_FDCWD, partial);
    }
}

int files_open_root(const char *path, bool read_only) {
    static const char *const folders[] = {"models", "versions", "jobs", "tmp"};
    if (!read_only)
        make_parents(path);
    int root = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (size_t i = 0; i < sizeof folders / sizeof *folders && root >= 0 && !read_only; i++)
        if (!files_make_folder(root, ".", folders[i]) || faccessat(root, folders[i], W_OK, 0) != 0) {
            close_after(root, false);
            return -1;
        }
    return root;
}

bool files_write_draft(int root, api_span bytes, bool durable, char path[PATH_SIZE]) {
    char name[33];
    random_hex(name, sizeof name);
    snprintf(path, PATH_SIZE, "tmp/%s", name);
    int file = openat(root, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0)
        return false;
    for (ssize_t written = 0; bytes.size && (written >= 0 || errno == EINTR);) {
        written = write(file, bytes.data, bytes.size);
        bytes = api_after(bytes, written > 0 ? (size_t)written : 0);
    }
    if (close_after(file, !bytes.size && (!durable || fsync(file) == 0)))
        return true;
    int cause = errno;
    unlinkat(root, path, 0);
    errno = cause;
    return false;
}

bool files_create(int root, const char *path) {
    int file = openat(root, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return file >= 0 && close_after(file, true);
}

static api_buffer *read_open(int file, api_scope *scope, struct stat *facts) {
    api_buffer *bytes = fstat(file, facts) == 0 ? api_buffer_sized(scope, (size_t)facts->st_size) : NULL;
    for (size_t done = 0; bytes && done < bytes->size;) {
        ssize_t got = read(file, bytes->data + done, bytes->size - done);
        if (got < 0 && errno != EINTR)
            return NULL;
        bytes->size = got == 0 ? done : bytes->size;
        done += got > 0 ? (size_t)got : 0;
    }
    return bytes;
}

api_buffer *files_read(int root, const char *path, api_scope *scope, struct stat *facts) {
    int file = openat(root, path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    api_buffer *bytes = file >= 0 ? read_open(file, scope, facts) : NULL;
    if (!bytes && errno != ENOENT && errno != ESTALE)
        files_failed(&scope->fault, "read a file");
    if (file >= 0)
        close(file);
    return bytes;
}

bool files_list(int root, const char *path, bool (*visit)(void *state, const char *name), void *state) {
    int descriptor = openat(root, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return errno == ENOENT;
    DIR *folder = fdopendir(descriptor);
    if (!folder)
        return close_after(descriptor, false);
    const struct dirent *entry = NULL;
    do {
        errno = 0;
        entry = readdir(folder);
    } while (entry && (entry->d_name[0] == '.' || visit(state, entry->d_name)));
    int cause = errno;
    bool complete = !entry && !cause;
    closedir(folder);
    errno = cause;
    return complete;
}

double files_age(const struct stat *facts) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)(now.tv_sec - facts->st_mtim.tv_sec) +
           1e-9 * (double)(now.tv_nsec - facts->st_mtim.tv_nsec);
}

typedef struct {
    int root;
    const char *folder;
    double seconds;
} sweep;

static bool remove_if_old(void *state, const char *name) {
    const sweep *job = state;
    char path[PATH_SIZE + NAME_MAX];
    struct stat facts;
    snprintf(path, sizeof path, "%s/%s", job->folder, name);
    if (fstatat(job->root, path, &facts, AT_SYMLINK_NOFOLLOW) == 0 && files_age(&facts) > job->seconds)
        unlinkat(job->root, path, 0);
    return true;
}

void files_remove_older(int root, const char *path, double seconds) {
    files_list(root, path, remove_if_old, &(sweep){root, path, seconds});
}

bool files_failed(api_fault *fault, const char *action) {
    if (errno == ENOMEM)
        return API_NO_MEMORY(fault);
    bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    return API_FAIL(fault, full ? 507 : 500, full ? "disk_full" : "storage_error", "",
                    "cannot %s in the data folder: %s", action, strerror(errno));
}
