/* Reading a model file of any format. It may come from anywhere, so nothing in it is trusted. */
#include <string.h>

#include "lib/core/checksum.h"
#include "lib/file/sections.h"
#include "lib/inverse/preimage.h"
#include "lib/views/viewer.h"

enum { CHECKSUM_PIECE = 32 << 10, MOST_SECTIONS = 64 };

typedef struct {
    char tag[MN_TAG_SIZE + 1];
    size_t start, end;
    bool taken;
} extent;

static mnpca_status read_header(mn_stream *stream, uint64_t *format) {
    mnpca_error *error = stream->run->error;
    size_t size = stream->end, magic_size = mn_min(size, MN_MAGIC_SIZE);
    char magic[MN_MAGIC_SIZE];
    mn_walk_bytes(stream, magic, magic_size);
    MN_TRY(stream->status);
    if (!size || memcmp(magic, MN_MAGIC, magic_size) != 0)
        return MN_FAIL(error, MNPCA_BAD_FILE, "not_a_model", "",
                       "this is not a model file: its first bytes differ");
    if (size < MN_HEADER_SIZE + MN_CHECKSUM_SIZE)
        return MN_FAIL(error, MNPCA_BAD_FILE, "damaged_model", "",
                       "the model file is cut off after %zu bytes", size);
    uint64_t stated = 0;
    mn_walk_integer(stream, format, sizeof(uint32_t));
    mn_walk_integer(stream, &stated, sizeof stated);
    mn_require(stream, *format > 0, "there is no format 0");
    MN_TRY(stream->status);
    if (*format > MN_FORMAT)
        return MN_FAIL(error, MNPCA_BAD_FILE, "unknown_format", "",
                       "the model file needs a newer mnpca: it has format %llu, and %s reads up to format %d",
                       (unsigned long long)*format, MNPCA_VERSION, MN_FORMAT);
    if (stated != size)
        return MN_FAIL(error, MNPCA_BAD_FILE, "damaged_model", "",
                       "the model file has %zu bytes, expected %llu", size, (unsigned long long)stated);
    return MNPCA_OK;
}

static mnpca_status verify_checksum(const mn_run *run, const mnpca_source *source) {
    mn_stream stream = {.run = run, .source = source, .end = source->size};
    size_t covered = source->size - MN_CHECKSUM_SIZE;
    uint32_t computed = 0;
    while (stream.at < covered) {
        unsigned char piece[CHECKSUM_PIECE];
        size_t size = mn_min(sizeof piece, covered - stream.at);
        mn_walk_bytes(&stream, piece, size);
        MN_TRY(stream.status);
        MN_TRY(mn_report(run, 0));
        computed = mn_checksum(computed, piece, size);
    }
    uint64_t stated = 0;
    mn_walk_integer(&stream, &stated, MN_CHECKSUM_SIZE);
    MN_TRY(stream.status);
    if (stated != computed)
        return MN_FAIL(run->error, MNPCA_BAD_FILE, "damaged_model", "",
                       "the model file's checksum does not match");
    return MNPCA_OK;
}

static extent *find_extent(extent *extents, size_t count, const char *tag) {
    for (size_t i = 0; i < count; i++)
        if (strcmp(extents[i].tag, tag) == 0)
            return &extents[i];
    return NULL;
}

static bool is_known(const char *tag) {
    for (const mn_section *section = mn_sections; section->tag; section++)
        if (strcmp(section->tag, tag) == 0)
            return true;
    return false;
}

/* All tags are seen before any content, since an unknown section may change what the known ones mean. */
static size_t list_extents(mn_stream *stream, extent extents[MOST_SECTIONS]) {
    size_t count = 0;
    while (stream->at < stream->end) {
        extent next = {0};
        uint64_t size = 0;
        mn_walk_bytes(stream, next.tag, MN_TAG_SIZE);
        mn_walk_integer(stream, &size, sizeof size);
        mn_require(stream, mn_is_tag(next.tag), "a tag is not four letters");
        mn_require(stream, size <= stream->end - stream->at, "a section runs past the end");
        if (mn_is_required_tag(next.tag) && !is_known(next.tag))
            mn_require_newer(stream, "section", next.tag);
        mn_require(stream, !find_extent(extents, count, next.tag), "a section stands twice");
        mn_require(stream, count < MOST_SECTIONS, "there are too many sections");
        if (!mn_is_sound(stream))
            break;
        next.start = stream->at;
        next.end = stream->at + (size_t)size;
        stream->at = next.end;
        extents[count++] = next;
    }
    return count;
}

