#include "server/system/process.h"

#include <cblas.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "api/core/json.h"
#include "server/system/blas.h"

void process_prepare(char **argv) {
    blas_restart_with_better_kernels(argv);
    signal(SIGXFSZ, SIG_IGN);
    /* Threaded BLAS holds a global lock, so a fit would block projections. Our pools do the threading. */
    openblas_set_num_threads(1);
    /* Left to itself, malloc raises these as it goes, and keeps what large requests have freed. */
    mallopt(M_MMAP_THRESHOLD, 4 << 20);
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
    mallopt(M_ARENA_MAX, 4);
    /* We use UTC only. With TZ unset, libzip's mktime rereads the time zone for every entry of an archive. */
    setenv("TZ", "UTC0", 1);
    tzset();
    api_json_init();
}
