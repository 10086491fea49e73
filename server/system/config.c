#include "server/system/config.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "api/core/numbers.h"

typedef enum { TEXT, SWITCH, COUNT, BYTES, SECONDS, CHOICE, ORIGINS, ACTION } flag_kind;

typedef struct {
    const char *name, *argument;
    flag_kind kind;
    size_t offset;
    const char *fallback;
    double least, most;
    const char *help;
} flag;

#define AT(member) offsetof(config, member)

/* A choice's argument lists its words, in the order of their enum. */
static const flag flags[] = {
    {"listen", "HOST:PORT", TEXT, AT(listen), "127.0.0.1:8080", 0, 0,
     "Where to listen; port 0 picks a free one"},
    {"threads", "N", COUNT, AT(threads), NULL, 1, 4096,
     "Threads that compute; by default, the CPUs that affinity and the cgroup allow"},
    {"data-dir", "DIR", TEXT, AT(data_dir), NULL, 0, 0,
     "Keep models here, and share them with other replicas; without it, memory only"},
    {"read-only", "", SWITCH, AT(read_only), NULL, 0, 0,
     "Serve the models in --data-dir, and refuse fits, imports and deletes"},
    {"sync-interval", "SECONDS", SECONDS, AT(sync_interval), "1", 0.01, 3600,
     "How often to look for other replicas' changes"},
    {"token-file", "FILE", TEXT, AT(token_file), NULL, 0, 0,
     "Require this bearer token (or set MNPCA_TOKEN)"},
    {"read-token-file", "FILE", TEXT, AT(read_token_file), NULL, 0, 0,
     "A second token that may only read and project (or set MNPCA_READ_TOKEN)"},
    {"allow-anonymous", "", SWITCH, AT(allow_anonymous), NULL, 0, 0,
     "Without a token, listen beyond loopback and accept any Host"},
    {"allow-origin", "ORIGINS", ORIGINS, AT(origins), NULL, 0, 0,
     "Let web pages of these origins call the API, such as https://example.org,http://localhost:3000; * is "
     "any"},
    {"tls-cert", "FILE", TEXT, AT(tls_cert), NULL, 0, 0, "Serve HTTPS with this PEM certificate chain"},
    {"tls-key", "FILE", TEXT, AT(tls_key), NULL, 0, 0, "The certificate's PEM key"},
    {"max-memory", "BYTES", BYTES, AT(max_memory), NULL, 1 << 20, 0x1p60,
     "Budget for uploads, fits and models; by default, 3/4 of the cgroup's or machine's memory"},
    {"max-body", "BYTES", BYTES, AT(limits.body), "2G", 1, 0x1p40,
     "Largest request body, also after decompression"},
    {"max-matrix", "CELLS", BYTES, AT(limits.matrix), "16M", 1, 0x1p26, "Most cells in one matrix"},
    {"max-nesting", "N", COUNT, AT(limits.nesting), "16", 1, 1024, "Deepest JSON beside the matrices"},
    {"max-connections", "N", COUNT, AT(max_connections), "1024", 1, 1e6, "Open connections; more get a 503"},
    {"max-queue", "N", COUNT, AT(max_queue), "256", 0, 1e6,
     "Requests of each kind that may wait for a worker"},
    {"idle-timeout", "SECONDS", SECONDS, AT(idle_timeout), "60", 1, 86400,
     "Close a connection that is silent, or slow with its headers, for this long"},
    {"upload-timeout", "SECONDS", SECONDS, AT(upload_timeout), "600", 0.1, 86400,
     "Longest time to send one body or read one reply"},
    {"job-ttl", "SECONDS", SECONDS, AT(job_ttl), "3600", 0.1, 1e7, "How long a finished job can be polled"},
    {"drain-delay", "SECONDS", SECONDS, AT(drain_delay), "0", 0, 3600,
     "After SIGTERM, keep serving this long while /readyz fails"},
    {"shutdown-timeout", "SECONDS", SECONDS, AT(shutdown_timeout), "25", 0, 86400,
     "Then wait this long for work in flight"},
    {"log-format", "text|json", CHOICE, AT(log_format), "text", 0, 0, "Format of the log on standard error"},
    {"log-level", "error|warning|info|debug", CHOICE, AT(log_level), "info", 0, 0,
     "Least important events to log; probes are debug"},
    {"healthcheck", "", ACTION, AT(healthcheck), NULL, 0, 0,
     "Ask the daemon at --listen whether it is ready, and exit with 0 or 1"},
    {"version", "", ACTION, AT(version), NULL, 0, 0, "Print the version"},
    {"help", "", ACTION, AT(help), NULL, 0, 0, "Print this text"},
};

