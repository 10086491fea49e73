/* The JSON API, against the real daemon. */
#include <string.h>

#include "tests/http/client.h"
#include "tests/support/fitting.h"
#include "tests/support/literal.h"

#define SMALL "[[[1,2,3],[4,5,7]],[[2,0,1],[1,1,8]],[[5,1,0],[0,2,2]]]"

static double *numbers(const json_t *value, size_t count) {
    double *values = doubles(count);
    assert_int_equal(flatten(value, values, count), count);
    return values;
}

static json_t *fit_small(const char *name) {
    return expect(201, "POST", text("/v1/models?name=%s&dims=1", name), SMALL);
}

TEST(fit_and_transform_give_the_literal_features) {
    mnpca_matrices all = random_matrices(12, 5, 4, 1), train = some_of(all, 0, 9);
    literal_options options = literal_defaults();
    options.parity = MNPCA_EVEN;
    options.kernel[1] = MNPCA_POLYNOMIAL;
    literal_result expected = literal_mnpca(&all, 9, &options);
    reply created =
        call("POST", "/v1/models?dims=2,2",
             text("{\"parity\":\"even\",\"matrices\":%s,\"name\":\"exact\",\"return_features\":true,"
                  "\"kernel\":[\"gaussian\",\"polynomial\"]}",
                  matrices_json(&train)));
    assert_int_equal(created.status, 201);
    assert_string_equal(created.location, "/v1/models/exact/versions/1");
    assert_close(numbers(json_object_get(json_object_get(created.json, "eigenvalues"), "left"), 9),
                 expected.eigenvalues[0], 9, 1e-8);

    json_t *answer =
        expect(200, "POST", "/v1/models/exact/transform", text("{\"matrices\":%s}", matrices_json(&all)));
    double *features = numbers(json_object_get(answer, "features"), 48);
    assert_close(features, expected.features, 48, 1e-8);
    assert_close(numbers(json_object_get(created.json, "features"), 36), features, 36, 0);
    assert_close(numbers(json_object_get(answer, "shape"), 3), ((const double[]){12, 2, 2}), 3, 0);
    assert_null(json_object_get(answer, "warnings"));
}

TEST(one_matrix_is_a_batch_and_flatten_gives_rows) {
    expect(201, "POST", "/v1/models?name=flat&dims=2,3", SMALL);
    json_t *nested = expect(200, "POST", "/v1/models/flat/transform", "{\"matrices\":[[1,2,3],[4,5,6]]}");
    json_t *flat = expect(200, "POST", "/v1/models/flat/transform?flatten=true", "[[[1,2,3],[4,5,6]]]");
    assert_close(numbers(json_object_get(nested, "shape"), 3), ((const double[]){1, 2, 3}), 3, 0);
    assert_int_equal(json_array_size(json_array_get(json_object_get(flat, "features"), 0)), 6);
    assert_close(numbers(json_object_get(flat, "features"), 6),
                 numbers(json_object_get(nested, "features"), 6), 6, 0);
    json_t *tied = expect(200, "POST", "/v1/models/flat/transform", "[[[1,2,3],[4,5,6]],[[1,0,0],[0,1,0]]]");
    assert_contains(json_string_value(json_array_get(json_object_get(tied, "warnings"), 0)), "matrices[1]");
}

TEST(version_numbers_are_never_given_out_again) {
    for (int version = 1; version <= 3; version++)
        assert_int_equal(integer_at(fit_small("counted"), "version"), version);
    expect(204, "DELETE", "/v1/models/counted/versions/3", NULL);
    assert_int_equal(integer_at(expect(200, "GET", "/v1/models/counted", NULL), "version"), 2);
    assert_int_equal(
        integer_at(expect(200, "POST", "/v1/models/counted/versions/1/transform", SMALL), "version"), 1);
    expect(400, "DELETE", "/v1/models/counted?version=1", NULL);
    expect(404, "DELETE", "/v1/models/counted%00x", NULL);
    expect(204, "DELETE", "/v1/models/counted", NULL);
    expect(404, "GET", "/v1/models/counted/versions/1", NULL);
    expect(404, "DELETE", "/v1/models/counted", NULL);
    expect(400, "POST", "/v1/models?name=counted&dims=9", SMALL);
    assert_int_equal(integer_at(fit_small("counted"), "version"), 4);
}

