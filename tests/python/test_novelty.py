"""Novelty and its p-values: against refits in NumPy, and on ordinary and odd inputs."""

import csv

import numpy as np
import pytest

from tests.python.helpers import bases, matrices, refusal, waves
from tests.support import recompute
from tests.support.daemon import npz
from tests.support.data import fashion


def judge(daemon, data):
    reply = daemon.call("POST", "/v1/models/m/transform", data, return_novelty=True).expect(200).json()
    return np.array(reply["novelty"]), np.array(reply["p_values"])


@pytest.mark.parametrize("options", [{"method": "auto"}, {"method": "mnda", "views": "cells,left"},
                                     {"method": "mvpca", "landmarks": 20}])
def test_it_is_recomputed_from_the_bases(daemon, options):
    data, labels = waves(60, noise=1)
    daemon.fit(npz(X=data[:45], y=labels[:45]), name="m", novelty=True, **options)
    arrays, (novelty, p_values) = bases(daemon), judge(daemon, data[45:])
    np.testing.assert_allclose(novelty, recompute.novelty(arrays, data[45:]), atol=0.02)
    usual = np.array(arrays["novelty"]["usual"])
    np.testing.assert_allclose(p_values, (1 + (usual >= novelty[:, None]).sum(axis=1)) / (1 + len(usual)))


@pytest.mark.parametrize("group_size, landmarks", [(1, 40), (5, 40), (5, 15)])
def test_the_held_out_scores_equal_refits(daemon, group_size, landmarks):
    data, groups = matrices(40, 3, 4), np.arange(40) // group_size
    daemon.fit(npz(X=data, groups=groups), name="m", method="auto", views="cells", landmarks=landmarks)
    arrays = bases(daemon)
    kernel = recompute.kernel_values(arrays, data) / arrays["terms"][0]["weight"]
    origins, logs, weights = kernel.argmax(axis=0), np.zeros(40), np.zeros(kernel.shape)
    for i, row in enumerate(kernel):
        kept = groups[origins] != groups[i]
        among = kernel[origins][np.ix_(kept, kept)] + 0.01 * np.eye(kept.sum())
        a = np.linalg.solve(among, row[kept])
        logs[i], weights[i, kept] = np.log((1.01 - row[kept] @ a) / (0.01 + row[kept] @ a)), np.maximum(a, 0) ** 2
    excess = logs - weights @ logs[origins] / weights.sum(axis=1)
    expected = np.sort(excess - excess.mean()) * 2 / excess.std()
    np.testing.assert_allclose(arrays["novelty"]["usual"], expected, atol=0.01)


@pytest.mark.parametrize("count, options", [(300, {}), (1100, {"views": "cells"})])
def test_ordinary_inputs_seldom_get_small_p_values_and_odd_ones_do(daemon, count, options):
    images = fashion("t10k")[0]
    daemon.fit(images[:count], name="m", method="auto", **options)
    assert 0.01 < (judge(daemon, images[2000:2600])[1] < 0.05).mean() < 0.08
    assert (judge(daemon, 255 - images[2000:2050])[1] < 0.01).mean() > 0.9


def test_groups_keep_p_values_honest_for_new_subjects(daemon):
    groups = np.arange(900) // 3
    data = matrices(300, 2, 12, 1)[groups] + matrices(900, 2, 12) / 3
    alarms = []
    for arrays in ({}, {"groups": groups[:300]}):
        daemon.fit(npz(X=data[:300], **arrays), name="m", method="auto")
        alarms.append((judge(daemon, data[300:])[1] < 0.05).mean())
    assert alarms[0] > 0.5 and alarms[1] < 0.15


def test_overlapping_windows_do_not_vouch_for_each_other(daemon):
    recording = matrices(1, 3000, 2)[0]
    daemon.fit(recording[:1000], name="m", method="auto", window=32, hop=2)
    assert (judge(daemon, recording[1000:])[1] < 0.05).mean() < 0.15


def test_a_few_odd_training_matrices_do_not_blind_it(daemon):
    data, odd = waves(300, noise=0.2)[0], 0.7 * matrices(46, 3, 40)
    model = daemon.fit(np.r_[data, odd[:6]], name="m", method="auto")
    assert (judge(daemon, odd[6:])[1] < 0.01).all()
    assert "matrices[300]" in " ".join(model["warnings"])


