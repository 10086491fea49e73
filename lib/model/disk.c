/* A model file on disk. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/core/error.h"

static mnpca_status io_failed(mnpca_error *error, const char *action, const char *path) {
    int cause = errno;
    return MN_FAIL(error, MNPCA_IO_FAILED, cause == ENOENT ? "no_such_file" : "io_error", "",
                   "cannot %s %s: %s", action, path, strerror(cause));
}

static bool write_durably(int descriptor, const void *bytes, size_t size) {
    FILE *file = fdopen(descriptor, "wb");
    if (!file) {
        close(descriptor);
        return false;
    }
    bool written = fwrite(bytes, 1, size, file) == size && fflush(file) == 0 && fsync(descriptor) == 0;
    return fclose(file) == 0 && written;
}

/* Writes beside the target and renames, so that a failure leaves any earlier file whole. */
mnpca_status mnpca_save(const mnpca_model *model, const char *path, mnpca_error *error) {
    size_t size = mnpca_encode(model, NULL), name_size = strlen(path) + 64;
    char *bytes = malloc(size + name_size);
    if (!bytes)
        return mn_no_memory(error);
    mnpca_encode(model, bytes);
    char *draft = bytes + size;
    snprintf(draft, name_size, "%s.%ld-%p.tmp", path, (long)getpid(), (void *)bytes);
    mnpca_status status = MNPCA_OK;
    int descriptor = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor < 0 || !write_durably(descriptor, bytes, size) || rename(draft, path) != 0)
        status = io_failed(error, "write", path);
    if (descriptor >= 0 && status != MNPCA_OK)
        unlink(draft);
    free(bytes);
    return status;
}

static mnpca_status read_and_decode(FILE *file, const char *path, mnpca_model **model, mnpca_error *error) {
    struct stat facts;
    if (fstat(fileno(file), &facts) != 0)
        return io_failed(error, "read", path);
    void *bytes = malloc((size_t)facts.st_size + 1);
    if (!bytes)
        return mn_no_memory(error);
    size_t size = fread(bytes, 1, (size_t)facts.st_size, file);
    mnpca_status status =
        ferror(file) ? io_failed(error, "read", path) : mnpca_decode(bytes, size, model, error);
    free(bytes);
    return status;
}

mnpca_status mnpca_load(const char *path, mnpca_model **model, mnpca_error *error) {
    *model = NULL;
    FILE *file = fopen(path, "rbe");
    if (!file)
        return io_failed(error, "open", path);
    mnpca_status status = read_and_decode(file, path, model, error);
    fclose(file);
    return status;
}
