#include "lib/file/sections.h"

#include <stdio.h>
#include <string.h>

#include "lib/inverse/preimage.h"
#include "lib/levels/levels.h"
#include "lib/novelty/novelty.h"

enum { NAME_SIZE = 64, MOST_CANDIDATES = 4096 };

/* Options are stored by name, and choices by word, so that a reader can say which it does not know. */
typedef struct {
    char name[NAME_SIZE];
    char words[2][NAME_SIZE]; /* empty for a number */
    double values[2];
} stored_option;

static void walk_stored_option(mn_stream *stream, stored_option *stored) {
    mn_walk_text(stream, stored->name, NAME_SIZE);
    for (int side = 0; side < 2; side++) {
        mn_walk_text(stream, stored->words[side], NAME_SIZE);
        if (!*stored->words[side])
            mn_walk_bits(stream, &stored->values[side]);
    }
}

static void write_option(mn_stream *stream, const mnpca_options *options, mnpca_option option) {
    stored_option stored = {0};
    snprintf(stored.name, NAME_SIZE, "%s", mnpca_option_name(option));
    mnpca_get(options, option, stored.values);
    for (int side = 0; side < 2 && mnpca_option_traits(option) & MNPCA_IS_CHOICE; side++)
        snprintf(stored.words[side], NAME_SIZE, "%s", mnpca_option_word(option, (size_t)stored.values[side]));
    walk_stored_option(stream, &stored);
}

/* Returns what is unknown about the option, or NULL once it is set. */
static const char *take_option(mn_stream *stream, stored_option *stored, mnpca_options *options) {
    int option = 0;
    while (option < mn_option_count && strcmp(mnpca_option_name(option), stored->name) != 0)
        option++;
    if (option == mn_option_count)
        return stored->name;
    for (int side = 0; side < 2; side++) {
        size_t choice = 0;
        if (!*stored->words[side])
            continue;
        if (!mn_find_choice(option, stored->words[side], &choice))
            return stored->words[side];
        stored->values[side] = (double)choice;
    }
    mnpca_status status = mnpca_set_pair(options, option, stored->values[0], stored->values[1], NULL);
    if (status != MNPCA_OK && mnpca_option_traits(option) & MNPCA_IS_SET)
        return "more than this release has";
    mn_require(stream, status == MNPCA_OK, "an option is out of range");
    return NULL;
}

static void walk_options(mn_stream *stream, mnpca_options *options, bool all_matter) {
    size_t count = (size_t)__builtin_popcount(options->given);
    mn_walk_count(stream, &count);
    if (!mn_is_reading(stream)) {
        for (int option = 0; option < mn_option_count; option++)
            if (mn_given(options, option))
                write_option(stream, options, option);
        return;
    }
    for (size_t i = 0; i < count && mn_is_sound(stream); i++) {
        stored_option stored = {0};
        walk_stored_option(stream, &stored);
        const char *unknown = take_option(stream, &stored, options);
        if (unknown && all_matter)
            mn_require_newer(stream, unknown == stored.name ? "option" : stored.name, unknown);
    }
}

static void walk_model_options(mn_stream *stream, mnpca_model *model) {
    walk_options(stream, &model->options, true);
    if (mn_is_reading(stream))
        model->method = mn_method_of(&model->options);
    mn_require(stream, model->method->walk != NULL, "the method was left open");
}

/* A candidate changes no projection, so what is unknown about one is left out. */
static void walk_candidate_options(mn_stream *stream, mnpca_options *options) {
    walk_options(stream, options, false);
}

static void walk_input(mn_stream *stream, mnpca_model *model) {
    mn_walk_count(stream, &model->samples);
    mn_walk_count(stream, &model->input[0]);
    mn_walk_count(stream, &model->input[1]);
    mn_require(stream, mn_is_possible_shape(model->input[0], model->input[1]),
               "the input shape is impossible");
    mn_require(stream, model->input[1] % mn_option_size(&model->options, MNPCA_PLANES, 0) == 0,
               "the planes do not fill the matrix");
    size_t shape[2] = {model->input[0], model->input[1]};
    mn_walk_preparation(stream, &model->options, shape, &model->preparation);
}

static const size_t *prepared_shape(const mnpca_model *model) {
    const mn_stage *last = mn_last_stage(&model->preparation);
    return last ? last->shape : model->input;
}

static bool has_views(const mnpca_model *model) {
    return model->viewer != NULL;
}

static void walk_views(mn_stream *stream, mnpca_model *model) {
    const size_t *shape = prepared_shape(model);
    const mn_frame frame = mn_frame_of(&model->options, shape[0], shape[1]);
    mn_walk_viewer(stream, &frame, &model->viewer);
}

static bool has_levels(const mnpca_model *model) {
    return model->levels != NULL;
}

static void walk_levels(mn_stream *stream, mnpca_model *model) {
    mn_walk_levels(stream, model->input, &model->levels);
}

