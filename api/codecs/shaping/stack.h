/* Matrices that come one at a time, perhaps in different sizes, gathered into one array. With `resize`, each
 * is resized as it comes, so that only one is ever held at full size. With method=auto they are held as they
 * are until a common size is chosen, which then becomes the fit's `resize`. */
#pragma once

#include "api/codecs/reading/tensor.h"

enum { API_ITEM_NAME_SIZE = 128 };

typedef struct {
    api_reading *reading;
    api_values values;
    size_t count, planes;
    size_t shape[2]; /* of one plane */
    bool resizes;
    api_values held;
    api_buffer *sizes; /* of what is held, as pairs of size_t; NULL once the size is settled */
    char first_name[API_ITEM_NAME_SIZE];
    size_t shared_sides[2]; /* as they came; 0 for one that varies */
    bool has_clips;         /* of sound, whose lengths may differ under any method */

    /* Of its images. */
    size_t white; /* the value of white, once there is one */
    bool has_colour;
} api_stack;

bool api_stack_start(api_reading *reading, api_stack *stack);
/* Before any is added. */
bool api_stack_expect_clips(api_stack *stack);
/* Adds the view's one matrix, which is so many planes side by side. `name` is for messages. */
bool api_stack_add_planes(api_stack *stack, const char *name, const mnpca_matrices *matrix, size_t planes);

static inline bool api_stack_add(api_stack *stack, const char *name, const mnpca_matrices *matrix) {
    return api_stack_add_planes(stack, name, matrix, 1);
}

/* Refuses an empty stack. */
bool api_stack_finish(api_stack *stack, api_tensor *tensor);
/* Refuses another number of planes than the fit or the model takes. */
bool api_check_planes(api_reading *reading, const char *name, size_t planes);
