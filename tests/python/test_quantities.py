"""Fits on targets: against refits in NumPy, and from every kind of file."""

import json

import numpy as np
import pytest
from sklearn.metrics import mean_absolute_error, mean_squared_error, r2_score

from tests.python.helpers import assert_close, bases, matrices, refusal
from tests.support import recompute
from tests.support.daemon import npy, npz
from tests.support.files import form, mat, series


def measured(count, seed=0, noise=0.2):
    data = matrices(count, 2, 3, seed)
    exact = np.c_[np.sin(data[:, 0, 0]) + data[:, 1, 1], 100 * data[:, 0, 2] - 7]
    return data, exact + [noise, 100 * noise] * matrices(1, count, 2, seed + 99)[0]


DATA, TWO = measured(40)
ONE = TWO[:, 0]


def fit(daemon, data, targets, groups=None, **options):
    arrays = {} if groups is None else {"groups": groups}
    return daemon.fit(npz(X=data, targets=targets, **arrays), name="m", **{"method": "mnda", **options})


def held_out(daemon):
    return daemon.call("GET", "/v1/models/m/held-out").expect(200).json()


def refit(kernel, targets, ridge, known):
    size, ones = known.sum(), np.ones((known.sum(), 1))
    system = np.block([[kernel[np.ix_(known, known)] + ridge * np.eye(size), ones], [ones.T, 0]])
    solution = np.linalg.solve(system, np.r_[targets[known], 0 * targets[:1]])
    return kernel[:, known] @ solution[:-1] + solution[-1]


@pytest.mark.parametrize("group_size", [1, 8])
def test_values_scores_and_intervals_equal_refits(daemon, group_size):
    groups = np.arange(40) // group_size
    model, arrays = fit(daemon, DATA, TWO, groups if group_size > 1 else None), bases(daemon)
    kernel, reply = recompute.kernel_values(arrays, DATA), daemon.predict("m", DATA, coverage=0.8)
    assert_close(reply["values"] / TWO.std(axis=0), refit(kernel, TWO, model["ridge"], groups >= 0) / TWO.std(axis=0))
    assert_close(reply["values"], kernel @ np.transpose(arrays["weights"]) + arrays["biases"])
    assert daemon.transform("m", DATA, flatten=True).tolist() == reply["values"]
    without = np.concatenate([refit(kernel, TWO, model["ridge"], groups != g)[groups == g] for g in np.unique(groups)])
    assert_close(held_out(daemon)["values"] / TWO.std(axis=0), without / TWO.std(axis=0))
    for name, score, power in (("r2", r2_score, 1), ("rmse", mean_squared_error, 0.5), ("mae", mean_absolute_error, 1)):
        expected = score(TWO, without, multioutput="raw_values") ** power
        np.testing.assert_allclose(model["held_out"][name], expected, rtol=0.01)
    margins = np.sort(np.abs(TWO - without), axis=0)[int(np.ceil(41 * 0.8)) - 1]
    np.testing.assert_allclose(np.diff(reply["intervals"])[0, :, 0], 2 * margins, rtol=0.01)


@pytest.mark.parametrize("options", [{}, {"landmarks": 60}, {"coverage": 0.5}, {"method": "auto"}])
def test_intervals_cover_new_cases(daemon, options):
    data, targets = measured(2400)
    model = fit(daemon, data[:400], targets[:400, 0], **options)
    reply, truths = daemon.predict("m", data[400:]), targets[400:, 0]
    low, high = np.transpose(reply["intervals"])
    assert ((low < truths) & (truths < high)).mean() == pytest.approx(options.get("coverage", 0.9), abs=0.06)
    assert r2_score(truths, reply["values"]) == pytest.approx(model["held_out"]["r2"], abs=0.04)
    assert model["held_out"]["r2"] > 0.8 and not model["warnings"]


