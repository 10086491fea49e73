/* The daemon's settings: flags, each of which also reads an environment variable. */
#pragma once

#include "api/core/scope.h"
#include "api/core/text.h"

enum { TOKEN_SIZE = 1024, MOST_ORIGINS = 32 };

typedef struct {
    size_t count;
    api_span entries[MOST_ORIGINS]; /* each is scheme://host[:port], or a star */
} origin_list;

typedef struct {
    const char *listen, *data_dir, *token_file, *read_token_file, *tls_cert, *tls_key;
    size_t threads, max_memory, max_connections, max_queue; /* the first two are 0 for "from the machine" */
    api_limits limits;
    origin_list origins;
    double idle_timeout, upload_timeout, drain_delay, shutdown_timeout, job_ttl, sync_interval;
    size_t log_format, log_level;
    bool read_only, allow_anonymous, healthcheck, help, version;
    char token[TOKEN_SIZE], read_token[TOKEN_SIZE]; /* empty if unset */
} config;

/* Says what is wrong on standard error. */
bool config_read(config *settings, int argc, char **argv);
bool config_load_tokens(config *settings);
void config_print_help(void);
/* Writes "mnpcad: ..." on standard error, and returns false. */
__attribute__((format(printf, 1, 2))) bool config_complain(const char *format, ...);
/* Such as 512M; NaN if it is no size. */
double config_parse_bytes(const char *text);
