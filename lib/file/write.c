/* Writing a model file. Walks assign nothing while they write, so casting away const is safe here. */
#include <string.h>

#include "lib/file/sections.h"

static void write_integer(mn_stream *stream, uint64_t value, size_t size) {
    mn_walk_integer(stream, &value, size);
}

static void write_section_head(mn_stream *stream, const char *tag, size_t size) {
    mn_walk_bytes(stream, (char *)tag, MN_TAG_SIZE);
    write_integer(stream, size, sizeof(uint64_t));
}

/* `size` is that of the whole file, or anything while it is being measured. */
static void write_file(mn_stream *stream, mnpca_model *model, size_t size) {
    mn_walk_bytes(stream, MN_MAGIC, MN_MAGIC_SIZE);
    write_integer(stream, MN_FORMAT, sizeof(uint32_t));
    write_integer(stream, size, sizeof(uint64_t));
    for (const mn_section *section = mn_sections; section->tag; section++) {
        if (section->is_present && !section->is_present(model))
            continue;
        mn_stream measuring = {.end = SIZE_MAX};
        section->walk(&measuring, model);
        write_section_head(stream, section->tag, measuring.at);
        section->walk(stream, model);
    }
    for (mn_attachment *own = model->attachments; own < model->attachments + model->attachment_count; own++) {
        write_section_head(stream, own->tag, own->size);
        mn_walk_blob(stream, &own->bytes, own->size);
    }
    mn_flush(stream);
    write_integer(stream, stream->checksum, MN_CHECKSUM_SIZE);
    mn_flush(stream);
}

static size_t measure(const mnpca_model *model) {
    mn_stream stream = {.end = SIZE_MAX};
    write_file(&stream, (mnpca_model *)model, 0);
    return stream.at;
}

mnpca_status mnpca_write(const mnpca_context *context, const mnpca_model *model, mnpca_write_fn write,
                         void *state, mnpca_error *error) {
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(context, &monitor, "storing", error);
    mn_stream stream = {.run = &run, .end = measure(model), .write = write, .write_state = state};
    write_file(&stream, (mnpca_model *)model, stream.end);
    return stream.status;
}

size_t mnpca_encode(const mnpca_model *model, void *bytes) {
    char *at = bytes;
    if (bytes)
        mnpca_write(NULL, model, mn_write_to_memory, &at, NULL);
    return measure(model);
}
