/* Forms, and through them zip archives, compression, label files and options as text. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    return fuzz_body(data, size, "--b\r\nContent-Disposition: form-data; name=", 42);
}
