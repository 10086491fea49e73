/* Text in the encodings that editors and spreadsheets save, to UTF-8. */
#pragma once

#include "api/core/buffer.h"

/* Drops a byte-order mark, and converts UTF-16 and UTF-32, marked or not. */
bool api_decode_unicode(api_scope *scope, api_span *text);
/* Reads text that is not valid UTF-8 as Windows-1252. Numbers are the same in every code page, and
 * labels that differ still differ. */
bool api_decode_legacy(api_scope *scope, api_span *text);
/* Appends `text`, converted from the named encoding. */
bool api_append_converted(api_buffer *out, api_span text, const char *encoding);
