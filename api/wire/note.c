#include "api/wire/note.h"

#include <time.h>

#include "api/codecs/json_document.h"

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

/* Keeps the top left corner of the features, to six digits. */
static bool append_sampled(api_buffer *note, const mnpca_model *model, mnpca_matrices training, size_t index,
                           const size_t corner[2], double *features) {
    size_t step = training.strides[0] ? training.strides[0] : training.rows * training.cols;
    training.data = (const char *)training.data + index * step * mnpca_type_size(training.type);
    training.count = 1;
    mnpca_error error;
    bool written = api_succeeded(&note->scope->fault,
                                 mnpca_transform(NULL, model, &training, features, NULL, &error), &error);
    for (size_t k = 0; k < corner[0] * corner[1] && written; k++)
        written = api_printf(note, "%c%.6g", k ? ',' : '[',
                             features[k / corner[1] * mnpca_output_size(model, MNPCA_RIGHT) + k % corner[1]]);
    return written && api_append_text(note, "]");
}

static bool append_sample(api_buffer *note, const mnpca_model *model, const mnpca_matrices *training,
                          const api_classes *classes) {
    size_t corner[2] = {mnpca_output_size(model, MNPCA_LEFT), mnpca_output_size(model, MNPCA_RIGHT)};
    api_buffer *features = api_buffer_sized(note->scope, corner[0] * corner[1] * sizeof(double));
    while (corner[0] * corner[1] > API_SAMPLE_FEATURES)
        corner[corner[1] > corner[0]]--;
    size_t wanted = training->count < API_SAMPLE_MATRICES ? training->count : API_SAMPLE_MATRICES;
    bool written = features && api_printf(note, "{\"shape\":[%zu,%zu],\"features\":[", corner[0], corner[1]);
    for (size_t i = 0; i < wanted && written; i++)
        written = api_append(note, ",", i > 0) &&
                  append_sampled(note, model, *training, sampled_index(i, wanted, training->count), corner,
                                 (double *)(void *)features->data);
    written = written && api_append_text(note, classes ? "],\"labels\":[" : "");
    for (size_t i = 0; classes && i < wanted && written; i++) {
        char label[256];
        size_t class = (size_t)classes->classes[sampled_index(i, wanted, training->count)];
        api_escape(json_string_value(json_array_get(classes->names, class)), label, sizeof label);
        written = api_printf(note, "%s\"%s\"", i ? "," : "", label);
    }
    api_buffer_free(features);
    return written && api_append_text(note, "]}");
}

bool api_write_note(api_scope *scope, mnpca_model *model, const mnpca_matrices *training,
                    const api_classes *classes) {
    char now[API_TIME_SIZE];
    api_time_now(now);
    api_buffer *note = api_buffer_new(scope);
    mnpca_error error;
    bool written =
        note && api_printf(note, "%s\n", now) && append_sample(note, model, training, classes) &&
        api_succeeded(&scope->fault, mnpca_set_note(model, note->data, note->size, &error), &error);
    api_buffer_free(note);
    return written;
}

void api_note_created_at(const mnpca_model *model, char out[API_TIME_SIZE]) {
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

json_t *api_note_sample(api_scope *scope, const mnpca_model *model) {
    char created_at[API_TIME_SIZE];
    api_note_created_at(model, created_at);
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
