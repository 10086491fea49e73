#include "api/wire/record.h"

#include <stdio.h>
#include <time.h>

#include "api/codecs/json/json_document.h"

enum { SAMPLE_MATRICES = 500, SAMPLE_FEATURES = 64, LABEL_SIZE = 256 };

/* A narrow kernel can leave a class within a millionth of one point, so few features get all their digits. */
enum { FEW_FEATURES = 16, ALL_DIGITS = 17, SOME_DIGITS = 6 };

void api_time_now(char out[API_TIME_SIZE]) {
    time_t now = time(NULL);
    struct tm parts;
    strftime(out, API_TIME_SIZE, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &parts));
}

/* Evenly spread, but jittered within each stretch, so that classes that take turns all appear. */
static size_t sampled_index(size_t i, size_t wanted, size_t count) {
    size_t first = i * count / wanted, next = (i + 1) * count / wanted;
    return first + (i * 2654435761U >> 16) % (next - first);
}

bool api_plan_sample(api_scope *scope, size_t count, mnpca_preview *sample) {
    size_t wanted = count < SAMPLE_MATRICES ? count : SAMPLE_MATRICES;
    api_buffer *room = api_buffer_sized(scope, wanted * (SAMPLE_FEATURES * sizeof(double) + sizeof(size_t)));
    if (!room)
        return false;
    double *features = (double *)(void *)room->data;
    size_t *picks = (size_t *)(void *)(features + wanted * SAMPLE_FEATURES);
    for (size_t i = 0; i < wanted; i++)
        picks[i] = sampled_index(i, wanted, count);
    *sample = (mnpca_preview){
        .picks = picks, .count = wanted, .most_features = SAMPLE_FEATURES, .features = features};
    return true;
}

/* A failure stays in the scope's fault. */
static void append_features(api_buffer *note, const mnpca_preview *sample) {
    size_t size = sample->shape[0] * sample->shape[1];
    int digits = size <= FEW_FEATURES ? ALL_DIGITS : SOME_DIGITS;
    api_printf(note, "\"shape\":[%zu,%zu],\"features\":[", sample->shape[0], sample->shape[1]);
    for (size_t i = 0; i < sample->count; i++) {
        api_append(note, ",", i > 0);
        for (size_t k = 0; k < size; k++)
            api_printf(note, "%c%.*g", k ? ',' : '[', digits, sample->features[i * size + k]);
        api_append_text(note, "]");
    }
    api_append_text(note, "]");
}

static void append_labels(api_buffer *note, const mnpca_preview *sample, const api_classes *classes) {
    api_append_text(note, ",\"labels\":[");
    for (size_t i = 0; i < sample->count; i++) {
        char digits[API_LABEL_DIGITS], plain[LABEL_SIZE], label[LABEL_SIZE];
        api_span text = api_label_text(api_label_of(classes, classes->of[sample->picks[i]]), digits);
        snprintf(plain, sizeof plain, "%.*s", (int)(text.size < LABEL_SIZE ? text.size : LABEL_SIZE),
                 text.data);
        api_escape(plain, label, sizeof label);
        api_printf(note, "%s\"%s\"", i ? "," : "", label);
    }
    api_append_text(note, "]");
}

bool api_write_record(api_scope *scope, mnpca_model *model, const mnpca_preview *sample,
                      const api_classes *classes) {
    api_buffer *note = api_buffer_new(scope);
    if (!note)
        return false;
    char now[API_TIME_SIZE];
    api_time_now(now);
    api_printf(note, "%s\n{", now);
    append_features(note, sample);
    if (classes)
        append_labels(note, sample, classes);
    api_append_text(note, "}");
    mnpca_error error;
    if (!scope->fault.status)
        api_succeeded(&scope->fault, mnpca_set_note(model, note->data, note->size, &error), &error);
    api_buffer_free(note);
    return !scope->fault.status;
}

void api_record_time(const mnpca_model *model, char out[API_TIME_SIZE]) {
    static const char pattern[] = "0000-00-00T00:00:00Z\n";
    size_t size = 0;
    const char *note = mnpca_note(model, &size);
    out[0] = '\0';
    for (size_t i = 0; i < API_TIME_SIZE; i++)
        if (i >= size || (pattern[i] == '0' ? !api_is_digit(note[i]) : note[i] != pattern[i]))
            return;
    memcpy(out, note, API_TIME_SIZE - 1);
    out[API_TIME_SIZE - 1] = '\0';
}

json_t *api_record_sample(api_scope *scope, const mnpca_model *model) {
    char created_at[API_TIME_SIZE];
    api_record_time(model, created_at);
    api_span note = {0};
    note.data = (char *)mnpca_note(model, &note.size);
    json_t *sample = *created_at ? api_read_json(scope, api_after(note, API_TIME_SIZE), NULL) : NULL;
    if (json_is_object(sample))
        return sample;
    json_decref(sample);
    if (scope->fault.status > 500)
        return NULL;
    scope->fault.status = 0;
    return json_pack("{s[ii],s[]}", "shape", 0, 0, "features");
}
