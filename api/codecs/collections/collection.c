#include "api/codecs/collections/collection.h"

#include <stdio.h>

#include "api/codecs/collections/image_queue.h"
#include "api/codecs/shaping/gather.h"

/* An archive may understate its sizes, which extraction finds out; one that admits them is refused at once.
 */
static bool check_stated_sizes(const api_files *files) {
    size_t unpacked = files->archive->packing->unpacked[files->archive->depth];
    API_EACH_FILE(file, files)
        if (file->member->storage == API_PACKED &&
            !api_count_unpacked(files->reading->scope, &unpacked, file->member->bytes.size,
                                "the unzipped body"))
            return false;
    return true;
}

static void blame_file(api_reading *reading, const char *name) {
    static const char body[] = "the body";
    api_fault *fault = &reading->scope->fault;
    char cause[sizeof fault->message];
    memcpy(cause, fault->message, sizeof cause);
    if (fault->status != 400 || strstr(cause, name))
        return;
    if (reading->state.other_format)
        snprintf(fault->message, sizeof fault->message, "%.128s is %s", name, reading->state.other_format);
    else if (strncmp(cause, body, strlen(body)) == 0)
        snprintf(fault->message, sizeof fault->message, "%.128s%.380s", name, cause + strlen(body));
    else
        snprintf(fault->message, sizeof fault->message, "%.128s: %.380s", name, cause);
}

typedef struct {
    const api_files *files;
    api_file_reader read;
    api_gatherer *gatherer;
    api_image_queue images;
} adding;

static bool add_contents(adding *job, const api_file *file, const api_known *known) {
    api_reading *reading = job->files->reading;
    if (file->kind == API_IMAGES)
        return api_check_uncut(reading) && api_add_queued_image(&job->images, file) &&
               api_gather_stacked(job->gatherer, known);
    api_span bytes;
    api_tensor tensor = {0};
    if (!api_member_bytes(job->files->archive, file->member, &bytes) || !job->read(reading, bytes, &tensor) ||
        !api_gather(job->gatherer, *known, &tensor))
        return false;
    /* Later files of a fit are read as the first was. */
    if (!reading->model_shape && !reading->state.remembered)
        reading->state.remembered = json_incref(reading->found->recipe);
    return true;
}

static bool add_file(adding *job, const api_file *file) {
    api_reading *reading = job->files->reading;
    api_known known = {.all[API_NAME_LIST] = json_string_nocheck(file->member->name),
                       .is_test = file->is_test};
    memcpy(known.all, file->known, sizeof file->known);
    json_array_append_new(job->files->values, known.all[API_NAME_LIST]);
    unsigned held = api_buffers_held(reading->scope);
    bool added = api_json_intact(&reading->scope->fault) && add_contents(job, file, &known);
    api_free_since(reading->scope, held);
    if (!added)
        blame_file(reading, file->member->name);
    reading->state.other_format = NULL;
    return added;
}

static bool add_both_parts(adding *job) {
    for (int is_test = 0; is_test <= 1; is_test++)
        API_EACH_FILE(file, job->files)
            if (file->is_test == is_test && !add_file(job, file))
                return false;
    return true;
}

static bool add_files(const api_files *files, api_file_reader read, api_gatherer *gatherer) {
    if (files->kind == API_SOUNDS && !api_may_be_recording(files->reading) &&
        !api_stack_expect_clips(&gatherer->stack))
        return false;
    adding job = {.files = files, .read = read, .gatherer = gatherer};
    bool added = (files->kind != API_IMAGES || api_start_image_queue(files, &gatherer->stack, &job.images)) &&
                 add_both_parts(&job);
    api_end_image_queue(&job.images);
    return added;
}

bool api_read_collection(const api_files *files, api_file_reader read, api_tensor *tensor) {
    api_reading *reading = files->reading;
    api_options *options = reading->options;
    json_t *of_matrices[API_LISTS];
    for (api_list list = 0; list < API_LISTS; list++)
        of_matrices[list] = api_take_out_list(options, list);
    reading->state.is_member = reading->found->times_in_csv = true;
    reading->state.is_labelled =
        api_have_answers(files) || of_matrices[API_LABEL_LIST] || of_matrices[API_TARGET_LIST];
    api_gatherer gatherer = {0};
    bool gathered = check_stated_sizes(files) && api_gather_start(reading, &gatherer) &&
                    add_files(files, read, &gatherer) && api_gather_finish(&gatherer, tensor);
    api_gather_free(&gatherer);
    reading->state.is_member = false;
    if (gathered && files->has_likely_groups && !options->targets)
        options->likely_groups = api_take_out_list(options, API_GROUP_LIST);
    for (api_list list = 0; list < API_LISTS; list++)
        if (of_matrices[list])
            api_json_replace(api_list_in(options, list), of_matrices[list]);
    return gathered;
}
