/* A class with samples to spare keeps its own covariance, however small: a narrow kernel can leave one
 * class many orders of magnitude below another, and that is what tells them apart. A class with too few
 * borrows enough of the pooled covariance to make up its rank. Past FULL_SIZE features the covariances
 * are diagonal. */
#include "lib/tuning/qda.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

#include "lib/simd/simd.h"

enum { FULL_SIZE = 256 };

/* Spread below 1e-10 of the largest feature is too close to rounding to rest a choice on. */
#define VARIANCE_FLOOR 1e-20
/* Added to each variance, as a share of itself: enough for Cholesky to succeed on dependent features. */
#define JITTER 1e-10
/* And as a share of the pooled one, in a class that borrows: its few members say little about correlations.
 */
#define BORROWER_RIDGE 0.05
/* Keeps a distance finite. */
#define HUGE_DISTANCE 1e300

typedef struct {
    size_t size, class_count;
    bool full;
    size_t *starts;    /* class_count + 1: where each class's rows begin in `residuals` */
    double scale;      /* common to all features, so that the floor on variances means the same in each */
    double *means;     /* class_count x size */
    double *residuals; /* the scaled training rows less their class mean, class by class */
    double *pooled, *covariance, *work;
    double *scores; /* test count x class_count: log posterior, up to a constant */
} classifier;

double mn_qda_bytes(size_t count, size_t test_count, size_t size, size_t class_count) {
    double side = (double)mn_min(size, FULL_SIZE);
    return 8 * ((double)(count + class_count + 4) * (double)(size + 2) +
                (double)test_count * (double)class_count + 2 * side * side);
}

static void centre_classes(const classifier *qda, const mn_labelled *train) {
    size_t size = qda->size, *starts = qda->starts;
    for (size_t i = 0; i < train->count; i++)
        starts[train->classes[i]]++;
    for (size_t i = 0; i < train->count; i++)
        for (size_t k = 0, c = train->classes[i]; k < size; k++)
            qda->means[c * size + k] += train->features[i * size + k] * qda->scale / (double)starts[c];
    for (size_t c = 1; c <= qda->class_count; c++)
        starts[c] += starts[c - 1];
    for (size_t i = 0; i < train->count; i++) {
        size_t c = train->classes[i], row = --starts[c];
        for (size_t k = 0; k < size; k++)
            qda->residuals[row * size + k] =
                train->features[i * size + k] * qda->scale - qda->means[c * size + k];
    }
}

/* out = weight x the scatter of `count` residual rows + keep x out. */
static void add_scatter(const classifier *qda, size_t first, size_t count, double weight, double keep,
                        double *out) {
    const double *rows = qda->residuals + first * qda->size;
    int size = (int)qda->size;
    if (qda->full)
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, size, (int)count, weight, rows, size, keep, out,
                    size);
    for (size_t k = 0; k < qda->size && !qda->full; k++)
        out[k] = keep * out[k] + weight * cblas_ddot((int)count, rows + k, size, rows + k, size);
}

static double *diagonal_entry(const classifier *qda, double *matrix, size_t k) {
    return &matrix[qda->full ? k * qda->size + k : k];
}

static mnpca_status score_class(const classifier *qda, size_t c, const mn_labelled *train,
                                const mn_labelled *test, mnpca_error *error) {
    size_t size = qda->size, members = qda->starts[c + 1] - qda->starts[c];
    for (size_t i = 0; i < test->count && !members; i++)
        qda->scores[i * qda->class_count + c] = -INFINITY;
    if (!members)
        return MNPCA_OK;
    double missing = (qda->full ? (double)size : 1) + 2 - (double)members, borrowed = fmax(missing, 0);
    double total = (double)members - 1 + borrowed,
           log_weight = log((double)members) + mn_log_weight(train, c);
    memcpy(qda->covariance, qda->pooled, (qda->full ? size * size : size) * sizeof(double));
    add_scatter(qda, qda->starts[c], members, 1 / total, borrowed / total, qda->covariance);
    for (size_t k = 0; k < size; k++) {
        double *entry = diagonal_entry(qda, qda->covariance, k);
        double ridge = missing > 0 ? BORROWER_RIDGE * *diagonal_entry(qda, qda->pooled, k) : 0;
        *entry += JITTER * *entry + VARIANCE_FLOOR + ridge;
        if (!qda->full)
            *entry = sqrt(*entry);
    }
    if (qda->full && LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)size, qda->covariance, (int)size) != 0)
        return mn_no_convergence(error, "dpotrf");
    for (size_t k = 0; k < size; k++)
        log_weight -= log(*diagonal_entry(qda, qda->covariance, k));

    for (size_t i = 0; i < test->count; i++) {
        for (size_t k = 0; k < size; k++) {
            double value = test->features[i * size + k] * qda->scale - qda->means[c * size + k];
            if (qda->full)
                value -= mn_dot(qda->covariance + k * size, qda->work, k);
            qda->work[k] = value / *diagonal_entry(qda, qda->covariance, k);
        }
        qda->scores[i * qda->class_count + c] =
            log_weight - 0.5 * fmin(HUGE_DISTANCE, mn_dot(qda->work, qda->work, size));
    }
    return MNPCA_OK;
}

static mnpca_status evaluate(const mn_run *run, const classifier *qda, const mn_labelled *train,
                             const mn_labelled *test, mn_outcome *outcomes) {
    size_t classes = qda->class_count, side = qda->full ? qda->size : 1;
    size_t per_report = mn_items_per_report(10.0 * (double)(side * qda->size) * (double)(test->count + side));
    centre_classes(qda, train);
    add_scatter(qda, 0, train->count, 1 / fmax(1, (double)train->count - (double)classes), 0, qda->pooled);
    for (size_t c = 0; c < classes; c++) {
        if (c % per_report == 0)
            MN_TRY(mn_report(run, (double)c / (double)classes));
        MN_TRY(score_class(qda, c, train, test, run->error));
    }
    for (size_t i = 0; i < test->count; i++)
        outcomes[i] = mn_judge(qda->scores + i * classes, classes, test->classes[i]);
    return MNPCA_OK;
}

mnpca_status mn_qda_evaluate(const mn_run *run, const mn_labelled *train, const mn_labelled *test,
                             size_t size, size_t class_count, mn_outcome *outcomes) {
    mn_arena arena = mn_arena_new(run);
    size_t side = size <= FULL_SIZE ? size : 1;
    const classifier qda = {.size = size,
                            .class_count = class_count,
                            .full = size <= FULL_SIZE,
                            .starts = mn_allocate(&arena, class_count + 1, sizeof(size_t)),
                            .scale = mn_common_scale(train, size),
                            .means = mn_doubles(&arena, class_count, size),
                            .residuals = mn_doubles(&arena, train->count, size),
                            .pooled = mn_doubles(&arena, side, size),
                            .covariance = mn_doubles(&arena, side, size),
                            .work = mn_doubles(&arena, 1, size),
                            .scores = mn_doubles(&arena, test->count, class_count)};
    mnpca_status status =
        arena.failed ? mn_no_memory(run->error) : evaluate(run, &qda, train, test, outcomes);
    mn_arena_free(&arena);
    return status;
}
