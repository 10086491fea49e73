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

bool watchdog_expect(watchdog *dog, int descriptor, double seconds, size_t limit) {
    pthread_mutex_lock(&dog->lock);
    watched *connection = dog->count < limit ? malloc(sizeof *connection) : NULL;
    if (connection) {
        *connection = (watched){
            .descriptor = descriptor, .deadline = monotonic_time() + seconds, .next = dog->connections};
        if (connection->next)
            connection->next->previous = connection;
        dog->connections = connection;
        dog->count++;
    }
    pthread_mutex_unlock(&dog->lock);
    return connection != NULL;
}

watched *watchdog_adopt(watchdog *dog, int descriptor) {
    pthread_mutex_lock(&dog->lock);
    watched *connection = dog->connections;
    while (connection && (connection->adopted || connection->descriptor != descriptor))
        connection = connection->next;
    if (connection)
        connection->adopted = true;
    pthread_mutex_unlock(&dog->lock);
    return connection;
}

/* The lock must be held. */
static void forget(watchdog *dog, watched *connection) {
    *(connection->previous ? &connection->previous->next : &dog->connections) = connection->next;
    if (connection->next)
        connection->next->previous = connection->previous;
    dog->count--;
    free(connection);
}

/* A second descriptor keeps the socket open for reading after its owner closes the first. */
void watchdog_linger(watchdog *dog, int descriptor) {
    pthread_mutex_lock(&dog->lock);
    int copy = dog->lingering_count < MOST_LINGERING ? fcntl(descriptor, F_DUPFD_CLOEXEC, 0) : -1;
    if (copy >= 0) {
        shutdown(copy, SHUT_WR);
        dog->lingering[dog->lingering_count].descriptor = copy;
        dog->lingering[dog->lingering_count++].deadline = monotonic_time() + LINGER_SECONDS;
    }
    pthread_mutex_unlock(&dog->lock);
}

void watchdog_remove(watchdog *dog, watched *connection) {
    if (connection->refused_early)
        watchdog_linger(dog, connection->descriptor);
    pthread_mutex_lock(&dog->lock);
    forget(dog, connection);
    pthread_mutex_unlock(&dog->lock);
}

/* libmicrohttpd's edge-triggered loop misses a client's end if it arrives together with its last bytes,
 * and would hold the half upload until the idle timeout. This wakes it, and discards nothing. */
static void nudge_if_ended(int descriptor) {
    if (poll(&(struct pollfd){.fd = descriptor, .events = POLLRDHUP}, 1, 0) > 0)
        shutdown(descriptor, SHUT_RD);
}

/* Shutting a socket down makes libmicrohttpd see its end, and clean up as for any vanished client. One
 * that it never adopted, it has closed already. */
static void cut_off_late(watchdog *dog) {
    size_t late = 0;
    double now = monotonic_time();
    pthread_mutex_lock(&dog->lock);
    for (watched *connection = dog->connections, *next; connection; connection = next) {
        next = connection->next;
        if (connection->adopted)
            nudge_if_ended(connection->descriptor);
        if (now <= connection->deadline)
            continue;
        if (connection->adopted) {
            shutdown(connection->descriptor, SHUT_RDWR);
            connection->deadline = INFINITY;
            late++;
        } else {
            forget(dog, connection);
        }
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
    for (watched *connection = dog->connections, *next; connection; connection = next) {
        next = connection->next;
        free(connection);
    }
    while (dog->lingering_count)
        close(dog->lingering[--dog->lingering_count].descriptor);
}
