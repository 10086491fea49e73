/* Files, folders and standard input, as a body. */
#pragma once

#include "server/command/command.h"

/* "-" is standard input. The bytes are in a new buffer of the scope. */
bool read_file(api_scope *scope, const char *path, api_span *bytes);
/* Gives the reading its container and its files of labels. */
bool open_inputs(command *run, api_reading *reading, api_span *body);
/* For messages. */
const char *name_of_inputs(const command *run);
