"""MNDA's fit: against NumPy, and on awkward data."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, confusion_matrix

from tests.python.helpers import accuracy, assert_close, assert_recomputed, bases, matrices, refusal, separable
from tests.support import recompute
from tests.support.daemon import Daemon, npz
from tests.support.data import checkerboards, fashion


def fit(daemon, data, labels, groups=None, **options):
    arrays = {"X": data, "y": labels} if groups is None else {"X": data, "y": labels, "groups": groups}
    return daemon.fit(npz(**arrays), name="m", method="mnda", **options)


@pytest.mark.parametrize("view", ["cells", "odd", "even", "left", "right", "patch1", "patch3", "lag1", "lag4"])
def test_each_view_is_recomputed_from_the_bases(daemon, view):
    images, labels = fashion("t10k")
    images = images[:130, 6:20]
    assert fit(daemon, images[:120], labels[:120], views=view)["views"] == [view]
    assert_recomputed(daemon, images[120:])


def test_large_matrices_are_averaged_and_their_models_stay_small(daemon):
    data, labels = separable(14, 301, 403)
    model = fit(daemon, data[:12], labels[:12], standardize="rows")
    assert model["memory_bytes"] < data[:12].nbytes / 3 and bases(daemon)["views"]["block"] != [1, 1]
    assert_recomputed(daemon, data[12:])


def test_many_landmarks_cut_each_view_to_its_axes(daemon):
    images, labels = fashion("t10k")
    fit(daemon, images[:1100], labels[:1100], landmarks=1024, views="cells")
    axes = np.array(bases(daemon)["terms"][0]["axes"])
    np.testing.assert_allclose(axes.T @ axes, np.eye(128), atol=1e-3)
    assert_recomputed(daemon, images[1100:1120])
    assert accuracy(daemon, images[2000:3000], labels[2000:3000]) > 0.78


def ridge_scores(kernel, indicators, ridge, known, unseen):
    """Kernel ridge regression with an intercept on the `known`, from its normal equations."""
    size, ones = len(known), np.ones((len(known), 1))
    system = np.block([[kernel[np.ix_(known, known)] + ridge * np.eye(size), ones], [ones.T, 0]])
    solution = np.linalg.solve(system, np.r_[indicators[known], 0 * indicators[:1]])
    return kernel[np.ix_(unseen, known)] @ solution[:-1] + solution[-1] - indicators[known].mean(axis=0)


@pytest.mark.parametrize("group_size", [1, 10])
def test_the_fit_and_its_held_out_record_equal_refits(daemon, group_size):
    images, labels = (part[:80] for part in fashion("t10k"))
    every, groups = np.arange(80), np.arange(80) // group_size
    model, arrays = fit(daemon, images, labels, groups if group_size > 1 else None), bases(daemon)
    kernel, indicators = recompute.kernel_values(arrays, images), np.eye(10)[labels]
    assert_close(kernel @ np.transpose(arrays["weights"]) + arrays["biases"],
                 ridge_scores(kernel, indicators, model["ridge"], every, every))
    scores = np.concatenate([ridge_scores(kernel, indicators, model["ridge"], every[groups != g], every[groups == g])
                             for g in np.unique(groups)])
    predicted, held_out = recompute.probabilities_of(arrays, scores).argmax(axis=1), model["held_out"]
    assert held_out["confusion_matrix"] == confusion_matrix(labels, predicted).tolist()
    assert held_out["accuracy"] == (predicted == labels).mean()
    assert held_out["balanced_accuracy"] == pytest.approx(balanced_accuracy_score(labels, predicted))


def test_fewer_landmarks_solve_the_nystrom_equations(daemon):
    images, labels = (part[:300] for part in fashion("t10k"))
    model, arrays = fit(daemon, images, labels, landmarks=40, views="cells"), bases(daemon)
    kernel = recompute.kernel_values(arrays, images)
    among_landmarks = kernel[kernel.argmax(axis=0)]
    centred = kernel - kernel.mean(axis=0)
    weights = np.linalg.solve(centred.T @ centred + model["ridge"] * among_landmarks, centred.T @ np.eye(10)[labels])
    assert model["basis_size"] == [1, 40] and model["terms"][0]["kernel"] == "gaussian"
    assert_close(kernel @ np.transpose(arrays["weights"]) + arrays["biases"], centred @ weights)


def test_features_are_ordered_by_how_much_they_separate_and_dims_keeps_the_first(daemon):
    images, labels = (part[:200] for part in fashion("t10k"))
    model = fit(daemon, images, labels, views="cells", return_features=True)
    features = np.array(model["features"])[:, 0]
    class_means = np.array([features[labels == label].mean(axis=0) for label in labels])
    assert model["output_shape"] == [1, 9] and (np.diff(model["eigenvalues"]["right"]) <= 0).all()
    assert_close(np.cov(class_means.T, bias=True), np.diag(model["eigenvalues"]["right"]))
    assert_close(daemon.call("GET", "/v1/models/m/sample").json()["features"], features)
    assert fit(daemon, images, labels, views="cells", dims="5,3")["output_shape"] == [1, 3]
    assert (daemon.transform("m", images, flatten=True) == features[:, :3]).all()


def test_logistic_regression_solves_the_papers_simulation(daemon):
    data, labels = checkerboards(400, 0.1, np.random.default_rng(0))
    model = fit(daemon, data[:100], labels[:100])
    features = daemon.transform("m", data, flatten=True)
    assert LogisticRegression().fit(features[:100], labels[:100]).score(features[100:], labels[100:]) > 0.97
    assert not model["warnings"] and sum(candidate["chosen"] for candidate in model["candidates"]) == 1


def test_probabilities_are_calibrated(daemon):
    images, labels = fashion("t10k")
    fit(daemon, images[:400], labels[:400], views="cells")
    probabilities = np.array(daemon.predict("m", images[400:3400])["probabilities"])
    confidence, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == labels[400:3400]
    for part in np.split(confidence.argsort(), 3):
        assert abs(confidence[part].mean() - right[part].mean()) < 0.07


@pytest.mark.parametrize("options", [{"method": "mnda"}, {"method": "mnda", "landmarks": 50}, {"method": "2d2pca"}])
def test_shuffled_labels_score_at_chance_with_a_warning(daemon, options):
    labels = np.random.default_rng(0).permutation(200) % 4
    model = daemon.fit(npz(X=fashion("t10k")[0][:200], y=labels), **options)
    score = model["held_out"]["accuracy"] if "held_out" in model else model["tuning"]["winner"]["score"]
    assert score < 0.34 and any("always naming the largest class" in warning for warning in model["warnings"])


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (2, 2), (1, 1), (3, 700)])
def test_small_and_thin_matrices(daemon, shape):
    data, labels = separable(90, *shape)
    fit(daemon, data[:60], labels[:60])
    assert accuracy(daemon, data[60:], labels[60:]) > 0.9


def test_a_rare_class_is_still_predicted(daemon):
    data, labels = separable(300, 6, 6, classes=2)
    chosen = np.r_[np.flatnonzero(labels == 0)[:97], np.flatnonzero(labels == 1)[:3]]
    assert fit(daemon, data[chosen], labels[chosen])["held_out"]["balanced_accuracy"] > 0.8
    assert accuracy(daemon, data[200:], labels[200:]) > 0.85


def test_classes_of_one_matrix(daemon):
    data, labels = separable(30, 6, 6)
    assert fit(daemon, data[:5], labels[:5])["held_out"]["samples"] == 4
    alone = fit(daemon, data[:3], labels[:3])
    assert alone["held_out"] is None and "nothing could be held out" in " ".join(alone["warnings"])
    assert accuracy(daemon, data, labels) > 0.9


def test_duplicates_and_constant_views(daemon):
    data, labels = separable(12, 9, 9)
    fit(daemon, np.tile(data, (20, 1, 1)), np.tile(labels, 20), landmarks=100)
    assert accuracy(daemon, data, labels) == 1
    flat = np.ones((12, 9, 9)) * labels[:, None, None]
    assert not {"patch1", "patch3"} & set(fit(daemon, flat, labels)["views"])
    assert accuracy(daemon, flat, labels) == 1
    for constant, views in ((flat, "patch1"), (0 * flat + 1, "cells,odd")):
        words = refusal(daemon.call("POST", "/v1/models", npz(X=constant, y=labels), method="mnda", views=views))
        assert "same" in words or "identical" in words


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_unit_changes_no_prediction(daemon, scale):
    data, labels = separable(60, 9, 9)
    fit(daemon, data[:30], labels[:30])
    expected = daemon.predict("m", data)["probabilities"]
    fit(daemon, scale * data[:30], labels[:30])
    assert_close(daemon.predict("m", scale * data)["probabilities"], expected)


def test_channels_in_different_units_are_standardised_here_and_warned_of_elsewhere(daemon):
    data, labels = separable(120, 3, 20)
    data[:, 0] = 1e4 * matrices(120, 1, 20)[:, 0]
    assert fit(daemon, data[:60], labels[:60])["options"]["standardize"] == "rows"
    assert accuracy(daemon, data[60:], labels[60:]) > 0.95
    assert fit(daemon, data[:60], labels[:60], standardize="none")["options"]["standardize"] == "none"
    assert "standardize=rows" in daemon.fit(data)["warnings"][0]
    assert "standardize=columns" in daemon.fit(matrices(30) + [0, 0, 1e5], dims=1)["warnings"][0]
    assert not daemon.fit(data, standardize="rows", dims=2)["warnings"]


@pytest.mark.parametrize("labels, options, words", [
    (None, {}, "missing_labels | labels | method mnda learns from labels"),
    (np.arange(100), {}, "look like measurements"),
    (np.arange(100) / 7, {}, "if these are measurements"),
    (np.arange(100) % 3, {"dims": 3}, "invalid_option | dims"),
    (np.arange(100) % 3, {"views": "patch1"}, "none of the views suits matrices of 4 x 3"),
    (np.arange(100) % 3, {"views": "cells,edges"}, 'views is "edges", expected "cells", "odd"'),
    (np.arange(100) % 3, {"rank": 2}, "| rank |"),
    (np.arange(100) % 3, {"method": "2dpca", "landmarks": 9}, "| landmarks |")])
def test_refusals(daemon, labels, options, words):
    body = matrices(100) if labels is None else npz(X=matrices(100), y=labels)
    assert words in refusal(daemon.call("POST", "/v1/models", body, **{"method": "mnda", **options}))


def test_only_a_labelled_fit_without_a_method_gets_advice(daemon):
    data, labels = separable(30, 4, 3)
    advised = daemon.fit(npz(X=data, y=labels), name="advised", dims=1)
    assert "method=mnda" in advised["advice"] and advised["method"] != "mnda"
    assert daemon.call("POST", "/v1/models/copy/import", daemon.call("GET", "/v1/models/advised/export").body).json()[
        "advice"] == advised["advice"]
    assert "advice" not in {**daemon.fit(data), **daemon.fit(npz(X=data, y=labels), method="2dpca")}


def test_its_options_repeat_a_fit_and_a_seed_changes_it(daemon):
    data, labels = separable(60, 9, 9)
    options = fit(daemon, data, labels, landmarks=20, views="cells,patch3")["options"]
    features = daemon.transform("m", data)
    for seed in (0, 1):
        daemon.fit({**options, "seed": seed, "name": "m", "matrices": data.tolist(), "labels": labels.tolist()})
        assert (daemon.transform("m", data) == features).all() == (seed == 0)


@pytest.mark.concurrent
def test_neither_threads_nor_the_batch_change_a_bit():
    data, labels = separable(300, 9, 10)
    answers = []
    for threads in (1, 3):
        with Daemon("--threads", threads) as daemon:
            for count, landmarks in ((40, "all"), (300, 140)):
                fit(daemon, data[:count], labels[:count], landmarks=landmarks)
                features = daemon.transform("m", data)
                assert all((daemon.transform("m", data[i:j]) == features[i:j]).all() for i, j in ((7, 8), (125, 138)))
                answers.append(features.tobytes())
    assert answers[:2] == answers[2:]
