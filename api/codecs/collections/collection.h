/* An archive or form with a file for each sample or recording. */
#pragma once

#include "api/codecs/collections/files.h"
#include "api/codecs/reading/tensor.h"

typedef bool (*api_file_reader)(api_reading *reading, api_span bytes, api_tensor *tensor);

/* Reads the files that are still in, and those that are only to be scored last. */
bool api_read_collection(const api_files *files, api_file_reader read, api_tensor *tensor);
