/* What libmicrohttpd's inactivity timeout does not cover: deadlines for clients that trickle bytes, and
 * reading out a refused upload so that its sender gets our answer rather than a broken pipe. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "server/system/ticker.h"

enum { MOST_LINGERING = 64 };

typedef struct watched {
    int descriptor;
    _Atomic double deadline; /* on the monotonic clock; infinite while the daemon is the one working */
    bool adopted;            /* by libmicrohttpd, which then reports its closing */
    bool refused_early;
    struct watched *previous, *next;
} watched;

typedef struct {
    pthread_mutex_t lock;
    watched *connections;
    size_t count;
    struct {
        int descriptor;
        double deadline;
    } lingering[MOST_LINGERING];
    size_t lingering_count;
    ticker timer;
} watchdog;

bool watchdog_start(watchdog *dog);
void watchdog_stop(watchdog *dog);
/* Counts a new connection and gives it `seconds`. False if `limit` are open, or memory ran out. */
bool watchdog_expect(watchdog *dog, int descriptor, double seconds, size_t limit);
/* The entry of a connection that libmicrohttpd has taken on; NULL if it took too long. */
watched *watchdog_adopt(watchdog *dog, int descriptor);
/* Call these before the socket is closed. */
void watchdog_remove(watchdog *dog, watched *connection);
void watchdog_linger(watchdog *dog, int descriptor);