def test_it_changes_no_prediction_and_adds_under_eight_megabytes(daemon):
    data, labels = waves(900, noise=2, steps=16)
    models, replies = [], []
    for novelty in (False, True):
        models.append(daemon.fit(npz(X=data, y=labels), name="m", method="auto", novelty=novelty))
        replies.append(daemon.predict("m", data[:9]))
    assert replies[0]["probabilities"] == replies[1]["probabilities"] and "novelty" not in replies[1]
    assert 0 < models[1]["memory_bytes"] - models[0]["memory_bytes"] < 8e6


def test_reject_withholds_the_answer_in_every_format(daemon):
    data, labels = waves(152, noise=0.2)
    unseen = np.r_[data[150:151], 3 * matrices(1, 3, 40)]
    daemon.fit(npz(X=data[:150], y=labels[:150]), name="m", method="auto")
    reply = daemon.predict("m", unseen, reject=0.01)
    assert reply["labels"] == [0, None] and "p_values" not in reply
    assert "rejects nothing" in daemon.predict("m", data[:1], reject=0.001)["warnings"][0]
    daemon.fit(npz(X=data[:150], targets=labels[:150] + 0.5), name="m", method="auto")
    reply = daemon.predict("m", unseen, reject=0.01)
    assert reply["values"] == [pytest.approx(0.5, abs=0.3), None] and reply["intervals"][1] is None
    text = daemon.call("POST", "/v1/models/m/predict", unseen, {"Accept": "text/csv"}, reject=0.01, return_novelty=True)
    header, kept, withheld = csv.reader(text.body.decode().splitlines())
    assert header == ["value", "low", "high", "novelty", "p_value"] and float(kept[0]) == reply["values"][0]
    assert withheld[:3] == ["", "", ""] and float(withheld[4]) < 0.01


def test_the_inference_protocol_offers_it(daemon):
    data = matrices(20)
    daemon.fit(data, name="m", method="auto")
    outputs = daemon.call("GET", "/v2/models/m").json()["outputs"]
    assert [output["name"] for output in outputs] == ["features", "novelty", "p_values"]
    request = {"inputs": [{"name": "matrices", "datatype": "FP64", "shape": data.shape, "data": data.ravel().tolist()}],
               "outputs": [{"name": "novelty"}, {"name": "p_values"}]}
    reply = daemon.call("POST", "/v2/models/m/infer", request).expect(200).json()
    assert [output["data"] for output in reply["outputs"]] == np.array(judge(daemon, data)).tolist()
    assert "p_values" in refusal(daemon.call("POST", "/v2/models/m/infer", {**request, "parameters": {"reject": 0.1}}))
    daemon.fit(data, name="m", method="mvpca")
    assert "no output novelty" in refusal(daemon.call("POST", "/v2/models/m/infer", request))


def test_refusals(daemon):
    daemon.fit(npz(X=matrices(), y=6 * [0, 1]), name="m", method="mnda")
    for route, options, words in (("transform", {"return_novelty": True}, "no_novelty"),
                                  ("predict", {"reject": 0.1}, "novelty=true"),
                                  ("predict", {"reject": 1}, "between 0 and 1"),
                                  ("transform", {"reject": 0.1}, "reject is for a predict")):
        assert words in refusal(daemon.call("POST", f"/v1/models/m/{route}", matrices(), **options))
    assert "| novelty |" in refusal(daemon.call("POST", "/v1/models", matrices(), novelty=True))


def test_the_description_names_the_oddest_training_matrices(daemon):
    data = waves(90, noise=0.1)[0]
    data[[17, 60]] = np.random.default_rng(0).normal(0, 0.7, (2, 3, 40))
    oddest = daemon.fit(data, name="m", method="auto")["novelty"]["oddest"]
    assert {entry["index"] for entry in oddest[:2]} == {17, 60}
    file = daemon.call("GET", "/v1/models/m/export").body
    assert daemon.call("POST", "/v1/models/m/import", file).json()["novelty"]["oddest"] == oddest
