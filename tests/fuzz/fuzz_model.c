/* Model files. The size and checksum are put right first, so that the checks behind them are reached. */
#include <stdlib.h>
#include <zlib.h>

#include "api/wire/description.h"
#include "api/wire/note.h"
#include "tests/fuzz/fuzz.h"

/* A model that loads must describe itself, project, and save as the bytes it came from. */
static void exercise(api_scope *scope, const mnpca_model *model, api_span file) {
    static const double input[4096] = {1, 2, -3, 5, 0.5, 7};
    static double features[4096];
    const mnpca_matrices one = {
        .data = input, .count = 1, .rows = mnpca_input_size(model, 0), .cols = mnpca_input_size(model, 1)};
    if (one.rows * one.cols <= 4096 && mnpca_output_size(model, 0) * mnpca_output_size(model, 1) <= 4096)
        mnpca_transform(NULL, model, &one, features, NULL, NULL);
    api_buffer *out = api_buffer_sized(scope, mnpca_encode(model, NULL));
    const api_model named = {"m", 1, model};
    if (!out || mnpca_encode(model, out->data) != file.size || memcmp(out->data, file.data, file.size) != 0 ||
        !api_append_json(out, api_description(&named, true)) || !api_append_bases(out, &named, false) ||
        !api_append_json(out, api_note_sample(scope, model)))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 24)
        return 0;
    api_span file;
    api_scope *scope = fuzz_begin(data, size, &file);
    for (size_t i = 0; i < 8; i++)
        file.data[12 + i] = (char)((uint64_t)size >> 8 * i);
    uLong checksum = crc32(0, (const Bytef *)file.data, (uInt)size - 4);
    for (size_t i = 0; i < 4; i++)
        file.data[size - 4 + i] = (char)(checksum >> 8 * i);
    mnpca_model *model = NULL;
    mnpca_error error;
    if (api_succeeded(&scope->fault, mnpca_decode(file.data, size, &model, &error), &error))
        exercise(scope, model, file);
    const mnpca_matrices nothing = {.data = &(double){0}, .count = 1, .rows = 1, .cols = 1};
    fuzz_end(scope, file, model ? &nothing : NULL);
    mnpca_model_free(model);
    return 0;
}
