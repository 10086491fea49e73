#include "api/codecs/collections/image_queue.h"

#include "api/codecs/arrays/image_file.h"
#include "api/codecs/shaping/colour.h"

enum {
    MOST_ENTRIES = 128,
    /* Of the files' bytes, and of the pixels that wait. A round then takes about a tenth of a second. */
    MOST_HELD = 16 << 20,
    BUDGET_PER_HELD = 64
};

typedef enum { UNREADABLE, WAITING, DECODED, REFUSED } progress;

/* A scope serves one thread at a time, so each image has its own. */
typedef struct api_queued_image {
    api_scope scope;
    progress state;
    api_span bytes;
    api_image image;
} entry;

static api_scope *scope_of(const api_image_queue *queue) {
    return queue->files->reading->scope;
}

static size_t most_held(const api_image_queue *queue) {
    size_t share = scope_of(queue)->budget->limit / BUDGET_PER_HELD;
    return share < MOST_HELD ? share + 1 : MOST_HELD;
}

bool api_start_image_queue(const api_files *files, api_stack *stack, api_image_queue *queue) {
    *queue = (api_image_queue){.files = files, .stack = stack};
    size_t affordable = 1 + most_held(queue) / sizeof(entry), wanted = api_count_files(files);
    queue->capacity = wanted < MOST_ENTRIES ? wanted : MOST_ENTRIES;
    if (queue->capacity > affordable)
        queue->capacity = affordable;
    api_buffer *room = api_buffer_sized(scope_of(queue), queue->capacity * sizeof(entry));
    queue->entries = room ? (entry *)(void *)room->data : NULL;
    return room != NULL;
}

void api_end_image_queue(api_image_queue *queue) {
    for (; queue->next < queue->count; queue->next++)
        api_scope_clear(&queue->entries[queue->next].scope);
}

/* A fault is kept until its file's turn, so that an earlier file's comes first. */
static void extract(const api_image_queue *queue, const api_file *file, entry *e) {
    api_scope *scope = scope_of(queue);
    *e = (entry){.scope = {.limits = scope->limits, .budget = scope->budget, .urgent = scope->urgent},
                 .state = WAITING,
                 .image.name = file->member->name};
    unsigned held = api_buffers_held(scope);
    if (api_member_bytes(queue->files->archive, file->member, &e->bytes)) {
        unsigned gained = api_buffers_held(scope) & ~held;
        if (gained)
            api_buffer_move(&scope->buffers[__builtin_ctz(gained)], &e->scope);
    } else {
        e->state = UNREADABLE;
        e->scope.fault = scope->fault;
        scope->fault = (api_fault){0};
    }
    api_free_since(scope, held);
}

static void refill(api_image_queue *queue, const api_file *first) {
    const api_file *end = queue->files->all + queue->files->count;
    queue->next = queue->count = 0;
    size_t bytes = 0;
    for (const api_file *file = first; file < end && queue->count < queue->capacity; file++) {
        if (file->is_left_out || file->is_test != first->is_test)
            continue;
        entry *e = &queue->entries[queue->count++];
        extract(queue, file, e);
        bytes += e->bytes.size;
        if (e->state == UNREADABLE || bytes >= most_held(queue))
            return;
    }
}

static void decode_entry(void *state, size_t index) {
    api_image_queue *queue = state;
    entry *e = &queue->entries[queue->next + index];
    if (e->state != WAITING || (index && queue->pixels >= most_held(queue)))
        return;
    e->state = api_decode_image(e->bytes, &e->image) ? DECODED : REFUSED;
    queue->pixels += e->image.file_pixels;
}

/* Decodes at least the next one. */
static void decode_round(api_image_queue *queue) {
    const api_workers *workers = &scope_of(queue)->workers;
    size_t left = queue->count - queue->next;
    const api_image wanted = api_wanted_image(queue->stack, NULL);
    for (entry *e = queue->entries + queue->next; e < queue->entries + queue->count; e++) {
        if (e->state != WAITING)
            continue;
        const char *name = e->image.name;
        e->image = wanted;
        e->image.name = name;
        e->image.scope = &e->scope;
    }
    queue->pixels = 0;
    workers->run(workers->state, left, decode_entry, queue);
}

/* The images before it may have settled the stack's size since. */
static bool is_as_wanted(const api_image_queue *queue, const api_image *image) {
    const api_image wanted = api_wanted_image(queue->stack, NULL);
    return memcmp(wanted.least_sides, image->least_sides, sizeof wanted.least_sides) == 0;
}

/* Alone, it may find the memory that it lacked beside the others. */
static bool add_alone(api_image_queue *queue, entry *e) {
    for (entry *later = e; later < queue->entries + queue->count; later++) {
        if (later->state == UNREADABLE)
            continue;
        api_keep_only(&later->scope, later->bytes.data);
        later->scope.fault = (api_fault){0};
        later->state = WAITING;
    }
    return api_add_image(queue->stack, e->image.name, e->bytes);
}

static bool add_entry(api_image_queue *queue, entry *e) {
    enum { FIRST_SERVER_FAULT = 500 };
    api_scope *scope = scope_of(queue);
    if (e->state == WAITING)
        return api_add_image(queue->stack, e->image.name, e->bytes);
    if ((e->state == REFUSED && e->scope.fault.status >= FIRST_SERVER_FAULT) ||
        (e->state == DECODED && !is_as_wanted(queue, &e->image)))
        return add_alone(queue, e);
    if (e->state != DECODED) {
        scope->fault = e->scope.fault;
        return false;
    }
    e->image.scope = scope;
    return api_checkpoint(scope, e->image.file_pixels) && api_stack_image(queue->stack, &e->image);
}

bool api_add_queued_image(api_image_queue *queue, const api_file *file) {
    if (queue->next == queue->count)
        refill(queue, file);
    entry *e = &queue->entries[queue->next];
    if (e->state == WAITING && scope_of(queue)->workers.run && queue->next + 1 < queue->count)
        decode_round(queue);
    bool added = add_entry(queue, e);
    api_scope_clear(&e->scope);
    queue->next++;
    return added;
}
