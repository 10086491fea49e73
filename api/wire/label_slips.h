/* Labels that are likely slips of the keyboard. */
#pragma once

#include "api/codecs/reading/reading.h"
#include "api/wire/labels.h"

/* Warns of classes that differ only in case, spaces or Unicode form, and of a few of one matrix among larger
 * ones. */
bool api_warn_of_slips(api_scope *scope, const api_classes *classes, size_t count, api_findings *found);
