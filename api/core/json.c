#include "api/core/json.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

#include "api/core/numbers.h"

/* jansson's blocks are small and many, so the scope pays in steps. */
enum { CHARGE_STEP = 4096, MALLOC_OVERHEAD = sizeof(size_t) };

static _Thread_local api_json_account account;

static bool make_credit(api_scope *scope, size_t size) {
    size_t needed = scope->json_used + size;
    if (needed <= scope->json_charged)
        return true;
    size_t step = needed - scope->json_charged + CHARGE_STEP;
    if (!api_could_charge(scope, (double)step, "more of this request's JSON",
                          "send less beside the matrices"))
        return false;
    if (!api_charge(scope, (double)step, "this request", ""))
        return false;
    scope->json_charged += step;
    return true;
}

static void *allocate(size_t size) {
    api_scope *scope = account.payer;
    void *memory = NULL;
    if (!scope || make_credit(scope, size))
        memory = malloc(size);
    if (!memory)
        account.failed = true;
    else if (scope)
        scope->json_used += malloc_usable_size(memory) + MALLOC_OVERHEAD;
    return memory;
}

/* A block that another scope paid for is refunded when that scope ends. */
static void release(void *memory) {
    api_scope *scope = account.payer;
    size_t size = malloc_usable_size(memory) + MALLOC_OVERHEAD;
    free(memory);
    if (!scope || size > scope->json_used)
        return;
    scope->json_used -= size;
    size_t enough = scope->json_used + CHARGE_STEP;
    if (scope->json_charged > enough + CHARGE_STEP) {
        api_refund(scope, scope->json_charged - enough);
        scope->json_charged = enough;
    }
}

void api_json_init(void) {
    json_set_alloc_funcs(allocate, release);
    json_object_seed(0);
}

api_json_account api_json_enter(api_scope *scope) {
    api_json_account outer = account;
    account = (api_json_account){.payer = scope};
    return outer;
}

void api_json_leave(api_json_account outer) {
    account = outer;
}

bool api_json_intact(api_fault *fault) {
    bool failed = account.failed;
    account.failed = false;
    if (failed)
        return API_NO_MEMORY(fault);
    return true;
}

static int append_piece(const char *bytes, size_t size, void *buffer) {
    return api_append(buffer, bytes, size) ? 0 : -1;
}

bool api_append_json(api_buffer *buffer, json_t *value) {
    api_fault *fault = &buffer->scope->fault;
    if (!value || json_dump_callback(value, append_piece, buffer, JSON_COMPACT | JSON_ENCODE_ANY) != 0)
        (void)API_NO_MEMORY(fault);
    json_decref(value);
    api_json_intact(fault);
    /* jansson goes on after failing to write a key, so only the fault can tell. */
    return !fault->status;
}

bool api_append_open_object(api_buffer *buffer, json_t *object) {
    if (!api_append_json(buffer, object))
        return false;
    buffer->size--;
    return true;
}

static bool append_numbers(api_buffer *buffer, const double *values, size_t count) {
    enum { PIECE = 1024 };
    for (size_t first = 0; first < count; first += PIECE) {
        size_t end = count - first < PIECE ? count : first + PIECE, before = buffer->size;
        if (!api_reserve(buffer, (end - first) * (API_NUMBER_SIZE + 1)))
            return false;
        for (size_t i = first; i < end; i++) {
            if (i)
                buffer->data[buffer->size++] = ',';
            buffer->size = (size_t)(api_print_double(buffer->data + buffer->size, values[i]) - buffer->data);
        }
        if (!api_checkpoint(buffer->scope, buffer->size - before))
            return false;
    }
    return true;
}

bool api_append_elements(api_buffer *buffer, const double *values, const size_t *shape, size_t rank) {
    if (rank == 1)
        return append_numbers(buffer, values, shape[0]);
    size_t step = 1;
    for (size_t axis = 1; axis < rank; axis++)
        step *= shape[axis];
    for (size_t i = 0; i < shape[0]; i++) {
        if (!api_append(buffer, ",", i > 0))
            return false;
        if (!api_append_array(buffer, values + i * step, shape + 1, rank - 1))
            return false;
    }
    return true;
}

bool api_append_array(api_buffer *buffer, const double *values, const size_t *shape, size_t rank) {
    return api_append(buffer, "[", 1) && api_append_elements(buffer, values, shape, rank) &&
           api_append(buffer, "]", 1);
}

bool api_attach_json(api_scope *scope, mnpca_model *model, const char *tag, json_t *value) {
    api_buffer *text = api_buffer_new(scope);
    if (!text || !api_append_json(text, json_incref(value)))
        return false;
    mnpca_error error;
    mnpca_status status = mnpca_attach(model, tag, text->data, text->size, &error);
    api_buffer_free(text);
    return api_succeeded(&scope->fault, status, &error);
}

json_t *api_json_text(const char *text) {
    char quoted[4096] = "\"";
    api_escape(text, quoted + 1, sizeof quoted - 2);
    size_t length = strlen(quoted);
    quoted[length] = '"';
    return json_loadb(quoted, length + 1, JSON_DECODE_ANY, NULL);
}

json_t *api_json_number(double value) {
    return value == floor(value) && fabs(value) <= 0x1p53 ? json_integer((json_int_t)value)
                                                          : json_real(value);
}

bool api_json_to_double(const json_t *value, double *number) {
    if (!json_is_string(value)) {
        *number = json_number_value(value);
        return json_is_number(value);
    }
    api_span text = api_trim((api_span){(char *)json_string_value(value), json_string_length(value)});
    return text.size && api_parse_double(text.data, text.data + text.size, number) == text.data + text.size &&
           isfinite(*number);
}

/* A leading zero or plus marks a code, such as 007, which stays text. */
bool api_json_is_whole_text(const json_t *value, json_int_t *whole) {
    const char *text = json_string_value(value);
    if (!text)
        return false;
    const char *digits = text + (*text == '-');
    if (!api_is_digit(digits[0]) || (digits[0] == '0' && api_is_digit(digits[1])))
        return false;
    char *end = NULL;
    errno = 0;
    *whole = strtoll(text, &end, 10);
    if (!*end)
        return errno == 0;
    double number = 0;
    if (*end != '.' || !api_json_to_double(value, &number) || number != floor(number) ||
        fabs(number) >= 0x1p53)
        return false;
    *whole = (json_int_t)number;
    return true;
}

void api_json_type_texts(json_t *texts) {
    json_int_t whole = 0;
    for (size_t i = 0; i < json_array_size(texts); i++) {
        const json_t *text = json_array_get(texts, i);
        if (!json_is_null(text) && !api_json_is_whole_text(text, &whole))
            return;
    }
    for (size_t i = 0; i < json_array_size(texts); i++) {
        if (!api_json_is_whole_text(json_array_get(texts, i), &whole))
            continue;
        json_t *before = i ? json_array_get(texts, i - 1) : NULL;
        bool repeats = json_is_integer(before) && json_integer_value(before) == whole;
        json_array_set_new(texts, i, repeats ? json_incref(before) : json_integer(whole));
    }
}

void api_json_append_shared(json_t *list, json_t *value) {
    json_t *last = json_array_get(list, json_array_size(list) - 1);
    if (json_equal(last, value)) {
        json_decref(value);
        value = json_incref(last);
    }
    json_array_append_new(list, value);
}

void api_json_replace(json_t **place, json_t *value) {
    json_decref(*place);
    *place = value;
}
