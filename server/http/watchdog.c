#include "server/http/watchdog.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/system/log.h"
#include "server/system/machine.h"

enum { LINGER_SECONDS = 30 };
#define PATROL_SECONDS 0.1

watched *watchdog_add(watchdog *dog, int descriptor, double deadline) {
    watched *connection = malloc(sizeof *connection);
    if (!connection)
        return NULL;
    pthread_mutex_lock(&dog->lock);
    *connection = (watched){.descriptor = descriptor, .deadline = deadline, .next = dog->connections};
    if (connection->next)
        connection->next->previous = connection;
    dog->connections = connection;
    pthread_mutex_unlock(&dog->lock);
    return connection;
}

void watchdog_remove(watchdog *dog, watched *connection) {
    pthread_mutex_lock(&dog->lock);
    *(connection->previous ? &connection->previous->next : &dog->connections) = connection->next;
    if (connection->next)
        connection->next->previous = connection->previous;
    /* A second descriptor keeps the socket open for reading after libmicrohttpd closes its own. */
    int copy = connection->refused_early && dog->lingering_count < MOST_LINGERING
                   ? fcntl(connection->descriptor, F_DUPFD_CLOEXEC, 0)
                   : -1;
    if (copy >= 0) {
        shutdown(copy, SHUT_WR);
        dog->lingering[dog->lingering_count].descriptor = copy;
        dog->lingering[dog->lingering_count++].deadline = monotonic_time() + LINGER_SECONDS;
    }
    pthread_mutex_unlock(&dog->lock);
    free(connection);
}

/* Shutting a socket down makes libmicrohttpd see its end, and clean up as for any vanished client. */
static void cut_off_late(watchdog *dog) {
    size_t late = 0;
    double now = monotonic_time();
    pthread_mutex_lock(&dog->lock);
    for (watched *connection = dog->connections; connection; connection = connection->next)
        if (now > connection->deadline) {
            shutdown(connection->descriptor, SHUT_RDWR);
            connection->deadline = INFINITY;
            late++;
        }
    pthread_mutex_unlock(&dog->lock);
    if (late)
        LOG(LOG_INFO, "slow_clients_dropped", NUMBER_FIELD("count", late));
}

/* One round of discarding; false if there was nothing to read. Only this thread removes entries. */
static bool discard_refused(watchdog *dog) {
    struct pollfd waiting[MOST_LINGERING];
    pthread_mutex_lock(&dog->lock);
    size_t count = dog->lingering_count;
    for (size_t i = 0; i < count; i++)
        waiting[i] = (struct pollfd){.fd = dog->lingering[i].descriptor, .events = POLLIN};
    pthread_mutex_unlock(&dog->lock);
    bool busy = count && poll(waiting, count, 20) > 0;
    for (size_t i = count; i-- > 0;) {
        static char sink[1 << 18];
        ssize_t got = recv(waiting[i].fd, sink, sizeof sink, MSG_DONTWAIT);
        bool open = got > 0 || (got < 0 && (errno == EAGAIN || errno == EINTR));
        pthread_mutex_lock(&dog->lock);
        if (!open || monotonic_time() > dog->lingering[i].deadline) {
            close(waiting[i].fd);
            dog->lingering[i] = dog->lingering[--dog->lingering_count];
        }
        pthread_mutex_unlock(&dog->lock);
    }
    return busy;
}

static void patrol(void *state) {
    watchdog *dog = state;
    cut_off_late(dog);
    for (double until = monotonic_time() + 5 * PATROL_SECONDS;
         discard_refused(dog) && monotonic_time() < until;)
        ;
}

bool watchdog_start(watchdog *dog) {
    *dog = (watchdog){.lock = PTHREAD_MUTEX_INITIALIZER};
    return ticker_start(&dog->timer, PATROL_SECONDS, patrol, dog);
}

void watchdog_stop(watchdog *dog) {
    ticker_stop(&dog->timer);
    while (dog->lingering_count)
        close(dog->lingering[--dog->lingering_count].descriptor);
}
