#include "api/options/options.h"

#define FIELD(member) offsetof(api_options, member)

enum { READING = API_FIT | API_TRANSFORM };

static const api_option own_options[] = {
    {.name = "name", .operations = API_FIT, .kind = API_KIND_NAME, .target = FIELD(name)},
    {.name = "labels", .operations = READING, .kind = API_KIND_LABELS, .target = FIELD(labels)},
    {.name = "targets", .operations = READING, .kind = API_KIND_LABELS, .target = FIELD(targets)},
    {.name = "groups", .operations = READING, .kind = API_KIND_LABELS, .target = FIELD(groups)},
    {.name = "return_features",
     .operations = API_FIT,
     .kind = API_KIND_SWITCH,
     .target = FIELD(return_features)},
    {.name = "flatten",
     .operations = READING | API_INVERSE,
     .kind = API_KIND_SWITCH,
     .target = FIELD(flatten)},
    {.name = "return_inputs",
     .operations = API_TRANSFORM,
     .kind = API_KIND_COUNT,
     .target = FIELD(return_inputs),
     .numeric = true},
    {.name = "return_labels",
     .operations = API_TRANSFORM,
     .kind = API_KIND_SWITCH,
     .target = FIELD(return_labels)},
    {.name = "return_error",
     .operations = API_TRANSFORM,
     .kind = API_KIND_SWITCH,
     .target = FIELD(return_error)},
    {.name = "return_novelty",
     .operations = API_TRANSFORM,
     .kind = API_KIND_SWITCH,
     .target = FIELD(return_novelty)},
    {.name = "reject",
     .operations = API_TRANSFORM,
     .kind = API_KIND_SHARE,
     .target = FIELD(reject),
     .numeric = true},
    {.name = "coverage",
     .operations = API_TRANSFORM,
     .kind = API_KIND_SHARE,
     .target = FIELD(coverage),
     .numeric = true},
    {.name = "shape",
     .operations = READING,
     .kind = API_KIND_SHAPE,
     .target = FIELD(shape),
     .pair = true,
     .numeric = true},
    {.name = "sample_axis",
     .operations = READING,
     .kind = API_KIND_CHOICE,
     .target = FIELD(sample_axis),
     .words = {"first", "last"}},
    {.name = "label_column", .operations = READING, .kind = API_KIND_COLUMN, .target = FIELD(label_column)},
    {.name = "target_column",
     .operations = READING,
     .kind = API_KIND_COLUMNS,
     .target = FIELD(target_column)},
    {.name = "group_column", .operations = READING, .kind = API_KIND_COLUMN, .target = FIELD(group_column)},
    {.name = "id_column", .operations = READING, .kind = API_KIND_COLUMN, .target = FIELD(id_column)},
    {.name = "columns", .operations = READING, .kind = API_KIND_COLUMNS, .target = FIELD(columns)},
    {.name = "skip_columns", .operations = READING, .kind = API_KIND_COLUMNS, .target = FIELD(skip_columns)},
    {.name = "variable", .operations = READING, .kind = API_KIND_COLUMN, .target = FIELD(variable)},
    {.name = "labels_variable",
     .operations = READING,
     .kind = API_KIND_COLUMN,
     .target = FIELD(labels_variable)},
    {.name = "order",
     .operations = READING,
     .kind = API_KIND_CHOICE,
     .target = FIELD(order),
     .words = {"row", "column"}},
    {.name = "channels",
     .operations = READING,
     .kind = API_KIND_CHOICE,
     .target = FIELD(channels),
     .words = {"grey", "stack", "keep"}},
    {.name = "channel_axis",
     .operations = READING,
     .kind = API_KIND_CHOICE,
     .target = FIELD(channel_axis),
     .words = {"first", "last"}},
    {.name = "jpeg",
     .operations = READING,
     .kind = API_KIND_CHOICE,
     .target = FIELD(jpeg),
     .words = {"full", "scaled"}},
    {.name = "window",
     .operations = READING,
     .kind = API_KIND_COUNT,
     .target = FIELD(window),
     .numeric = true},
    {.name = "hop", .operations = READING, .kind = API_KIND_COUNT, .target = FIELD(hop), .numeric = true},
    {.name = "rate", .operations = READING, .kind = API_KIND_RATE, .target = FIELD(rate), .numeric = true},
    {.name = "split",
     .operations = READING,
     .kind = API_KIND_CHOICE,
     .target = FIELD(split),
     .words = {"train", "valid", "test", "all"}},
    {.name = "header", .operations = READING, .kind = API_KIND_SWITCH, .target = FIELD(header)},
    {.name = "decimal",
     .operations = READING,
     .kind = API_KIND_CHOICE,
     .target = FIELD(decimal),
     .words = {"point", "comma"}},
    {.name = "examples", .operations = API_PREVIEW, .kind = API_KIND_COLUMNS, .target = FIELD(examples)},
    {.name = "kernels", .operations = API_BASES, .kind = API_KIND_SWITCH, .target = FIELD(kernels)},
    {.name = "limit",
     .operations = API_LIST,
     .kind = API_KIND_COUNT,
     .target = FIELD(limit),
     .numeric = true},
    {.name = "after", .operations = API_LIST, .kind = API_KIND_NAME, .target = FIELD(after)},
};

enum { OWN_COUNT = sizeof own_options / sizeof *own_options };

bool api_option_at(size_t index, api_option *row) {
    if (index < OWN_COUNT) {
        *row = own_options[index];
        return true;
    }
    mnpca_option option = (mnpca_option)(index - OWN_COUNT);
    unsigned traits = mnpca_option_traits(option);
    *row = (api_option){.name = mnpca_option_name(option),
                        .operations = API_FIT,
                        .kind = API_KIND_FIT,
                        .target = option,
                        .pair = traits & MNPCA_IS_PAIR,
                        .is_set = traits & MNPCA_IS_SET,
                        .is_switch = traits & MNPCA_IS_SWITCH,
                        .numeric = !(traits & (MNPCA_IS_CHOICE | MNPCA_IS_SET | MNPCA_IS_SWITCH))};
    for (size_t i = 0; i + 1 < API_MOST_WORDS; i++)
        row->words[i] = mnpca_option_word(option, i);
    return row->name != NULL;
}

bool api_find_option(unsigned operations, const char *name, api_option *row, size_t *index) {
    for (*index = 0; api_option_at(*index, row); ++*index)
        if (row->operations & operations && strcmp(row->name, name) == 0)
            return true;
    return false;
}
