"""What a model says of itself is true: of the model that is served, and on data that it has not seen."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import precision_score, recall_score

from tests.python.helpers import matrices, refusal, separable, waves
from tests.support import recompute
from tests.support.daemon import npz
from tests.support.data import fashion

CELLS = {"name": "m", "method": "mnda", "views": "cells"}
TUNED = {"name": "m", "method": "2d2pca"}


def score(model):
    return model["held_out"]["accuracy"] if "held_out" in model else model["tuning"]["winner"]["score"]


def listed(daemon, **headers):
    return daemon.call("GET", "/v1/models/m/held-out", None, headers).expect(200)


def accuracy(daemon, data, labels):
    return (np.array(daemon.predict("m", data)["labels"]) == labels).mean()


def said(model, words):
    return any(words in warning for warning in model["warnings"])


@pytest.mark.parametrize("options", [CELLS, TUNED], ids=["mnda", "tuned"])
@pytest.mark.parametrize("hop", [10, 20, 30])
def test_runs_are_held_out_whole_at_any_hop(daemon, options, hop):
    steps = np.repeat(matrices(1, 40, 3)[0], 200, axis=0) + matrices(1, 8000, 3, 1)[0] / 10
    model = daemon.fit(npz(X=steps, y=np.arange(8000) // 200 % 2), window=20, hop=hop, **options)
    assert score(model) < 0.75
    if options is CELLS:
        assert (model["held_out"]["by"], model["held_out"]["units"]) == ("runs", 40)
        assert listed(daemon).json()["starts"][:2] == [0, hop]


@pytest.mark.parametrize("options", [CELLS, {**CELLS, "landmarks": 200}, TUNED], ids=["exact", "landmarks", "tuned"])
@pytest.mark.parametrize("kind", [np.float64, np.float32], ids=["equal", "rounded"])
def test_copies_do_not_vouch_for_each_other(daemon, options, kind):
    data, labels = matrices(150, 3, 20), np.arange(150) % 3
    model = daemon.fit(npz(X=np.r_[data, data.astype(kind)], y=np.r_[labels, labels]), **options)
    assert score(model) < 0.45 and said(model, "150 of the 300 matrices are copies") and not said(model, "different")
    assert options is TUNED or (model["held_out"]["copies"], model["held_out"]["units"]) == (150, 150)


def test_copies_with_other_labels_are_named(daemon):
    data, labels = separable(30, 4, 5)
    data[[20, 21]] = data[[4, 3]]
    records = "\n".join(json.dumps({"matrix": matrix.tolist(), "label": int(label), "id": f"s{i}"})
                        for i, (matrix, label) in enumerate(zip(data, labels)))
    assert said(daemon.fit(records, **CELLS), "labels, in these pairs: matrices[4] (id s4), matrices[20] (id s20);")
    assert listed(daemon).json()["ids"] == [f"s{i}" for i in range(30)]


def test_a_blank_in_every_group_does_not_join_them(daemon):
    data, labels = separable(60, 4, 5)
    data[::12] = 0
    assert daemon.fit(npz(X=data, y=labels, groups=np.arange(60) // 12), **CELLS)["held_out"]["units"] == 5


@pytest.mark.parametrize("weights", ["none", "balanced"])
def test_past_the_landmarks_a_group_leaves_both_the_sums_and_the_landmarks(daemon, weights):
    images, labels = (part[:300] for part in fashion("t10k"))
    labels, groups = np.minimum(labels, 2), np.arange(300) % 4
    model = daemon.fit(npz(X=images, y=labels, groups=groups), landmarks=60, class_weight=weights, **CELLS)
    arrays = daemon.call("GET", "/v1/models/m/bases").json()
    kernel = recompute.kernel_values(arrays, images)
    stored = np.array(arrays["terms"][0]["landmarks"])[:-2]
    landmarks = np.corrcoef(stored.T, images.reshape(300, -1) - arrays["terms"][0]["centre"])[:60, 60:].argmax(axis=1)
    weight = 100 / np.bincount(labels)[labels] if weights == "balanced" else np.ones(300)
    scores = np.zeros((300, 3))
    for group in range(4):
        known, kept = groups != group, groups[landmarks] != group
        centred = kernel[:, kept] - np.average(kernel[known][:, kept], 0, weight[known])
        weighted = (centred.T * weight)[:, known]
        system = weighted @ centred[known] + model["ridge"] * kernel[landmarks][np.ix_(kept, kept)]
        scores[~known] = centred[~known] @ np.linalg.solve(system, weighted @ np.eye(3)[labels[known]])
    expected = recompute.probabilities_of(arrays, scores).max(axis=1)
    np.testing.assert_allclose(listed(daemon).json()["confidences"], expected, atol=0.01)


def test_nearly_as_many_landmarks_as_matrices_are_not_understated(daemon):
    images, labels = fashion("t10k")
    held_out = daemon.fit(npz(X=images[:900], y=labels[:900]), landmarks=600, **CELLS)["held_out"]
    real = accuracy(daemon, images[900:4000], labels[900:4000])
    assert held_out["interval"][0] < real < held_out["interval"][1] and abs(held_out["confidence"] - real) < 0.04


def test_a_rare_class_keeps_its_share_and_can_be_favoured(daemon):
    rare = np.arange(12000) % 1000 == 0
    data = matrices(12000, 1, 4) + 1.0 * rare[:, None, None]
    body = npz(X=data, y=rare.astype(int), groups=np.arange(12000) // 1000)
    assert daemon.fit(body, landmarks=32, **CELLS)["held_out"]["baseline"] == pytest.approx(0.999)
    assert 0.0005 < np.mean(daemon.predict("m", matrices(3000, 1, 4, 1))["probabilities"], axis=0)[1] < 0.002
    unseen = matrices(300, 1, 4, 2) + 1
    assert accuracy(daemon, unseen, 1) < 0.1
    assert daemon.fit(body, landmarks=32, class_weight="balanced", **CELLS)["options"]["class_weight"] == "balanced"
    assert accuracy(daemon, unseen, 1) > 0.6
    assert "send labels too" in refusal(daemon.call("POST", "/v1/models", data[:9], class_weight="balanced"))


def test_the_tuner_weighs_classes_as_asked(daemon):
    body = npz(X=matrices(400, 3, 8), y=(np.arange(400) % 10 == 0).astype(int))
    plain, balanced = (daemon.fit(body, method="2d2pca", class_weight=kind) for kind in ("none", "balanced"))
    assert score(plain) > 0.85 and 0.35 < score(balanced) < 0.65 and "class_weight" not in balanced["options"]


@pytest.mark.parametrize("options", [{"method": "mnda"}, TUNED], ids=["mnda", "tuned"])
def test_a_few_groups_that_agree_draw_no_false_alarm(daemon, options):
    groups = np.arange(600) // 100
    data = matrices(600, 2, 2) + 0.8 * (groups % 2)[:, None, None]
    model = daemon.fit(npz(X=data, y=groups % 2, groups=groups), **options)
    assert 0.7 < score(model) and not said(model, "largest class")


@pytest.mark.parametrize("landmarks", ["all", 50])
def test_holding_out_a_group_of_one_class_does_not_give_its_class_away(daemon, landmarks):
    groups, scores = np.arange(800) // 200, []
    for seed in range(4):
        data = matrices(800, 2, 2, seed) + 0.8 * (groups % 2)[:, None, None]
        scores.append(score(daemon.fit(npz(X=data, y=groups % 2, groups=groups), landmarks=landmarks, **CELLS)))
    assert np.mean(scores) == pytest.approx(stats.norm.cdf(0.8), abs=0.03)


def test_the_summary_agrees_with_the_list_and_with_scipy(daemon):
    data, labels = waves(240, noise=1.5)
    held_out = daemon.fit(npz(X=data, y=labels + 5), name="m", method="mnda", views="lag1")["held_out"]
    tests = listed(daemon).json()
    given, predicted = tests["given_labels"], tests["labels"]
    assert tests["indices"] == [*range(240)] and given == (labels + 5).tolist() and tests["shape"] == [240, 2]
    wilson = stats.binomtest(int(np.equal(given, predicted).sum()), 240).proportion_ci(method="wilson")
    np.testing.assert_allclose(held_out["interval"], wilson)
    np.testing.assert_allclose(held_out["recall"], recall_score(given, predicted, average=None))
    np.testing.assert_allclose(held_out["precision"], precision_score(given, predicted, average=None))
    assert held_out["confidence"] == pytest.approx(np.mean(tests["confidences"]))
    assert (held_out["baseline"], held_out["by"]) == (1 / 3, "matrices")
    table = pd.read_csv(io.BytesIO(listed(daemon, Accept="text/csv").body))
    assert [*table] == ["index", "given_label", "label", "confidence", "feature_0_0", "feature_0_1"]
    np.testing.assert_allclose(table.iloc[:, -2:], tests["features"])
    daemon.call("POST", "/v1/models/m/import", daemon.call("GET", "/v1/models/m/export").body).expect(201)
    assert listed(daemon).json()["features"] == tests["features"]


def test_intervals_by_group_cover_the_truth(daemon):
    def subjects(count, seed):
        groups = np.arange(20 * count) // 20
        return matrices(count, 1, 2, seed)[groups] + matrices(20 * count, 1, 2, seed + 100) / 4 \
            + (groups % 2)[:, None, None], groups % 2, groups
    unseen, truth, _ = subjects(300, 999)
    covered = 0
    for seed in range(20):
        data, labels, groups = subjects(16, seed)
        low, high = daemon.fit(npz(X=data, y=labels, groups=groups), **CELLS)["held_out"]["interval"]
        covered += low <= accuracy(daemon, unseen, truth) <= high
    assert covered >= 17


def test_the_list_is_bounded_and_only_for_models_that_predict(daemon):
    data, labels = separable(5100, 1, 3)
    daemon.fit(npz(X=data, y=labels), landmarks=8, **CELLS)
    tests = listed(daemon).json()
    assert len(set(tests["indices"])) == 5000 and tests["given_labels"] == labels[tests["indices"]].tolist()
    daemon.fit(data[:9], name="m")
    assert refusal(daemon.call("GET", "/v1/models/m/held-out")).startswith("no_held_out")


def test_users_text_is_no_formula_in_a_csv(daemon):
    texts = ["=1+1", "@a", "-3", "+cmd", " -x", "-1e5", "a=b"]
    shown = ["'=1+1", "'@a", "-3", "'+cmd", "' -x", "-1e5", "a=b"]
    data, labels = separable(21, 2, 2, classes=7)
    records = "\n".join(json.dumps({"matrix": matrix.tolist(), "label": texts[label], "id": texts[label]})
                        for matrix, label in zip(data, labels))
    daemon.fit(records, **CELLS)
    predicted = daemon.call("POST", "/v1/models/m/predict", records, {"Accept": "text/csv"}, return_labels=True)
    for reply in (predicted, listed(daemon, Accept="text/csv")):
        table = pd.read_csv(io.BytesIO(reply.body), dtype=str)
        assert [*table["id"]] == [*table["given_label"]] == 3 * shown and set(table["label"]) == set(shown)
    assert daemon.predict("m", records)["ids"] == 3 * texts
