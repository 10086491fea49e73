/* What the machine allows this process, its clock and its randomness. */
#pragma once

#include <stddef.h>

/* `root` is "" for the real /proc and /sys. Each is infinite where no cgroup sets a limit. */
double cgroup_cpus(const char *root);
double cgroup_memory(const char *root);

size_t usable_cpus(void);
/* The least of the machine's memory, the cgroup's limit and the address space that `threads` leave. */
double usable_memory(size_t threads);
double resident_bytes(void);

/* Seconds on a clock that never goes back. */
double monotonic_time(void);
void sleep_for(double seconds);
/* `size - 1` unguessable hexadecimal digits, at most 32. */
void random_hex(char *out, size_t size);
