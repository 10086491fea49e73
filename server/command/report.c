#include "server/command/report.h"

#include "api/wire/labels.h"
#include "server/command/messages.h"

enum { MOST_LISTED = 12, MOST_CONFUSIONS = 5 };

static double number_at(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}

static const char *text_at(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static void print_value(FILE *out, const json_t *value, const char *separator) {
    for (size_t i = 0; i < json_array_size(value); i++) {
        fputs(i ? separator : "", out);
        if (i == MOST_LISTED) {
            fprintf(out, "and %zu more", json_array_size(value) - i);
            return;
        }
        print_value(out, json_array_get(value, i), separator);
    }
    if (json_is_real(value))
        fprintf(out, "%.4g", json_real_value(value));
    else if (json_is_null(value))
        fputs("unknown", out);
    else if (!json_is_array(value))
        print_text(out, api_label_text(value, (char[API_LABEL_DIGITS]){0}).data);
}

static void print_columns(FILE *out, const json_t *columns) {
    size_t shown = 0;
    for (size_t i = 0; i < json_array_size(columns); i++) {
        const json_t *column = json_array_get(columns, i);
        bool is_data = strcmp(text_at(column, "role"), "data") == 0;
        if ((is_data && json_array_size(columns) > MOST_LISTED) || shown == MOST_LISTED)
            continue;
        fprintf(out, "%s\n    ",
                shown++                                  ? ""
                : json_array_size(columns) > MOST_LISTED ? "\n  Columns that are no data:"
                                                         : "\n  Columns:");
        if (*text_at(column, "name"))
            print_text(out, text_at(column, "name"));
        else
            fprintf(out, "column %.0f", number_at(column, "position"));
        fprintf(out, ": %s", text_at(column, "role"));
        if (!is_data && *text_at(column, "reason"))
            fprintf(out, " (%s)", text_at(column, "reason"));
    }
}

static void print_reading(FILE *out, const json_t *model) {
    const json_t *classes = json_object_get(model, "classes"), *reading = json_object_get(model, "reading");
    fprintf(out, "Read %.0f %s of ", number_at(model, "samples"),
            json_object_get(reading, "window") ? "windows" : "matrices");
    print_value(out, json_object_get(model, "input_shape"), " x ");
    if (json_object_get(reading, "rate"))
        fprintf(out, " at %g steps a second", number_at(reading, "rate"));
    if (classes) {
        fprintf(out, " in %zu classes: ", json_array_size(classes));
        print_value(out, classes, ", ");
    }
    if (json_object_get(model, "targets"))
        fprintf(out, " with %.0f target%s", number_at(model, "targets"),
                number_at(model, "targets") == 1 ? "" : "s");
    print_columns(out, json_object_get(model, "columns"));
    fprintf(out, "\nFitted %s, which gives features of ", text_at(model, "method"));
    print_value(out, json_object_get(model, "output_shape"), " x ");
    fprintf(out, " from %s\n", api_format_bytes(number_at(model, "memory_bytes"), (char[24]){0}));
}

static void print_score(FILE *out, const json_t *score) {
    const json_t *interval = json_object_get(score, "interval");
    if (json_object_get(score, "accuracy"))
        fprintf(out, "%.1f%% right", 100 * number_at(score, "accuracy"));
    if (interval)
        fprintf(out,
                " (95%% interval %.1f%% to %.1f%%); the baseline, always naming the largest class, is %.1f%%",
                100 * json_number_value(json_array_get(interval, 0)),
                100 * json_number_value(json_array_get(interval, 1)), 100 * number_at(score, "baseline"));
    if (json_object_get(score, "r2")) {
        fputs("R2 ", out);
        print_value(out, json_object_get(score, "r2"), ", ");
        fputs(" (the baseline, always the mean, is 0); RMSE ", out);
        print_value(out, json_object_get(score, "rmse"), ", ");
    }
    fputc('\n', out);
}

static void print_scores(FILE *out, const json_t *model) {
    const json_t *held_out = json_object_get(model, "held_out"), *test = json_object_get(model, "test");
    const json_t *winner = json_object_get(json_object_get(model, "tuning"), "winner");
    if (json_is_object(held_out)) {
        bool is_by_unit = *text_at(held_out, "by") && strcmp(text_at(held_out, "by"), "matrices") != 0;
        fprintf(out, "Held-out score%s%s: ", is_by_unit ? ", by whole " : "",
                is_by_unit ? text_at(held_out, "by") : "");
        print_score(out, held_out);
    } else if (winner) {
        fprintf(out, "Cross-validated score of the chosen options: %.1f%% right\n",
                100 * number_at(winner, "score"));
    } else {
        fputs(held_out ? "No score: nothing could be held out\n" : "No score: it was fitted without labels\n",
              out);
    }
    if (test) {
        fprintf(out, "Score on the %.0f matrices of the %s part: ", number_at(test, "samples"),
                text_at(test, "split"));
        print_score(out, test);
    }
}

/* It zeroes the counts that it prints. */
static void print_confusions(FILE *out, const json_t *classes, const json_t *counts) {
    for (size_t rank = 0; rank < MOST_CONFUSIONS; rank++) {
        size_t truth = 0, named = 0;
        json_t *worst = NULL;
        for (size_t row = 0; row < json_array_size(counts); row++)
            for (size_t col = 0; col < json_array_size(counts); col++) {
                json_t *count = json_array_get(json_array_get(counts, row), col);
                if (row == col || json_number_value(count) <= json_number_value(worst))
                    continue;
                worst = count;
                truth = row;
                named = col;
            }
        if (!worst)
            return;
        fputs(rank ? "  " : "Worst confusions:\n  ", out);
        print_value(out, json_array_get(classes, truth), "");
        fputs(" taken for ", out);
        print_value(out, json_array_get(classes, named), "");
        fprintf(out, ": %.0f\n", json_number_value(worst));
        json_array_set_new(json_array_get(counts, truth), named, json_integer(0));
    }
}

void print_warnings(FILE *out, const json_t *description) {
    const json_t *warnings = json_object_get(description, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        fputs("Warning: ", out);
        print_message(out, json_string_value(json_array_get(warnings, i)), "", "the input");
    }
}

void print_report(FILE *out, const json_t *description) {
    print_reading(out, description);
    print_scores(out, description);
    json_t *counts =
        json_deep_copy(json_object_get(json_object_get(description, "held_out"), "confusion_matrix"));
    print_confusions(out, json_object_get(description, "classes"), counts);
    json_decref(counts);
    if (*text_at(description, "advice")) {
        fputs("Advice: ", out);
        print_message(out, text_at(description, "advice"), "", "the input");
    }
    print_warnings(out, description);
}
