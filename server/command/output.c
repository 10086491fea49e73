#include "server/command/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/system/machine.h"

enum { RANDOM_DIGITS = 12, ANYONE_MAY_WRITE = 0666 };

static char draft[PATH_MAX];

static bool refuse_path(api_scope *scope, const char *path, const char *cause) {
    return API_BAD(scope, "unwritable_file", "", "cannot write \"%.300s\": %s", path, cause);
}

bool is_standard_output(const char *path) {
    return !path || strcmp(path, "-") == 0;
}

static bool is_same_file(const char *path, const struct stat *other) {
    struct stat facts;
    return path && stat(path, &facts) == 0 && facts.st_dev == other->st_dev && facts.st_ino == other->st_ino;
}

static bool is_read(const command *run, const struct stat *file) {
    bool found = is_same_file(run->model_path, file);
    for (char **input = run->inputs; *input; input++)
        found |= is_same_file(*input, file);
    for (api_list list = 0; list < API_LISTS; list++)
        found |= is_same_file(run->list_paths[list], file);
    return found;
}

bool check_output(command *run) {
    const char *path = run->output_path;
    if (is_standard_output(path))
        return true;
    struct stat facts;
    bool exists = stat(path, &facts) == 0;
    if (exists && (S_ISDIR(facts.st_mode) || (S_ISREG(facts.st_mode) && is_read(run, &facts))))
        return refuse_path(&run->scope, path,
                           S_ISDIR(facts.st_mode) ? "it is a folder; name a file"
                                                  : "it is also read; name another file");
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    if (exists && access(path, W_OK) != 0)
        return refuse_path(&run->scope, path, strerror(errno));
    return (exists && !S_ISREG(facts.st_mode)) || access(dirname(copy), W_OK | X_OK) == 0 ||
           refuse_path(&run->scope, path, strerror(errno));
}

static bool write_all(int file, api_span bytes) {
    for (ssize_t written = 0; bytes.size; bytes = api_after(bytes, (size_t)written)) {
        written = write(file, bytes.data, bytes.size);
        if (written < 0)
            return false;
    }
    return true;
}

static void remove_draft_and_end(int number) {
    unlink(draft);
    raise(number);
}

static void remove_draft_on_signals(void) {
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction once = {.sa_handler = remove_draft_and_end, .sa_flags = (int)SA_RESETHAND};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        struct sigaction before;
        if (sigaction(signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(signals[i], &once, NULL);
    }
}

/* `before` is the file that is there, or NULL. A link to it stays a link. */
static bool replace_file(const char *path, const struct stat *before, api_span bytes) {
    char resolved[PATH_MAX], folder[PATH_MAX], suffix[RANDOM_DIGITS + 1];
    path = realpath(path, resolved) ? resolved : path;
    snprintf(folder, sizeof folder, "%s", path);
    random_hex(suffix, sizeof suffix);
    snprintf(draft, sizeof draft, "%s/.mnpca-%s", dirname(folder), suffix);
    remove_draft_on_signals();
    int file = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                    before ? before->st_mode & ANYONE_MAY_WRITE : ANYONE_MAY_WRITE);
    if (file < 0)
        return false;
    bool replaced = write_all(file, bytes) && fsync(file) == 0 && rename(draft, path) == 0;
    int cause = errno;
    close(file);
    unlink(draft);
    errno = cause;
    return replaced;
}

bool write_output(api_scope *scope, const char *path, api_span bytes) {
    if (is_standard_output(path))
        return write_all(STDOUT_FILENO, bytes) || refuse_path(scope, "standard output", strerror(errno));
    struct stat facts;
    bool exists = stat(path, &facts) == 0;
    if (!exists || S_ISREG(facts.st_mode))
        return replace_file(path, exists ? &facts : NULL, bytes) || refuse_path(scope, path, strerror(errno));
    int device = open(path, O_WRONLY | O_CLOEXEC);
    bool written = (device >= 0 && write_all(device, bytes)) || refuse_path(scope, path, strerror(errno));
    if (device >= 0)
        close(device);
    return written;
}
