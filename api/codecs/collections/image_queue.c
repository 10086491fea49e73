#include "api/codecs/collections/image_queue.h"

#include "api/codecs/arrays/image_file.h"
#include "api/codecs/shaping/colour.h"

enum {
    MOST_ENTRIES = 128,
    /* A round then takes some tenths of a second, and holds a small part of the budget. */
    WORK_PER_THREAD = 16 << 20,
    BUDGET_PER_WORK = 32
};

/* A scope serves one thread at a time, so each image has its own. */
typedef struct api_queued_image {
    const api_member *member;
    api_scope scope;
    api_image image;
    size_t unpacked;
    bool was_tried, is_decoded;
} entry;

static api_scope *scope_of(const api_image_queue *queue) {
    return queue->files->reading->scope;
}

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static size_t most_work(const api_image_queue *queue) {
    const api_scope *scope = scope_of(queue);
    return smaller(scope->workers.threads * WORK_PER_THREAD, scope->budget->limit / BUDGET_PER_WORK);
}

bool api_start_image_queue(const api_files *files, api_stack *stack, api_image_queue *queue) {
    *queue = (api_image_queue){.files = files, .stack = stack, .extracting = PTHREAD_MUTEX_INITIALIZER};
    size_t count = api_count_files(files);
    if (!scope_of(queue)->workers.run || scope_of(queue)->workers.threads < 2 || count < 2)
        return true;
    queue->capacity = smaller(smaller(count, MOST_ENTRIES), most_work(queue) / sizeof(entry));
    api_buffer *room = api_buffer_sized(scope_of(queue), queue->capacity * sizeof(entry));
    queue->entries = room ? (entry *)(void *)room->data : NULL;
    return room != NULL;
}

void api_end_image_queue(api_image_queue *queue) {
    for (; queue->next < queue->count; queue->next++)
        api_scope_clear(&queue->entries[queue->next].scope);
}

/* What comes out is counted when the image is added, so that no limit depends on the threads. */
static bool extract(api_image_queue *queue, entry *e, api_span *bytes) {
    api_archive archive = *queue->files->archive;
    api_packing packing = *archive.packing;
    size_t before = packing.unpacked[archive.depth];
    archive.scope = &e->scope;
    archive.packing = &packing;
    pthread_mutex_lock(&queue->extracting);
    bool extracted = queue->work < most_work(queue) && api_member_bytes(&archive, e->member, bytes);
    e->unpacked = packing.unpacked[archive.depth] - before;
    queue->work += e->unpacked;
    pthread_mutex_unlock(&queue->extracting);
    return extracted;
}

static void decode_entry(void *state, size_t index) {
    api_image_queue *queue = state;
    entry *e = &queue->entries[index];
    api_span bytes;
    e->was_tried = queue->work < most_work(queue);
    e->is_decoded = e->was_tried && extract(queue, e, &bytes) && api_decode_image(bytes, &e->image);
    queue->work += e->image.file_pixels;
    api_keep_only(&e->scope, e->is_decoded ? e->image.pixels : NULL);
}

static void decode_round(api_image_queue *queue, const api_file *first) {
    const api_scope *scope = scope_of(queue);
    const api_file *end = queue->files->all + queue->files->count;
    api_end_image_queue(queue);
    queue->next = queue->count = 0;
    queue->work = 0;
    for (const api_file *file = first; file < end && queue->count < queue->capacity; file++) {
        if (file->is_left_out || file->is_test != first->is_test)
            continue;
        entry *e = &queue->entries[queue->count++];
        *e = (entry){.member = file->member,
                     .scope = {.limits = scope->limits, .budget = scope->budget, .urgent = scope->urgent},
                     .image = api_wanted_image(queue->stack, file->member->name)};
        e->image.scope = &e->scope;
    }
    scope->workers.run(scope->workers.state, queue->count, decode_entry, queue);
}

/* The images before it may have settled the stack's size since. */
static bool is_usable(const api_image_queue *queue, const entry *e) {
    const api_image wanted = api_wanted_image(queue->stack, NULL);
    return e->is_decoded && memcmp(wanted.least_sides, e->image.least_sides, sizeof wanted.least_sides) == 0;
}

static bool add_entry(api_image_queue *queue, entry *e) {
    api_scope *scope = scope_of(queue);
    const api_archive *archive = queue->files->archive;
    e->image.scope = scope;
    bool added = api_count_unpacked(scope, &archive->packing->unpacked[archive->depth], e->unpacked,
                                    "the unzipped body") &&
                 api_checkpoint(scope, e->unpacked + e->image.file_pixels) &&
                 api_stack_image(queue->stack, &e->image);
    api_scope_clear(&e->scope);
    queue->next++;
    return added;
}

bool api_add_queued_image(api_image_queue *queue, const api_file *file) {
    if (queue->capacity && (queue->next == queue->count || !queue->entries[queue->next].was_tried))
        decode_round(queue, file);
    if (queue->capacity && is_usable(queue, &queue->entries[queue->next]))
        return add_entry(queue, &queue->entries[queue->next]);
    /* Alone, it either shows its own fault, or finds the memory that it lacked beside the others. */
    api_end_image_queue(queue);
    api_span bytes;
    return api_member_bytes(queue->files->archive, file->member, &bytes) &&
           api_add_image(queue->stack, file->member->name, bytes);
}
