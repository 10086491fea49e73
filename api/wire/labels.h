/* Labels as users give them, to the numbers that the library takes, and back. */
#pragma once

#include "api/core/json.h"

typedef struct {
    /* The scope owns both. Labels that are all small integers stand for themselves; others for their rank. */
    const int32_t *of;      /* one a matrix */
    const int32_t *numbers; /* one a class, ascending */
    json_t *values;         /* each class's label as it was first sent; the caller releases it */
} api_classes;

enum { API_LABEL_DIGITS = 32 };

/* 1, 1.0, "1" and "1.0" are the same label, and spaces around one do not count. `field` is "labels" or
 * "groups". */
bool api_classify(api_scope *scope, const char *field, json_t *labels, size_t count, api_classes *classes);
/* Where the library's `number` stands among the classes. */
size_t api_class_index(const api_classes *classes, int32_t number);
/* The label that the library knows by `number`, which must be among the classes. */
const json_t *api_label_of(const api_classes *classes, int32_t number);
bool api_is_same_label(json_t *label, json_t *other);
/* Whether any class lies in two groups. Failure shows in the scope's fault. */
bool api_cut_across(api_scope *scope, const api_classes *classes, const api_classes *groups, size_t count);
/* Of a label that is a number. */
json_int_t api_whole_label(const json_t *label);
/* Empty if the value is no label. `digits` backs the result for numbers. */
api_span api_label_text(const json_t *label, char digits[API_LABEL_DIGITS]);

/* Keeps the labels with a model that predicts them. */
bool api_store_classes(api_scope *scope, mnpca_model *model, const api_classes *classes);
/* A model's classes, without `of`. One that the library fitted alone has its numbers for labels. */
bool api_load_classes(api_scope *scope, const mnpca_model *model, api_classes *classes);
