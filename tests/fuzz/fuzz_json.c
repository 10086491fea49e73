/* JSON and JSON Lines. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    return size > 1 && (data[1] == '{' || data[1] == '[') ? fuzz_body(data, size, "", 0) : 0;
}
