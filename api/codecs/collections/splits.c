#include "api/codecs/collections/splits.h"

static const char *const part_names[API_ALL_SPLITS] = {"unnamed", "training", "validation", "test"};

static bool has_answer(const api_file *file) {
    return file->known[API_LABEL_LIST] || file->known[API_TARGET_LIST];
}

static void count_parts(const api_files *files, size_t counts[API_ALL_SPLITS]) {
    memset(counts, 0, API_ALL_SPLITS * sizeof *counts);
    API_EACH_FILE(file, files)
        counts[file->part]++;
}

/* Competitions keep their test labels to themselves. */
static void leave_out_unlabelled_tests(api_files *files) {
    const char *first = NULL;
    size_t count = 0;
    API_EACH_FILE(file, files) {
        file->is_left_out = file->part > API_TRAIN && !has_answer(file);
        first = first || !file->is_left_out ? first : file->member->name;
        count += file->is_left_out;
    }
    if (count)
        api_warn(files->reading->found,
                 "%zu test or validation files have no label, and were left out; the first is %.200s", count,
                 first);
}

static bool keep_asked_part(api_files *files, api_part asked) {
    API_EACH_FILE(file, files)
        file->is_left_out = file->part != asked;
    return api_count_files(files) ||
           API_BAD(files->reading->scope, "invalid_option", "split",
                   "split asks for the %s part, but no folder or file is named so; leave it out",
                   part_names[asked]);
}

static void hold_back_tests(api_files *files, const size_t counts[API_ALL_SPLITS]) {
    api_findings *found = files->reading->found;
    found->test_part = counts[API_TEST] ? API_TEST : API_VALID;
    API_EACH_FILE(file, files) {
        file->is_test = file->part == found->test_part;
        file->is_left_out = file->part > API_TRAIN && !file->is_test;
    }
    if (counts[API_TEST] && counts[API_VALID])
        api_warn(found,
                 "the validation part's %zu files were left out, since the test part is scored; split=all "
                 "fits every part",
                 counts[API_VALID]);
}

bool api_choose_parts(api_files *files, bool may_score) {
    api_reading *reading = files->reading;
    api_part asked = (api_part)reading->options->split;
    reading->state.has_splits = true;
    if (asked && asked != API_ALL_SPLITS)
        return keep_asked_part(files, asked);
    if (reading->model_shape)
        return true;
    if (api_have_answers(files))
        leave_out_unlabelled_tests(files);
    size_t counts[API_ALL_SPLITS];
    count_parts(files, counts);
    size_t tests = counts[API_VALID] + counts[API_TEST];
    if (asked || !tests || !counts[API_TRAIN])
        return true;
    if (may_score && api_is_auto(reading->options))
        hold_back_tests(files, counts);
    else
        api_warn(reading->found,
                 "both the training part and %zu test or validation files were fitted, so those can no "
                 "longer test the model; give split=train to leave them out, or split=all if that is meant",
                 tests);
    return true;
}
