#include "server/system/sockets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

enum { HOST_SIZE = 256 };

/* Splits HOST[:PORT] or [HOST][:PORT]. Returns the port, empty if there is none, or NULL if malformed. */
static const char *split_address(const char *address, char host[HOST_SIZE]) {
    bool bracketed = *address == '[';
    size_t length = strcspn(address + bracketed, bracketed ? "]" : ":");
    const char *rest = address + bracketed + length;
    if (length >= HOST_SIZE || (bracketed && *rest++ != ']') || (*rest && *rest++ != ':') ||
        rest[strspn(rest, "0123456789")])
        return NULL;
    snprintf(host, HOST_SIZE, "%.*s", (int)length, address + bracketed);
    return rest;
}

bool is_loopback_host(const char *host) {
    char name[HOST_SIZE];
    struct in_addr four;
    struct in6_addr six;
    if (!split_address(host, name))
        return false;
    return strcasecmp(name, "localhost") == 0 ||
           (inet_pton(AF_INET, name, &four) == 1 && ntohl(four.s_addr) >> 24 == 127) ||
           (inet_pton(AF_INET6, name, &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six));
}

/* Of a name's addresses, an IPv4 one if it has any, since that is what most clients try for localhost. */
static bool resolve(const char *address, struct sockaddr_storage *found, socklen_t *size) {
    char host[HOST_SIZE];
    const char *port = split_address(address, host);
    if (!port || !*port || strtoul(port, NULL, 10) > 65535)
        return config_complain("--listen is \"%s\", expected HOST:PORT", address);
    struct addrinfo *all = NULL;
    int failure =
        getaddrinfo(*host ? host : "0.0.0.0", port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &all);
    if (failure || !all)
        return config_complain("cannot resolve %s: %s", address, gai_strerror(failure));
    const struct addrinfo *best = all;
    for (const struct addrinfo *next = all; next && best->ai_family != AF_INET; next = next->ai_next)
        best = next->ai_family == AF_INET ? next : best;
    *size = best->ai_addrlen;
    memcpy(found, best->ai_addr, *size);
    freeaddrinfo(all);
    return true;
}

static void describe(const struct sockaddr_storage *address, socklen_t size, char text[96]) {
    char host[64] = "", port[8] = "";
    getnameinfo((const struct sockaddr *)address, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(text, 96, address->ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
}

bool socket_listen(const config *settings, listening_socket *listener) {
    struct sockaddr_storage address = {0};
    socklen_t size = 0;
    char text[96];
    if (!resolve(settings->listen, &address, &size))
        return false;
    describe(&address, size, text);
    if (!is_loopback_host(text) && !*settings->token && !*settings->read_token && !settings->allow_anonymous)
        return config_complain(
            "%s is reachable from other machines; set MNPCA_TOKEN or --token-file, or give --allow-anonymous",
            text);
    int descriptor = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (descriptor < 0 || setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(descriptor, (struct sockaddr *)&address, size) != 0 || listen(descriptor, SOMAXCONN) != 0 ||
        getsockname(descriptor, (struct sockaddr *)&address, &size) != 0)
        return config_complain("cannot listen on %s: %s", text, strerror(errno));
    describe(&address, size, text);
    snprintf(listener->url, sizeof listener->url, "%s://%s", settings->tls_cert ? "https" : "http", text);
    listener->descriptor = descriptor;
    return true;
}

/* Linux takes a connection to 0.0.0.0 or :: as one to loopback. Under TLS, connecting has to do. */
bool socket_check_health(const config *settings) {
    static const char request[] = "GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
    struct sockaddr_storage address = {0};
    socklen_t size = 0;
    if (!resolve(settings->listen, &address, &size))
        return false;
    const struct timeval patience = {.tv_sec = 3};
    int descriptor = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (connect(descriptor, (struct sockaddr *)&address, size) != 0)
        return config_complain("cannot reach %s: %s", settings->listen, strerror(errno));
    char reply[13] = "";
    bool ready = settings->tls_cert ||
                 (send(descriptor, request, strlen(request), MSG_NOSIGNAL) > 0 &&
                  recv(descriptor, reply, 12, MSG_WAITALL) == 12 && strcmp(reply + 9, "200") == 0);
    close(descriptor);
    return ready || config_complain("the daemon at %s is not ready", settings->listen);
}