enum { FLAG_COUNT = sizeof flags / sizeof *flags };

bool config_complain(const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "mnpcad: %s\n", message);
    return false;
}

double config_parse_bytes(const char *text) {
    static const char *const units[] = {"",   "K",  "M",  "G",  "T", "B",   "KB",  "MB",  "GB",  "TB", "B",
                                        "Ki", "Mi", "Gi", "Ti", "B", "KiB", "MiB", "GiB", "TiB", NULL};
    double value = NAN;
    const char *rest = api_parse_double(text, text + strlen(text), &value);
    size_t unit = 0;
    return api_is_one_of(api_span_of_text(rest), units, &unit) ? floor(ldexp(value, 10 * (int)(unit % 5)))
                                                               : NAN;
}

static bool set_number(const flag *f, const char *source, const char *text, void *target) {
    double value = NAN;
    const char *rest = api_parse_double(text, text + strlen(text), &value);
    if (f->kind == BYTES)
        value = config_parse_bytes(text);
    else if (*rest && !(f->kind == SECONDS && strcmp(rest, "s") == 0))
        value = NAN;
    if (!(value >= f->least && value <= f->most) || (f->kind == COUNT && value != floor(value)))
        return config_complain("%s is \"%s\", expected %s from %.15g to %.15g", source, text,
                               f->kind == BYTES   ? "a size (such as 512M)"
                               : f->kind == COUNT ? "an integer"
                                                  : "seconds",
                               f->least, f->most);
    if (f->kind == SECONDS)
        *(double *)target = value;
    else
        *(size_t *)target = (size_t)value;
    return true;
}

static bool set_choice(const flag *f, const char *source, const char *text, size_t *target) {
    *target = 0;
    for (const char *word = f->argument; *word; ++*target) {
        size_t length = strcspn(word, "|");
        if (length == strlen(text) && strncmp(word, text, length) == 0)
            return true;
        word += length + (word[length] == '|');
    }
    return config_complain("%s is \"%s\", expected %s", source, text, f->argument);
}

static bool is_origin(api_span text) {
    const char *mark = memmem(text.data, text.size, "://", 3);
    if (!mark || mark == text.data)
        return false;
    api_span host = api_after(text, (size_t)(mark - text.data) + 3);
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] <= ' ' || text.data[i] > '~' || text.data[i] == '*')
            return false;
    return host.size && !memchr(host.data, '/', host.size);
}

/* A repeated flag adds to the list. */
static bool add_origins(const char *source, const char *text, origin_list *list) {
    api_span rest = api_span_of_text(text);
    do {
        api_span entry = api_trim(api_split(&rest, ','));
        if (entry.size && entry.data[entry.size - 1] == '/')
            entry.size--;
        bool is_any = entry.size == 1 && entry.data[0] == '*';
        if (!is_any && !is_origin(entry))
            return config_complain("%s has \"%.*s\", expected * or a scheme and host without a path, such as "
                                   "https://example.org",
                                   source, (int)entry.size, entry.data);
        if (list->count == MOST_ORIGINS)
            return config_complain("%s has more than %d origins", source, MOST_ORIGINS);
        list->entries[list->count++] = entry;
    } while (rest.size);
    return true;
}

/* `source` is the flag or variable, as the user wrote it. */
static bool set(config *settings, const flag *f, const char *source, const char *text) {
    static const char *const truths[] = {"false", "true", "0", "1", "no", "yes", "off", "on", NULL};
    void *target = (char *)settings + f->offset;
    size_t index = 0;
    switch (f->kind) {
    case TEXT:
        *(const char **)target = text;
        return *text || config_complain("%s is empty, expected %s", source, f->argument);
    case SWITCH:
    case ACTION:
        if (!api_is_one_of(api_span_of_text(text), truths, &index))
            return config_complain("%s is \"%s\", expected true or false", source, text);
        *(bool *)target = index % 2;
        return true;
    case CHOICE:
        return set_choice(f, source, text, target);
    case ORIGINS:
        return add_origins(source, text, target);
    default:
        return set_number(f, source, text, target);
    }
}

