#include "server/system/machine.h"

#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

/* The file's `index`th word as a positive number; infinite if it is "max", -1 or missing. */
static double number_in(const char *folder, const char *name, int index) {
    char path[2 * PATH_MAX], text[128] = "", *at = text;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    bool read = fgets(text, sizeof text, file);
    fclose(file);
    double value = 0;
    for (int i = 0; read && i <= index; i++)
        value = strtod(at, &at);
    return value > 0 ? value : INFINITY;
}

static double cpus_in(const char *folder) {
    double quota = fmin(number_in(folder, "cpu.max", 0), number_in(folder, "cpu.cfs_quota_us", 0));
    double period = fmin(number_in(folder, "cpu.max", 1), number_in(folder, "cpu.cfs_period_us", 0));
    return isfinite(quota) && isfinite(period) ? quota / period : INFINITY;
}

static double memory_in(const char *folder) {
    return fmin(number_in(folder, "memory.max", 0), number_in(folder, "memory.limit_in_bytes", 0));
}

/* The tightest limit on the way up from each of the process's groups, version 1 or 2. */
static double cgroup_limit(const char *root, double (*limit_in)(const char *)) {
    char folder[2 * PATH_MAX], line[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(folder, "re");
    double least = INFINITY;
    while (groups && fgets(line, sizeof line, groups)) {
        char *controllers = strchr(line, ':'), *path = controllers ? strchr(++controllers, ':') : NULL;
        if (!path)
            continue;
        *path++ = '\0';
        path[strcspn(path, "\n")] = '\0';
        for (char *slash = path + strlen(path); slash; slash = strrchr(path, '/')) {
            *slash = '\0';
            snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, controllers, path);
            least = fmin(least, limit_in(folder));
        }
    }
    if (groups)
        fclose(groups);
    return least;
}

double cgroup_cpus(const char *root) {
    return cgroup_limit(root, cpus_in);
}

double cgroup_memory(const char *root) {
    return cgroup_limit(root, memory_in);
}

size_t usable_cpus(void) {
    cpu_set_t allowed;
    double cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed)
                                                                      : (double)sysconf(_SC_NPROCESSORS_ONLN);
    return (size_t)fmax(1, fmin(cpus, ceil(cgroup_cpus(""))));
}

double usable_memory(size_t threads) {
    double page = (double)sysconf(_SC_PAGESIZE),
           memory = fmin((double)sysconf(_SC_PHYS_PAGES) * page, cgroup_memory(""));
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur == RLIM_INFINITY)
        return memory;
    /* OpenBLAS maps 128 MiB for each thread inside it, and retries for ever if it cannot. The rest is for
     * stacks and malloc's arenas. */
    double reserved = number_in("/proc/self", "statm", 0) * page + 0x1p20 * (136.0 * (double)threads + 256);
    return fmin(memory, (double)space.rlim_cur - reserved);
}

double resident_bytes(void) {
    double pages = number_in("/proc/self", "statm", 1);
    return isfinite(pages) ? pages * (double)sysconf(_SC_PAGESIZE) : 0;
}

double monotonic_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void sleep_for(double seconds) {
    nanosleep(&(struct timespec){(time_t)seconds, (long)(1e9 * fmod(seconds, 1))}, NULL);
}

void random_hex(char *out, size_t size) {
    unsigned char bytes[32];
    /* Requests this small are filled whole, once the kernel's pool is ready. */
    while (getrandom(bytes, sizeof bytes, 0) != sizeof bytes)
        sleep_for(0.01);
    for (size_t i = 0; i + 1 < size; i++)
        out[i] = "0123456789abcdef"[bytes[i] % 16];
    out[size - 1] = '\0';
}
