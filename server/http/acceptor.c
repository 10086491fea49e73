#include "server/http/acceptor.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "server/system/log.h"
#include "server/system/machine.h"

double header_time(const config *settings) {
    return ceil(settings->idle_timeout) + 1;
}

static void turn_away(acceptor *gate, int client) {
    static const char reply[] = "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\n"
                                "Content-Type: application/json\r\n\r\n"
                                "{\"error\":\"too many connections are open; try again "
                                "shortly\",\"code\":\"too_many_connections\"}\n";
    if (!gate->settings->tls_cert) {
        send(client, reply, sizeof reply - 1, MSG_NOSIGNAL);
        watchdog_linger(gate->dog, client);
    }
    close(client);
    if (monotonic_time() - gate->last_warning > 1) {
        gate->last_warning = monotonic_time();
        LOG(LOG_WARNING, "connections_refused", NUMBER_FIELD("limit", gate->settings->max_connections));
    }
}

static void *accept_all(void *state) {
    acceptor *gate = state;
    while (!gate->stopping) {
        struct sockaddr_storage address;
        socklen_t size = sizeof address;
        int client = accept4(gate->socket, (struct sockaddr *)&address, &size, SOCK_CLOEXEC | SOCK_NONBLOCK);
        if (client < 0 && errno == EAGAIN)
            poll(&(struct pollfd){.fd = gate->socket, .events = POLLIN}, 1, -1);
        else if (client < 0)
            sleep_for(0.01); /* out of descriptors, most likely */
        else if (watchdog_expect(gate->dog, client, header_time(gate->settings),
                                 gate->settings->max_connections))
            MHD_add_connection(gate->daemon, client, (struct sockaddr *)&address, size);
        else
            turn_away(gate, client);
    }
    return NULL;
}

bool acceptor_start(acceptor *gate) {
    gate->started = pthread_create(&gate->thread, NULL, accept_all, gate) == 0;
    return gate->started;
}

void acceptor_stop(acceptor *gate) {
    gate->stopping = true;
    shutdown(gate->socket, SHUT_RDWR);
    if (gate->started)
        pthread_join(gate->thread, NULL);
    close(gate->socket);
}