static const char *variable_name(const flag *f, char name[64]) {
    snprintf(name, 64, "MNPCA_%s", f->name);
    for (char *c = name; *c; c++)
        *c = (char)(*c == '-' ? '_' : toupper(*c));
    return name;
}

static bool read_arguments(config *settings, int argc, char **argv, bool given[FLAG_COUNT]) {
    for (int i = 1; i < argc; i++) {
        const char *word = strcmp(argv[i], "-h") == 0 ? "--help" : argv[i], *equals = strchr(word, '=');
        char source[64];
        snprintf(source, sizeof source, "%.*s", (int)strcspn(word, "="), word);
        const flag *f = flags;
        while (f < flags + FLAG_COUNT && (strncmp(source, "--", 2) != 0 || strcmp(source + 2, f->name) != 0))
            f++;
        if (f == flags + FLAG_COUNT)
            return config_complain("unknown option %s; see mnpcad --help", source);
        if (*f->argument && !equals && i + 1 == argc)
            return config_complain("%s needs a value: %s", source, f->argument);
        given[f - flags] = true;
        if (!set(settings, f, source, equals ? equals + 1 : *f->argument ? argv[++i] : "true"))
            return false;
    }
    return true;
}

bool config_read(config *settings, int argc, char **argv) {
    bool given[FLAG_COUNT] = {0};
    if (!read_arguments(settings, argc, argv, given))
        return false;
    if (settings->help || settings->version)
        return true;
    for (const flag *f = flags; f < flags + FLAG_COUNT; f++) {
        char name[64];
        const char *text = f->kind == ACTION ? NULL : getenv(variable_name(f, name));
        text = text && *text ? text : f->fallback;
        if (!given[f - flags] && text && !set(settings, f, name, text))
            return false;
    }
    if (!settings->tls_cert != !settings->tls_key)
        return config_complain("--tls-cert and --tls-key go together");
    return !settings->read_only || settings->data_dir ||
           config_complain("--read-only needs --data-dir, or there is nothing to serve");
}

static bool load_token(const char *path, const char *variable, char token[TOKEN_SIZE]) {
    char bytes[TOKEN_SIZE];
    api_span text = {getenv(variable), 0};
    text.size = text.data ? strlen(text.data) : 0;
    if (path && text.size)
        return config_complain("both %s and its file are given; keep one", variable);
    if (path) {
        FILE *file = fopen(path, "re");
        if (!file)
            return config_complain("cannot read the token file %s: %s", path, strerror(errno));
        text = (api_span){bytes, fread(bytes, 1, sizeof bytes, file)};
        fclose(file);
    } else if (!text.size) {
        return true;
    }
    bool valid = text.size < TOKEN_SIZE;
    text = api_trim(api_after(text, api_starts_with(text, "\xef\xbb\xbf", 3) ? 3 : 0));
    for (size_t i = 0; i < text.size; i++)
        valid &= text.data[i] > ' ' && text.data[i] <= '~';
    if (!valid || !text.size)
        return config_complain("the token in %s must be 1 to %d printable ASCII characters, without spaces",
                               path ? path : variable, TOKEN_SIZE - 1);
    memcpy(token, text.data, text.size);
    return true;
}

bool config_load_tokens(config *settings) {
    if (!load_token(settings->token_file, "MNPCA_TOKEN", settings->token) ||
        !load_token(settings->read_token_file, "MNPCA_READ_TOKEN", settings->read_token))
        return false;
    return !*settings->token || strcmp(settings->token, settings->read_token) != 0 ||
           config_complain("the read token is the same as the full token, so it would not be read-only");
}

void config_print_help(void) {
    puts("Usage: mnpcad [OPTION]...\n"
         "Fit MNPCA models and project matrices to features, over HTTP.\n\n"
         "Each option also reads a variable: --data-dir reads MNPCA_DATA_DIR. A flag overrides it.\n"
         "Sizes take K, M, G or T, in powers of 1024.\n\nOptions:");
    for (const flag *f = flags; f < flags + FLAG_COUNT; f++) {
        printf("  --%s%s%s\n      %s", f->name, *f->argument ? " " : "", f->argument, f->help);
        if (f->fallback)
            printf(" (default %s)", f->fallback);
        puts(".");
    }
}
