#include "tests/http/client.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/fitting.h"

static pid_t daemon_id;
static FILE *daemon_log;
static char base_url[64];
static CURL *main_handle;
static json_t *kept_replies;

static const char *read_log(bool from_end) {
    static char bytes[8192];
    off_t size = lseek(fileno(daemon_log), 0, SEEK_END), window = sizeof bytes - 1;
    ssize_t got =
        pread(fileno(daemon_log), bytes, sizeof bytes - 1, from_end && size > window ? size - window : 0);
    bytes[got > 0 ? got : 0] = '\0';
    return bytes;
}

int start_daemon(void **state) {
    (void)state;
    const char *program = text("%s/mnpcad", getenv("BUILD") ? getenv("BUILD") : "build");
    /* The user's own MNPCA_* settings must not point a test at real data. */
    char *const environment[] = {text("TSAN_OPTIONS=halt_on_error=1"), NULL};
    daemon_log = tmpfile();
    daemon_id = daemon_log ? fork() : -1;
    if (daemon_id == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(fileno(daemon_log), STDERR_FILENO);
        execle(program, program, "--listen", "127.0.0.1:0", "--threads", "3", NULL, environment);
        _exit(EXIT_FAILURE);
    }
    for (int wait = 0; daemon_id > 0 && wait < 3000 && !*base_url; wait++) {
        usleep(10000);
        const char *url = strstr(read_log(false), "url=");
        if (url)
            snprintf(base_url, sizeof base_url, "%.*s", (int)strcspn(url + 4, " "), url + 4);
    }
    curl_global_init(CURL_GLOBAL_DEFAULT);
    main_handle = curl_easy_init();
    kept_replies = json_array();
    return *base_url ? 0 : -1;
}

int stop_daemon(void **state) {
    int status = -1;
    if (daemon_id > 0 && kill(daemon_id, SIGTERM) == 0)
        waitpid(daemon_id, &status, 0);
    /* cmocka would report a failed teardown and still exit with 0. */
    if (status != 0) {
        fprintf(stderr, "mnpcad ended with status %d:\n%s\n", status, read_log(true));
        exit(EXIT_FAILURE);
    }
    fclose(daemon_log);
    json_decref(kept_replies);
    curl_easy_cleanup(main_handle);
    curl_global_cleanup();
    return release_models(state);
}

static void copy_header(CURL *handle, const char *name, char *out, size_t size) {
    struct curl_header *header = NULL;
    if (curl_easy_header(handle, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK)
        snprintf(out, size, "%s", header->value);
}

reply exchange(CURL *handle, const char *method, const char *path, const char *body) {
    char url[512], *bytes = NULL;
    size_t size = 0;
    snprintf(url, sizeof url, "%s%s", base_url, path);
    FILE *sink = open_memstream(&bytes, &size);
    curl_easy_reset(handle);
    curl_easy_setopt(handle, CURLOPT_URL, url);
    curl_easy_setopt(handle, CURLOPT_PROXY, "");
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(handle, CURLOPT_TIMEOUT, 120L);
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, method);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, sink);
    if (body)
        curl_easy_setopt(handle, CURLOPT_POSTFIELDS, body);
    reply answer = {0};
    if (curl_easy_perform(handle) == CURLE_OK)
        curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &answer.status);
    curl_easy_getinfo(handle, CURLINFO_NUM_CONNECTS, &answer.new_connections);
    copy_header(handle, "Location", answer.location, sizeof answer.location);
    copy_header(handle, "Allow", answer.allow, sizeof answer.allow);
    fclose(sink);
    answer.json = json_loadb(bytes, size, JSON_REJECT_DUPLICATES, NULL);
    free(bytes);
    return answer;
}

reply call(const char *method, const char *path, const char *body) {
    reply answer = exchange(main_handle, method, path, body);
    json_array_append_new(kept_replies, answer.json);
    return answer;
}

json_t *expect(long status, const char *method, const char *path, const char *body) {
    reply answer = call(method, path, body);
    REQUIRE(answer.status == status, "%s %s with %.80s gave %ld: %s", method, path, body ? body : "no body",
            answer.status, string_at(answer.json, "error"));
    return answer.json;
}

char *text(const char *format, ...) {
    char *made = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&made, format, arguments);
    va_end(arguments);
    REQUIRE(length >= 0, "out of memory");
    char *kept = memcpy(scratch((size_t)length + 1, 1), made, (size_t)length + 1);
    free(made);
    return kept;
}

char *matrices_json(const mnpca_matrices *matrices) {
    size_t cells = matrices->rows * matrices->cols, total = matrices->count * cells;
    char *json = scratch(total + 1, 32), *at = json;
    for (size_t i = 0; i < total; i++)
        at += snprintf(at, 32, "%s%.17g",
                       !i                        ? "[[["
                       : i % cells == 0          ? "]],[["
                       : i % matrices->cols == 0 ? "],["
                                                 : ",",
                       ((const double *)matrices->data)[i]);
    memcpy(at, "]]]", 4);
    return json;
}

size_t flatten(const json_t *value, double *out, size_t capacity) {
    if (!json_is_array(value)) {
        if (capacity)
            *out = json_is_number(value) ? json_number_value(value) : NAN;
        return 1;
    }
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(value); i++)
        count += flatten(json_array_get(value, i), out + (count < capacity ? count : 0),
                         count < capacity ? capacity - count : 0);
    return count;
}
