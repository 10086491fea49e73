/* A model's description, for people. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void print_report(FILE *out, const json_t *description);
void print_warnings(FILE *out, const json_t *description);
