/* Zip archives: NumPy's .npz among them. */
#include <errno.h>
#include <zip.h>

#include "api/codecs/containers/archive.h"

enum { STEP = 1 << 16, BYTES_PER_ENTRY = 1024 };

static bool is_zip(api_span bytes) {
    return api_starts_with(bytes, "PK\3\4", 4) || api_starts_with(bytes, "PK\5\6", 4);
}

static bool refuse(api_scope *scope, const char *member, zip_error_t *error) {
    /* libzip does not always say so itself. */
    if (zip_error_code_zip(error) == ZIP_ER_MEMORY || errno == ENOMEM)
        return API_NO_MEMORY(&scope->fault);
    const char *cause = zip_error_strerror(error);
    return API_BAD(scope, "malformed_zip", "", "the zip archive cannot be read%s%.200s: %s",
                   member ? " at " : "", member ? member : "", cause ? cause : "");
}

/* The sizes that an archive states are not trusted: the limit applies to what comes out. */
static bool extract(api_archive *archive, size_t index, api_buffer *out) {
    zip_t *zip = archive->state;
    api_scope *scope = archive->scope;
    errno = 0;
    zip_file_t *file = zip_fopen_index(zip, index, 0);
    if (!file)
        return refuse(scope, zip_get_name(zip, index, 0), zip_get_error(zip));
    size_t *unpacked = &archive->packing->unpacked[archive->depth];
    for (zip_int64_t got = 1; got > 0 && !scope->fault.status && api_reserve(out, STEP);) {
        got = zip_fread(file, out->data + out->size, STEP);
        if (got < 0)
            refuse(scope, zip_get_name(zip, index, 0), zip_file_get_error(file));
        else if (api_count_unpacked(scope, unpacked, (size_t)got, "the unzipped body"))
            out->size += (size_t)got;
        api_checkpoint(scope, STEP);
    }
    zip_fclose(file);
    return !scope->fault.status;
}

static bool add_members(api_archive *archive, zip_t *zip) {
    size_t count = (size_t)zip_get_num_entries(zip, 0);
    for (size_t i = 0; i < count; i++) {
        zip_stat_t stated;
        if (zip_stat_index(zip, i, ZIP_FL_ENC_GUESS, &stated) != 0)
            return refuse(archive->scope, NULL, zip_get_error(zip));
        const api_member member = {.storage = API_PACKED, .place = i, .bytes.size = stated.size};
        if (!api_archive_add(archive, api_span_of_text(stated.name), member))
            return false;
    }
    return true;
}

static inline bool is_entry_mark(const char *at) {
    return (at[0] == 'P') & (at[1] == 'K') & (at[2] == 1) & (at[3] == 2);
}

/* In blocks that the compiler turns into vectors, which is several times faster than memmem. */
static size_t count_entry_marks(api_span bytes) {
    enum { BLOCK = 128, MARK_SIZE = 4 };
    size_t count = 0, at = 0;
    for (; at + BLOCK + MARK_SIZE <= bytes.size; at += BLOCK) {
        uint8_t in_block = 0;
        for (size_t k = 0; k < BLOCK; k++)
            in_block += is_entry_mark(bytes.data + at + k);
        count += in_block;
    }
    for (; at + MARK_SIZE <= bytes.size; at++)
        count += is_entry_mark(bytes.data + at);
    return count;
}

static bool list(api_archive *archive, api_span bytes) {
    /* libzip builds an entry of several hundred bytes for each 46 of the directory. It takes no allocator, so
     * this one charge is an estimate. */
    archive->charged = count_entry_marks(bytes) * BYTES_PER_ENTRY;
    if (!api_charge(archive->scope, (double)archive->charged, "the zip directory", ""))
        return false;

    zip_error_t error;
    zip_error_init(&error);
    errno = 0;
    zip_source_t *source = zip_source_buffer_create(bytes.data, bytes.size, 0, &error);
    archive->state = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
    bool listed =
        archive->state ? add_members(archive, archive->state) : refuse(archive->scope, NULL, &error);
    if (!archive->state)
        zip_source_free(source);
    zip_error_fini(&error);
    return listed;
}

static void close_zip(api_archive *archive) {
    zip_discard(archive->state);
    api_refund(archive->scope, archive->charged);
}

const api_container api_zip = {is_zip, list, extract, close_zip};
