/* WAV and FLAC, and their spectrograms. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    return fuzz_body(data, size, "RIFF", 4) + fuzz_body(data, size, "fLaC", 4);
}