static void walk_state(mn_stream *stream, mnpca_model *model) {
    model->method->walk(stream, model);
    const size_t *shape = prepared_shape(model);
    mn_require(stream, model->prepared[0] == shape[0] && model->prepared[1] == shape[1],
               "the method's state is for another shape");
}

static bool has_preimage(const mnpca_model *model) {
    return model->preimage != NULL;
}

static bool has_novelty(const mnpca_model *model) {
    return model->novelty != NULL;
}

static bool has_warnings(const mnpca_model *model) {
    return model->warning_count > 0;
}

void mn_walk_warnings(mn_stream *stream, mnpca_model *model) {
    mn_walk_count(stream, &model->warning_count);
    mn_require(stream, model->warning_count <= MN_MAX_WARNINGS, "there are too many warnings");
    for (size_t i = 0; i < model->warning_count && mn_is_sound(stream); i++)
        mn_walk_text(stream, model->warnings[i], MN_WARNING_SIZE);
}

static bool has_advice(const mnpca_model *model) {
    return *model->advice;
}

static void walk_advice(mn_stream *stream, mnpca_model *model) {
    mn_walk_text(stream, model->advice, sizeof model->advice);
}

static bool was_tuned(const mnpca_model *model) {
    return model->tuning.count > 0;
}

void mn_walk_tuning(mn_stream *stream, mn_tuning *tuning, mn_options_walk walk_options_of_one) {
    mn_walk_count(stream, &tuning->count);
    mn_walk_count(stream, &tuning->winner);
    mn_walk_count(stream, &tuning->folds);
    mn_walk_count(stream, &tuning->samples);
    mn_require(stream, tuning->count <= MOST_CANDIDATES, "there are too many candidates");
    mn_require(stream, tuning->winner < mn_max(1, tuning->count), "the winner is not a candidate");
    if (mn_is_reading(stream) && tuning->count)
        tuning->candidates = mn_make_room(stream, tuning->count, sizeof(mn_candidate));
    for (size_t i = 0; i < tuning->count && mn_is_sound(stream); i++) {
        mn_candidate only_sized = {0};
        mn_candidate *candidate = tuning->candidates ? &tuning->candidates[i] : &only_sized;
        walk_options_of_one(stream, &candidate->options);
        mn_walk_share(stream, &candidate->accuracy);
        mn_walk_share(stream, &candidate->brier_score);
    }
}

static bool has_oddest(const mnpca_model *model) {
    return model->novelty && model->novelty->oddest_count;
}

static void walk_tuning(mn_stream *stream, mnpca_model *model) {
    mn_walk_tuning(stream, &model->tuning, walk_candidate_options);
}

const mn_section mn_sections[] = {
    {.tag = "OPTS", .walk = walk_model_options},
    {.tag = "INPT", .walk = walk_input},
    {.tag = "VIEW", .is_present = has_views, .walk = walk_views},
    {.tag = "METH", .walk = walk_state},
    {.tag = "back", .is_present = has_preimage, .walk = mn_walk_preimage},
    {.tag = "novl", .is_present = has_novelty, .walk = mn_walk_novelty},
    {.tag = "odds", .is_present = has_oddest, .walk = mn_walk_oddest},
    {.tag = "warn", .is_present = has_warnings, .walk = mn_walk_warnings},
    {.tag = "tune", .is_present = was_tuned, .walk = walk_tuning},
    {.tag = "advc", .is_present = has_advice, .walk = walk_advice},
    {.tag = "lvls", .is_present = has_levels, .walk = walk_levels},
    {0},
};

static bool is_callers_tag(const char *tag) {
    for (const mn_section *section = mn_sections; section->tag; section++)
        if (strcmp(section->tag, tag) == 0)
            return false;
    return mn_is_tag(tag) && !mn_is_required_tag(tag);
}

mnpca_status mnpca_attach(mnpca_model *model, const char *tag, const void *bytes, size_t size,
                          mnpca_error *error) {
    if (!is_callers_tag(tag))
        return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "tag",
                       "the tag must be four letters, the first in lower case, and not one of the library's");
    void *copy = NULL;
    if (size) {
        copy = mn_allocate(&model->arena, size, 1);
        model->arena.failed = false;
        if (!copy)
            return mn_no_memory(error);
        memcpy(copy, bytes, size);
    }
    mn_attachment *place = mn_attachment_place(model, tag);
    if (!place)
        return MN_FAIL(error, MNPCA_BAD_OPTION, "invalid_option", "tag",
                       "a model holds at most %d attachments", MN_MAX_ATTACHMENTS);
    place->bytes = copy;
    place->size = size;
    return MNPCA_OK;
}

mnpca_status mnpca_set_note(mnpca_model *model, const void *bytes, size_t size, mnpca_error *error) {
    return mnpca_attach(model, MN_NOTE_TAG, bytes, size, error);
}