@pytest.mark.parametrize("scale, shift", [(1e-90, 0), (-3, 1e6), (1e120, 1e120)])
def test_scaling_the_targets_scales_the_answers(daemon, scale, shift):
    r2, expected = fit(daemon, DATA, ONE, method="auto")["held_out"]["r2"], daemon.predict("m", DATA)
    assert fit(daemon, DATA, scale * ONE + shift, method="auto")["held_out"]["r2"] == pytest.approx(r2)
    reply = daemon.predict("m", DATA)
    np.testing.assert_allclose((np.array(reply["values"]) - shift) / scale, expected["values"], atol=1e-6)
    intervals = np.sort((np.array(reply["intervals"]) - shift) / scale)
    np.testing.assert_allclose(intervals, expected["intervals"], atol=1e-6)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()


FLAT, NAMES = DATA.reshape(40, -1), [["b", *"uvwxyz", "a"]]
TABLE = np.c_[TWO[:, 1], FLAT, ONE].tolist()
BODIES = {
    "json": ({"matrices": DATA.tolist(), "targets": TWO.tolist()}, {}, TWO),
    "query": (DATA, {"targets": ",".join(map(str, ONE))}, ONE),
    "mat": (mat(X=DATA, targets=TWO), {}, TWO),
    "labels with fractions": (npz(X=DATA, y=ONE), {}, ONE),
    "rows with fractions": (npz(X=DATA, y=TWO), {}, TWO),
    "whole numbers": (npz(X=DATA, targets=np.arange(40)), {}, np.arange(40)),
    "form, array": (form([("file", "x.npy", npy(DATA)), ("targets", "t.npy", npy(TWO))]), {}, TWO),
    "form, lines": (form([("file", "x.npy", npy(DATA)), ("targets", "t.csv", lines([["a", "b"], *TWO]))]), {}, TWO),
    "csv": (lines(NAMES + TABLE), {"shape": "2,3", "target_column": "a,b"}, TWO),
    "csv, commas": (lines(NAMES + TABLE, ";").replace(b".", b","), {"shape": "2,3", "target_column": "a,b"}, TWO),
    "csv, labels": (lines(TABLE, ";").replace(b".", b","), {"shape": "2,3", "label_column": 7, "skip_columns": 0}, ONE),
    "records": (lines([json.dumps({"matrix": x, "target": y})] for x, y in zip(DATA.tolist(), ONE)), {}, ONE),
    "records, keys": (lines([json.dumps({"matrix": x, "b": b, "a": a})] for x, (a, b) in zip(DATA.tolist(), TWO)),
                      {"target_column": "a,b"}, TWO),
    "ts": (series(DATA, ONE).replace("@classLabel", "@targetLabel").encode(), {}, ONE),
}


@pytest.mark.parametrize("name", BODIES)
def test_targets_come_wherever_labels_can(daemon, name):
    body, options, targets = BODIES[name]
    model = daemon.fit(body, name="m", method="auto", **options)
    assert held_out(daemon)["targets"] == targets.tolist()
    assert ("taken as targets" in str(model["warnings"])) == ("fractions" in name or "labels" in name)
    np.testing.assert_allclose(daemon.predict("m", body)["values"], daemon.predict("m", DATA)["values"])


def test_an_array_of_whole_targets_stays_classes_for_mnda_unless_its_options_say_otherwise(daemon):
    classes = np.arange(40) % 3
    assert fit(daemon, DATA, classes)["classes"] == [0, 1, 2]
    model = fit(daemon, DATA, classes, method="auto")
    assert "only 3 whole values" in str(model["warnings"])
    assert fit(daemon, DATA, classes, coverage=model["options"]["coverage"])["targets"] == 1


