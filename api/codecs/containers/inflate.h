/* Compressed bodies. */
#pragma once

#include "api/core/buffer.h"

/* Such bytes are never taken for compressed ones. */
bool api_starts_as_ascii(api_span bytes);
/* If the bytes are gzip, zlib or raw deflate, points them at what comes out; else leaves them. */
bool api_inflate(api_scope *scope, api_span *bytes);