static void enter(mn_stream *stream, extent *section) {
    stream->at = section->start;
    stream->end = section->end;
    section->taken = true;
}

static void read_sections(mn_stream *stream, mnpca_model *model) {
    extent extents[MOST_SECTIONS];
    size_t count = list_extents(stream, extents);
    for (const mn_section *section = mn_sections; section->tag && mn_is_sound(stream); section++) {
        extent *found = find_extent(extents, count, section->tag);
        mn_require(stream, found || section->is_present, "a required section is missing");
        if (!found)
            continue;
        enter(stream, found);
        section->walk(stream, model);
        mn_require(stream, stream->at == stream->end, "bytes are left over");
    }
    for (extent *other = extents; other < extents + count && mn_is_sound(stream); other++) {
        if (other->taken)
            continue;
        mn_attachment *attachment = mn_attachment_place(model, other->tag);
        if (!attachment)
            continue;
        enter(stream, other);
        attachment->size = other->end - other->start;
        mn_walk_blob(stream, &attachment->bytes, attachment->size);
    }
}

/* What a fit guarantees beyond the sizes. */
static void check_consistency(mn_stream *stream, mnpca_model *model) {
    mnpca_options stored = model->options;
    for (int side = 0; side < 2 && mn_given(&stored, MNPCA_DIMS); side++)
        mn_require(stream, mn_option_size(&stored, MNPCA_DIMS, side) == model->output[side],
                   "dims does not match the method's state");
    mn_require(stream, mn_is_possible_shape(model->prepared[0], model->prepared[1]),
               "the input shape is impossible");
    if (!mn_is_sound(stream))
        return;
    const mn_workload work = {.count = INT32_MAX,
                              .classes = model->target_count ? 0 : MN_MOST_CLASSES,
                              .quantities = model->target_count,
                              .rows = model->prepared[0],
                              .cols = model->prepared[1]};
    mn_require(stream, mn_check_options(&stored, &work, NULL) == MNPCA_OK,
               "the options do not suit the method");
    mn_resolve_options(model);
}

/* Reads from after the header. The caller frees the model, also on failure. */
static mnpca_status read_model(mn_stream *stream, uint64_t format, mnpca_model **model) {
    *model = mn_model_new(stream->run);
    if (!*model)
        return mn_no_memory(stream->run->error);
    stream->arena = &(*model)->arena;
    stream->end -= MN_CHECKSUM_SIZE;
    if (format == 1)
        mn_read_format_1(stream, *model);
    else
        read_sections(stream, *model);
    check_consistency(stream, *model);
    return stream->status;
}

mnpca_status mnpca_read(const mnpca_context *context, const mnpca_source *source, mnpca_model **model,
                        mnpca_error *error) {
    *model = NULL;
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(context, &monitor, "loading", error);
    mn_stream stream = {.run = &run, .source = source, .end = source->size};
    uint64_t format = 0;
    MN_TRY(read_header(&stream, &format));
    MN_TRY(verify_checksum(&run, source));

    mnpca_model *read = NULL;
    mnpca_status status = read_model(&stream, format, &read);
    if (status == MNPCA_OK && read->viewer)
        status = mn_restore_viewer(read->viewer, error);
    if (status == MNPCA_OK && read->method->restore)
        status = read->method->restore(read, error);
    if (status != MNPCA_OK) {
        mnpca_model_free(read);
        return status;
    }
    if (read->preimage)
        mn_restore_preimage(read->preimage);
    mn_arena_unmeter(&read->arena);
    *model = read;
    return MNPCA_OK;
}

mnpca_status mnpca_read_memory(const mnpca_source *source, double *bytes, mnpca_error *error) {
    mn_monitor monitor = MN_MONITOR_INIT;
    const mn_run run = mn_run_new(NULL, &monitor, "loading", error);
    mn_stream stream = {.run = &run, .source = source, .end = source->size, .only_sizing = true};
    uint64_t format = 0;
    MN_TRY(read_header(&stream, &format));
    mnpca_model *hollow = NULL;
    mnpca_status status = read_model(&stream, format, &hollow);
    if (status == MNPCA_OK)
        *bytes = (double)hollow->arena.bytes + stream.unallocated;
    mnpca_model_free(hollow);
    /* Damage can pass for any other fault. */
    if (status == MNPCA_BAD_FILE)
        MN_TRY(verify_checksum(&run, source));
    return status;
}

mnpca_status mnpca_decode(const void *bytes, size_t size, mnpca_model **model, mnpca_error *error) {
    return mnpca_read(NULL, &(mnpca_source){.size = size, .data = bytes}, model, error);
}
