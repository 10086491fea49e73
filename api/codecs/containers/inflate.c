/* gzip, zlib and raw deflate. Only gzip has a dependable mark, so the other two are recognised by
 * inflating cleanly to their very last byte, which text does not. */
#include "api/codecs/containers/inflate.h"

#include <zlib.h>

enum { GZIP = 16 + MAX_WBITS, ZLIB = MAX_WBITS, RAW = -MAX_WBITS, STEP = 1 << 20 };

static bool is_gzip(api_span bytes) {
    return api_starts_with(bytes, "\x1f\x8b", 2);
}

static bool is_zlib(api_span bytes) {
    const unsigned char *raw = (const unsigned char *)bytes.data;
    return bytes.size >= 2 && (raw[0] & 0x8f) == Z_DEFLATED && !(raw[1] & 0x20) &&
           (raw[0] * 256 + raw[1]) % 31 == 0;
}

bool api_starts_as_ascii(api_span bytes) {
    for (size_t i = 0; i < bytes.size && i < 64; i++)
        if ((bytes.data[i] < ' ' || bytes.data[i] > '~') && !api_is_space(bytes.data[i]))
            return false;
    return true;
}

/* Returns zlib's last status. A failure of ours is in the scope's fault. */
static int run(z_stream *stream, api_span bytes, api_buffer *out, int wrapping) {
    size_t limit = out->scope->limits->body;
    int status = Z_OK;
    while (status == Z_OK && api_reserve_up_to(out, 1, limit + 1)) {
        size_t room = out->capacity - out->size - 1;
        stream->next_in = (Bytef *)bytes.data;
        stream->avail_in = (uInt)(bytes.size < STEP ? bytes.size : STEP);
        stream->next_out = (Bytef *)out->data + out->size;
        stream->avail_out = (uInt)(room < STEP ? room : STEP);
        status = inflate(stream, Z_NO_FLUSH);
        bytes = api_after(bytes, (size_t)((char *)stream->next_in - bytes.data));
        out->size = (size_t)((char *)stream->next_out - out->data);
        if (out->size > limit) {
            api_too_large(out->scope, "the decompressed body");
            break;
        }
        if (!api_checkpoint(out->scope, STEP))
            break;
        if (status == Z_STREAM_END && bytes.size)
            status = wrapping == GZIP && is_gzip(bytes) ? inflateReset(stream) : Z_DATA_ERROR;
    }
    return status;
}

bool api_inflate(api_scope *scope, api_span *bytes) {
    if (api_starts_as_ascii(*bytes))
        return true;
    int wrapping = is_gzip(*bytes) ? GZIP : is_zlib(*bytes) ? ZLIB : RAW;
    z_stream stream = {0};
    api_buffer *out = api_buffer_new(scope);
    if (!out || inflateInit2(&stream, wrapping) != Z_OK)
        return API_NO_MEMORY(&scope->fault);
    int status = run(&stream, *bytes, out, wrapping);
    if (status == Z_MEM_ERROR)
        (void)API_NO_MEMORY(&scope->fault);
    else if (status != Z_STREAM_END && (wrapping == GZIP || (wrapping == ZLIB && bytes->data[0] == 'x')))
        api_describe(&scope->fault, 400, "malformed_compression", "", "the compressed body is %s at byte %lu",
                     status == Z_BUF_ERROR ? "cut off" : "damaged", stream.total_in);
    inflateEnd(&stream);
    if (status == Z_STREAM_END && !scope->fault.status)
        *bytes = api_span_of(out);
    else
        api_buffer_free(out);
    return !scope->fault.status;
}