TEST(the_list_comes_in_pages_of_newest_versions) {
    const char *const names[] = {"z1", "z2", "z2", "z3"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        fit_small(names[i]);
    json_t *page = expect(200, "GET", "/v1/models?after=z&limit=2", NULL),
           *models = json_object_get(page, "models");
    assert_int_equal(json_array_size(models), 2);
    assert_int_equal(integer_at(json_array_get(models, 1), "version"), 2);
    assert_close(numbers(json_object_get(json_array_get(models, 1), "versions"), 2), ((const double[]){1, 2}),
                 2, 0);
    page = expect(200, "GET", string_at(page, "next"), NULL);
    assert_string_equal(string_at(json_array_get(json_object_get(page, "models"), 0), "name"), "z3");
    assert_null(json_object_get(page, "next"));
}

TEST(bad_fits_name_their_cause_and_place) {
    static const struct {
        const char *body, *code, *field, *words;
    } cases[] = {
        {"", "empty_body", "matrices", "empty"},
        {"{\"matrices\":[[[1,2],[3,4]],[[1,2],[3", "malformed_json", "matrices[1][1][0]", "ends early"},
        {"{\"matrices\":" SMALL ",\n\"dims\" 2}", "malformed_json", "", "line 2, column 8"},
        {"{\"matrices\":" SMALL "} x", "malformed_json", "", "end of the body"},
        {"[[[1,2,]],[[3,4,5]]]", "malformed_json", "matrices[0][0][2]", "expected a number"},
        {"[[[1,02,3,4,5]],[[3,4]]]", "malformed_json", "matrices[0][0][1]", "leading zero"},
        {"[[[1,2],[3,4]],[[1,2],[3]]]", "ragged_matrix", "matrices[1][1]", "has 1 number, expected 2"},
        {"[[[1,2],[3,4]],[[1,2]]]", "ragged_matrix", "matrices[1]", "has 1 row, expected 2"},
        {"[[[1,2]],[3]]", "ragged_matrix", "matrices[1][0]", "not an array"},
        {"[[[1,2]],[[3,[4]]]]", "ragged_matrix", "matrices[1][0][1]", "is an array"},
        {"{\"matrices\":[]}", "empty_array", "matrices", "empty"},
        {"[[[]],[[]]]", "empty_array", "matrices[0][0]", "empty"},
        {"{\"matrices\":null}", "not_an_array", "matrices", "not an array"},
        {"{\"dims\":2}", "missing_matrices", "matrices", "no \"matrices\""},
        {"[[[1,2]],[[3,null]]]", "not_a_number", "matrices[1][0][1]", "null"},
        {"[[[1,2]],[[\"x\",4]]]", "not_a_number", "matrices[1][0][0]", "text \"x\""},
        {"[[[1,true]],[[3,4]]]", "not_a_number", "matrices[0][0][1]", "boolean"},
        {"[[[1,2]],[[3,NaN]]]", "non_finite_value", "matrices[1][0][1]", "NaN"},
        {"[[[1,2]],[[3,\"NaN\"]]]", "non_finite_value", "matrices[1][0][1]", "NaN"},
        {"[[[1,-Infinity]],[[3,4]]]", "non_finite_value", "matrices[0][0][1]", "infinite"},
        {"[[[1,2]],[[1e999,4]]]", "non_finite_value", "matrices[1][0][0]", "too large"},
        {"[[[1e200,2]],[[3,4e200]]]", "value_overflow", "matrices", "rescale"},
        {"[[[1,2],[3,4]]]", "too_few_matrices", "matrices", "at least 2"},
        {"[[1,2],[3,4]]", "too_few_matrices", "matrices", "shape="},
        {"[[[0,0]],[[0,0]]]", "zero_matrices", "matrices", "zero"},
        {"[[[1,2]],[[1,2]]]", "identical_matrices", "matrices", "identical"},
        {"[[[[[1]]]]]", "too_deep", "matrices[0][0][0][0]", "nested"},
        {"{\"matrices\":" SMALL ",\"matrices\":" SMALL "}", "duplicate_option", "matrices", "twice"},
        {"{\"rank\":1,\"rank\":1,\"matrices\":" SMALL "}", "duplicate_option", "", "rank"},
        {"{\"seed\":1,\"matrices\":" SMALL "}", "duplicate_option", "seed", "twice"},
        {"{\"kernal\":1,\"matrices\":" SMALL "}", "unknown_option", "kernal", "did you mean \"kernel\""},
        {"{\"matrix\":" SMALL "}", "unknown_option", "matrix", "did you mean \"matrices\""},
        {"{\"dims\":0,\"matrices\":" SMALL "}", "invalid_option", "dims", "integer from 1"},
        {"{\"dims\":[1,2,3],\"matrices\":" SMALL "}", "invalid_option", "dims", "pair"},
        {"{\"rank\":1.5,\"matrices\":" SMALL "}", "invalid_option", "rank", "1.5"},
        {"{\"epsilon\":-1,\"matrices\":" SMALL "}", "invalid_option", "epsilon", "from 0"},
        {"{\"parity\":\"both\",\"matrices\":" SMALL "}", "invalid_option", "parity", "\"odd\" or \"even\""},
        {"{\"name\":\"../x\",\"matrices\":" SMALL "}", "invalid_option", "name", "letter or digit"},
        {"{\"method\":\"2d2pca\",\"parity\":\"odd\",\"matrices\":" SMALL "}", "unused_option", "parity",
         "2d2pca"},
        {"{\"labels\":[1,2],\"matrices\":" SMALL "}", "wrong_label_count", "labels", "3 matrices"},
        {"{\"labels\":[1,1.0,\"1\"],\"matrices\":" SMALL "}", "single_class", "labels", "single class"},
        {"{\"labels\":[1,2,1],\"matrices\":" SMALL "}", "class_too_small", "labels[1]", "at least 2"},
        {"{\"labels\":[1,0.5,1],\"matrices\":" SMALL "}", "invalid_label", "labels[1]", "integer"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        json_t *error = expect(400, "POST", "/v1/models?seed=1", cases[i].body);
        assert_contains(string_at(error, "error"), cases[i].words);
        assert_string_equal(string_at(error, "code"), cases[i].code);
        assert_string_equal(string_at(error, "field"), cases[i].field);
    }
}

TEST(the_wrong_shape_is_refused_with_a_hint) {
    fit_small("shaped");
    const char *path = "/v1/models/shaped/transform";
    assert_contains(string_at(expect(400, "POST", path, "[[1,2],[3,4],[5,6]]"), "error"), "transposed");
    assert_contains(string_at(expect(400, "POST", path, "[[[1,2],[3,4],[5,6]]]"), "error"), "transposed");
    assert_contains(string_at(expect(400, "POST", path, "[[[1,2],[3,4]]]"), "error"), "2 x 3");
    assert_string_equal(
        string_at(expect(400, "POST", path, "[[1e308,1e308,1e308],[1e308,1e308,1e308]]"), "code"),
        "value_overflow");
}

TEST(valid_oddities_fit_and_project) {
    static const char *const bodies[] = {"[[[1],[2],[4]],[[3],[1],[0]]]",
                                         "[[[1,2,4]],[[3,1,0]]]",
                                         "[[[1]],[[-2]]]",
                                         "[[[0,0],[0,0]],[[1,2],[2,4]],[[1,2],[2,4]],[[3,1],[0,2]]]",
                                         "[[[1e100,2e100]],[[3e100,1e100]]]",
                                         "[[[1e-100,2e-100]],[[3e-100,1e-100]]]"};
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        json_t *model = expect(201, "POST", "/v1/models?dims=1", bodies[i]);
        json_t *answer =
            expect(200, "POST", text("/v1/models/%s/transform", string_at(model, "name")), bodies[i]);
        double features[4] = {0};
        assert_int_equal(flatten(json_object_get(answer, "features"), features, 4),
                         integer_at(model, "samples"));
        assert_true(features[0] != 0 &&
                    fabs(features[0] + features[1] + features[2] + features[3]) < 1e-12 * fabs(features[0]));
    }
}

TEST(probes_unknown_routes_and_wrong_methods) {
    expect(200, "GET", "/healthz", NULL);
    expect(200, "GET", "/readyz", NULL);
    assert_string_equal(string_at(expect(404, "GET", "/v1/nothing", NULL), "code"), "not_found");
    assert_string_equal(string_at(expect(404, "POST", "/v1/models/none/transform", SMALL), "code"),
                        "model_not_found");
    expect(404, "GET", "/v1/models/none/versions/0", NULL);
    reply wrong = call("PUT", "/v1/models", "{}");
    assert_int_equal(wrong.status, 405);
    assert_string_equal(wrong.allow, "POST, GET, HEAD");
    assert_int_equal(call("GET", "/healthz", NULL).new_connections, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fit_and_transform_give_the_literal_features),
        cmocka_unit_test(one_matrix_is_a_batch_and_flatten_gives_rows),
        cmocka_unit_test(version_numbers_are_never_given_out_again),
        cmocka_unit_test(the_list_comes_in_pages_of_newest_versions),
        cmocka_unit_test(bad_fits_name_their_cause_and_place),
        cmocka_unit_test(the_wrong_shape_is_refused_with_a_hint),
        cmocka_unit_test(valid_oddities_fit_and_project),
        cmocka_unit_test(probes_unknown_routes_and_wrong_methods),
    };
    return cmocka_run_group_tests(tests, start_daemon, stop_daemon);
}
