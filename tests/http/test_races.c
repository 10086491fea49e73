/* Projections racing with refits and deletes. */
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "tests/http/client.h"
#include "tests/support/fitting.h"

enum { PROJECTORS = 4, ROUNDS = 40, BATCH = 300, FEATURES = 4, FITTERS = 4, FITS_EACH = 10 };

typedef struct {
    const char *body;
    size_t count;
    const double *expected[2]; /* by the version's parity: the two training sets take turns */
    atomic_bool *finished;
    atomic_int right, wrong;
} projector;

static void *keep_projecting(void *argument) {
    projector *own = argument;
    CURL *handle = curl_easy_init();
    while (!*own->finished) {
        reply answer = exchange(handle, "POST", "/v1/models/raced/transform", own->body);
        double features[BATCH * FEATURES];
        size_t count = flatten(json_object_get(answer.json, "features"), features, COUNT_OF(features));
        if (answer.status == 200 && count == own->count * FEATURES &&
            relative_error(features, own->expected[integer_at(answer.json, "version") % 2], count) < 1e-10)
            own->right++;
        else if (answer.status != 404)
            own->wrong++;
        json_decref(answer.json);
    }
    curl_easy_cleanup(handle);
    return NULL;
}

/* So that every projector is known to have met the model while it changed. */
static void await_progress(projector *projectors) {
    for (projector *own = projectors; own < projectors + PROJECTORS; own++)
        for (int before = own->right; own->right == before && !own->wrong;)
            usleep(500);
}

TEST(every_answer_is_exactly_that_of_the_version_it_names) {
    mnpca_matrices sets[2] = {random_matrices(30, 6, 5, 1), random_matrices(30, 6, 5, 2)};
    mnpca_matrices unseen = random_matrices(BATCH, 6, 5, 3);
    const char *bodies[2] = {matrices_json(&sets[0]), matrices_json(&sets[1])};
    static atomic_bool finished;
    static projector projectors[PROJECTORS];
    pthread_t threads[PROJECTORS];
    for (size_t i = 0; i < PROJECTORS; i++) {
        /* Single matrices run on the network threads, batches on the workers. */
        mnpca_matrices batch = some_of(unseen, i, i % 2 ? BATCH - i : 1);
        projectors[i] =
            (projector){.body = matrices_json(&batch), .count = batch.count, .finished = &finished};
        for (int set = 0; set < 2; set++)
            projectors[i].expected[set] =
                features_of(fitted(sets[set], NULL, OPTIONS(BOTH(MNPCA_DIMS, 2))), batch);
        assert_int_equal(pthread_create(&threads[i], NULL, keep_projecting, &projectors[i]), 0);
    }
    for (int version = 1; version <= ROUNDS; version++) {
        assert_int_equal(
            integer_at(expect(201, "POST", "/v1/models?name=raced&dims=2", bodies[version % 2]), "version"),
            version);
        await_progress(projectors);
        if (version % 3)
            expect(204, "DELETE",
                   version % 3 == 1 ? text("/v1/models/raced/versions/%d", version) : "/v1/models/raced",
                   NULL);
    }
    finished = true;
    for (size_t i = 0; i < PROJECTORS; i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(projectors[i].wrong, 0);
        assert_true(projectors[i].right >= ROUNDS);
    }
}

static atomic_int times_given[FITTERS * FITS_EACH + 1];

static void *keep_fitting(void *body) {
    CURL *handle = curl_easy_init();
    for (int round = 0; round < FITS_EACH; round++) {
        reply answer = exchange(handle, "POST", "/v1/models?name=shared&dims=2", body);
        times_given[(size_t)integer_at(answer.json, "version") % COUNT_OF(times_given)]++;
        json_decref(answer.json);
    }
    curl_easy_cleanup(handle);
    return NULL;
}

TEST(simultaneous_fits_of_one_name_each_get_a_version) {
    mnpca_matrices train = random_matrices(140, 4, 4, 4);
    pthread_t threads[FITTERS];
    for (size_t i = 0; i < FITTERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, keep_fitting, matrices_json(&train)), 0);
    for (size_t i = 0; i < FITTERS; i++)
        pthread_join(threads[i], NULL);
    for (size_t version = 0; version < COUNT_OF(times_given); version++)
        assert_int_equal(times_given[version], version > 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_answer_is_exactly_that_of_the_version_it_names),
        cmocka_unit_test(simultaneous_fits_of_one_name_each_get_a_version),
    };
    return cmocka_run_group_tests(tests, start_daemon, stop_daemon);
}
