/* A collection's images, decoded some at a time on all threads, and added in their order. */
#pragma once

#include "api/codecs/collections/files.h"
#include "api/codecs/shaping/stack.h"

typedef struct {
    const api_files *files;
    api_stack *stack;
    struct api_queued_image *entries;
    size_t capacity, next, count;
    atomic_size_t work;         /* of this round, in bytes and pixels */
    pthread_mutex_t extracting; /* an archive serves one thread at a time */
} api_image_queue;

/* End the queue, also on failure. */
bool api_start_image_queue(const api_files *files, api_stack *stack, api_image_queue *queue);
/* Drops the images that wait. */
void api_end_image_queue(api_image_queue *queue);
/* Adds the file to the stack. The next call must be for the next file with the same `is_test`, if any. */
bool api_add_queued_image(api_image_queue *queue, const api_file *file);
