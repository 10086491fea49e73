#include "lib/tuning/ranking.h"

/* How many standard errors better a candidate must be to displace a simpler one. */
#define CLEAR_MARGIN 1.0

mn_outcome mn_outcome_of(const mn_standings *s, mn_choice c, size_t slot) {
    const mn_folds *folds = s->folds;
    mn_outcome mean = {0};
    for (size_t repeat = 0; repeat < folds->repeats; repeat++) {
        mn_outcome one =
            s->trials[c.trial].outcomes[(c.shape * folds->repeats + repeat) * folds->count + slot];
        mean.wrong += one.wrong / (double)folds->repeats;
        mean.brier += one.brier / (double)folds->repeats;
    }
    return mean;
}

mn_outcome mn_mean_outcome(const mn_standings *s, mn_choice c) {
    mn_outcome sum = {0};
    for (size_t slot = 0; slot < s->folds->count; slot++) {
        sum.wrong += s->folds->shares[slot] * mn_outcome_of(s, c, slot).wrong;
        sum.brier += s->folds->shares[slot] * mn_outcome_of(s, c, slot).brier;
    }
    return sum;
}

/* Errors are what count; the Brier score steadies them and orders candidates that make none. */
static double loss_of(mn_outcome outcome) {
    return isnan(outcome.wrong) ? HUGE_VAL : outcome.wrong + outcome.brier;
}

/* Whether `a` beats `b` by more than `margin` standard errors of their paired difference. */
static bool beats(const mn_standings *s, mn_choice a, mn_choice b, double margin) {
    double gain = loss_of(mn_mean_outcome(s, b)) - loss_of(mn_mean_outcome(s, a));
    if (!isfinite(gain) || gain <= 0 || margin == 0)
        return gain > 0;
    double count = (double)s->folds->count, squares = 0;
    for (size_t slot = 0; slot < s->folds->count; slot++) {
        double deviation = loss_of(mn_outcome_of(s, b, slot)) - loss_of(mn_outcome_of(s, a, slot)) - gain;
        deviation *= s->folds->shares[slot] * count;
        squares += deviation * deviation;
    }
    /* A gain worth less than half a misclassified matrix is noise too, however consistent. */
    return gain > margin * (sqrt(squares / (count - 1) / count) + 1 / count);
}

/* The best of trials `first` to `end - 1`, which must not be none. */
static mn_choice best_of(const mn_standings *s, size_t first, size_t end) {
    mn_choice best = {first, 0};
    for (size_t trial = first; trial < end; trial++)
        for (size_t shape = 0; shape < s->trials[trial].shape_count; shape++)
            if (beats(s, (mn_choice){trial, shape}, best, 0))
                best = (mn_choice){trial, shape};
    return best;
}

static double distance_from_default(const mn_standings *s, mn_choice c) {
    return fabs(log2(mn_option(&s->trials[c.trial].options, MNPCA_SIGMA2_SCALE, 0)));
}

/* The narrower the kernel, the more a classifier must rely on minute features. */
mn_choice mn_leader(const mn_standings *s, size_t first) {
    mn_choice best = best_of(s, first, s->count), chosen = best;
    for (size_t trial = first; trial < s->count; trial++) {
        mn_choice other = best_of(s, trial, trial + 1);
        if (distance_from_default(s, other) < distance_from_default(s, chosen) &&
            !beats(s, best, other, 0.5 * CLEAR_MARGIN))
            chosen = other;
    }
    return chosen;
}

/* Each feature more is a risk to a QDA, but little to the nearest neighbour, whose folds of a few matrices a
 * class also understate what the later ones add. */
static mn_choice safest_shape(const mn_standings *s, mn_choice best) {
    const mn_trial *trial = &s->trials[best.trial];
    double features = trial->shapes[best.shape][0] * trial->shapes[best.shape][1];
    if (s->folds->most_qda_features != SIZE_MAX && features > (double)s->folds->most_qda_features) {
        for (size_t shape = trial->shape_count - 1; shape > best.shape; shape--)
            if (!mn_clearly_beats(s, best, (mn_choice){best.trial, shape}))
                return (mn_choice){best.trial, shape};
        return best;
    }
    for (size_t shape = 0; shape < best.shape; shape++)
        if (!beats(s, best, (mn_choice){best.trial, shape}, 0.5 * CLEAR_MARGIN))
            return (mn_choice){best.trial, shape};
    return best;
}

mn_choice mn_pick_winner(const mn_standings *s, size_t plain_end) {
    mn_choice best = mn_leader(s, plain_end - 1), plain = best_of(s, 0, plain_end);
    if (!beats(s, best, plain, CLEAR_MARGIN))
        best = beats(s, plain, best_of(s, 0, 1), 0.25 * CLEAR_MARGIN) ? plain : best_of(s, 0, 1);
    return safest_shape(s, best);
}

bool mn_clearly_beats(const mn_standings *s, mn_choice a, mn_choice b) {
    return beats(s, a, b, 2 * CLEAR_MARGIN);
}
