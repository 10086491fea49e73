/* Model files. The size and checksum are put right first, so that the checks behind them are reached. */
#include <stdlib.h>
#include <zlib.h>

#include "api/wire/held_out.h"
#include "api/wire/record.h"
#include "api/wire/results.h"
#include "tests/fuzz/fuzz.h"

static api_buffer *encoded(api_scope *scope, const mnpca_model *model) {
    api_buffer *bytes = api_buffer_sized(scope, mnpca_encode(model, NULL));
    if (!bytes || mnpca_encode(model, bytes->data) != bytes->size)
        abort();
    return bytes;
}

/* What a model saves must load, and then save as the same bytes. */
static void check_round_trip(api_scope *scope, const mnpca_model *model) {
    const api_buffer *first = encoded(scope, model);
    mnpca_model *again = NULL;
    if (mnpca_decode(first->data, first->size, &again, NULL) != MNPCA_OK)
        abort();
    const api_buffer *second = encoded(scope, again);
    if (second->size != first->size || memcmp(second->data, first->data, first->size) != 0)
        abort();
    mnpca_model_free(again);
}

/* A model that loads must have been sized rightly, and must project and describe itself. */
static void exercise(api_scope *scope, const mnpca_model *model, api_span file) {
    static const double input[4096] = {1, 2, -3, 5, 0.5, 7};
    static double features[4096];
    double bytes = 0;
    mnpca_read_memory(&(mnpca_source){.size = file.size, .data = file.data}, &bytes, NULL);
    if (bytes != (double)mnpca_memory_bytes(model))
        abort();
    const mnpca_matrices one = {
        .data = input, .count = 1, .rows = mnpca_input_size(model, 0), .cols = mnpca_input_size(model, 1)};
    bool is_small =
        one.rows * one.cols <= 4096 && mnpca_output_size(model, 0) * mnpca_output_size(model, 1) <= 4096;
    if (is_small && mnpca_transform(NULL, model, &one, features, NULL, NULL) == MNPCA_OK)
        mnpca_reconstruction_errors(NULL, model, &one, features, &(double){0}, NULL);
    if (is_small)
        mnpca_check_levels(NULL, model, &one, (char[API_WARNING_SIZE]){0}, API_WARNING_SIZE, NULL);
    check_round_trip(scope, model);
    api_buffer *out = api_buffer_new(scope);
    const api_model named = {"m", 1, model, ""};
    if (!out || !api_append_description(out, &named, true) || !api_append_bases(out, &named, false) ||
        !api_append_json(out, api_record_sample(scope, model)))
        abort();
    api_results tests = {0};
    json_t *origins = NULL;
    if (mnpca_test_count(model, NULL) && !(api_load_held_out(scope, model, &tests, &origins) &&
                                           api_append_results(out, API_AS_CSV, NULL, &tests)))
        abort();
    api_results_free(&tests);
    json_decref(origins);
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
