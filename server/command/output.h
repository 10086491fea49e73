/* A file that appears whole or not at all. */
#pragma once

#include "server/command/command.h"

/* Before long work: refuses a place that cannot be written, or that is one of the inputs. */
bool check_output(command *run);
/* NULL and "-" are standard output. */
bool write_output(api_scope *scope, const char *path, api_span bytes);
bool is_standard_output(const char *path);