def test_a_window_takes_the_value_at_its_last_step(daemon):
    steps = np.c_[matrices(1, 200, 2)[0], np.arange(200) / 4, np.arange(200) // 50]
    body = lines([["x", "y", "wear", "unit"], *steps.tolist()])
    model = daemon.fit(body, name="m", method="auto", window=8, hop=4, target_column="wear", group_column="unit")
    record = held_out(daemon)
    assert (model["input_shape"], model["held_out"]["by"], model["held_out"]["units"]) == ([2, 8], "groups", 4)
    assert record["targets"] == [(start + 7) / 4 for start in record["starts"]]
    assert daemon.predict("m", body)["starts"] == record["starts"]
    model = daemon.fit(body, method="auto", window=8, hop=4, target_column="wear", skip_columns="unit")
    assert model["held_out"]["by"] == "runs" and "5 blocks" in str(model["warnings"])


@pytest.mark.parametrize("name, width", [("targets", 1), ("y", 2)])
def test_a_recordings_own_targets_do_not_cut_its_windows_at_a_predict(daemon, name, width):
    body = npz(X=matrices(1, 100, 2)[0], **{name: matrices(1, 100, width)[0]})
    daemon.fit(body, name="m", method="auto", window=10)
    assert daemon.predict("m", body)["starts"] == [*range(0, 100, 10)]


def test_it_says_when_it_cannot_be_trusted(daemon):
    data, targets = measured(200)
    shuffled = np.c_[targets[:, 0], targets[::-1, 1]]
    assert "for column 1 of targets (1 such" in str(fit(daemon, data, shuffled)["warnings"])
    assert "coverage of only 0.833" in str(fit(daemon, data[:5], targets[:5])["warnings"])
    assert "cover about 0.833" in str(daemon.predict("m", data, coverage=0.99)["warnings"])


def test_csv_the_inference_protocol_and_the_file(daemon):
    fit(daemon, DATA, TWO, method="auto")
    expected = daemon.predict("m", DATA)
    daemon.call("POST", "/v1/models/copy/import", daemon.call("GET", "/v1/models/m/export").body).expect(201)
    assert daemon.call("GET", "/v1/models/copy/held-out").json()["values"] == held_out(daemon)["values"]
    header, first = daemon.call("POST", "/v1/models/copy/predict", DATA, {"Accept": "text/csv"}).body.split(b"\n")[:2]
    assert header == b"value_0,value_1,low_0,high_0,low_1,high_1"
    assert [*map(float, first.split(b","))] == [*expected["values"][0], *np.ravel(expected["intervals"][0])]
    request = {"inputs": [{"name": "matrices", "datatype": "FP64", "shape": DATA.shape, "data": FLAT.ravel().tolist()}],
               "outputs": [{"name": "values"}, {"name": "intervals"}]}
    for output in daemon.call("POST", "/v2/models/copy/infer", request).expect(200).json()["outputs"]:
        assert np.reshape(output["data"], output["shape"]).tolist() == expected[output["name"]]


@pytest.mark.parametrize("arrays, options, words", [
    ({"targets": np.where(np.arange(40) == 7, np.nan, ONE)}, {}, "invalid_target | targets[7] |"),
    ({"y": np.where(np.arange(40) == 7, np.inf, ONE)}, {}, "invalid_target | targets[7] |"),
    ({"targets": TWO * [1, 1e200]}, {}, "invalid_target | targets[0][1] |"),
    ({"targets": TWO * [1, 0]}, {}, "constant_target | targets | column 1"),
    ({"targets": ONE[1:]}, {}, "targets has 39 entries"),
    ({"targets": ONE, "y": 20 * [0, 1]}, {}, "labels_and_targets"),
    ({"targets": TWO}, {"dims": 1}, "leave dims out"),
    ({"y": 20 * [0, 1]}, {"coverage": 0.9}, "unused_option | coverage"),
    ({}, {"targets": ",".join(map(str, ONE)), "method": "mnpca"}, "does not learn from targets"),
    ({}, {"target_column": "a"}, "is for CSV and records")])
def test_refusals(daemon, arrays, options, words):
    assert words in refusal(daemon.call("POST", "/v1/models", npz(X=DATA, **arrays), **{"method": "auto", **options}))


def test_gaps_and_doubtful_commas_in_text_are_refused(daemon):
    table = lines(NAMES + TABLE[:3] + [["", *TABLE[3][1:]]])
    reply = daemon.call("POST", "/v1/models", table, method="auto", shape="2,3", target_column="a,b")
    assert "row 5, column 1 is empty" in refusal(reply)
    body = form([("file", "x.npy", npy(DATA[:3])), ("targets", "t.txt", b"1,5\n2,25\n7,5\n")])
    assert "decimal=comma" in refusal(daemon.call("POST", "/v1/models", body, method="auto"))
    daemon.fit(body, name="m", method="auto", decimal="comma")
    assert held_out(daemon)["targets"] == [1.5, 2.25, 7.5]
