"""Recordings cut into windows, and the UEA archive's .ts."""

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import fitted_labels, inputs, matrices, refusal, separable, table
from tests.support.daemon import npz
from tests.support.files import mat, series

SIGNAL = matrices(1, 120, 3)[0]
ACTIVITY = np.repeat(["walk", "sit", "walk", "sit"], [25, 35, 30, 30])
WHO = np.repeat([7, 9], [45, 75])
FRAME = pd.DataFrame(SIGNAL, columns=[*"xyz"])
QUICK = {"name": "m", "method": "2d2pca", "dims": 1}
LABELLED = {"label_column": "activity"}


def windows(starts, length=10):
    return [SIGNAL[start:start + length].T.tolist() for start in starts]


CLOCKS = {
    "none": (table(FRAME), {}), "array": (SIGNAL, {}), "channels first": (SIGNAL.T.copy(), {"sample_axis": "last"}),
    "seconds": (table(FRAME.assign(time_s=np.arange(120) / 50)), {}),
    "dates": (FRAME.set_index(pd.date_range("2026-01-01", periods=120, freq="s").rename("when")).to_csv(), {}),
    "unnamed": (np.c_[np.arange(120) / 50, SIGNAL], {}), "index": (FRAME.to_csv(), {}),
    "MATLAB": (mat(data=SIGNAL), {}),
    "skipped": (table(FRAME.assign(battery=3.7)), {"skip_columns": "battery"}),
    "JSON": (FRAME.to_json(orient="records", double_precision=15), {}),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_windows_are_channels_by_time_and_the_model_remembers_them(daemon, name):
    body, options = CLOCKS[name]
    model = daemon.fit(body, **QUICK, **options, window=10, hop=25, return_features=True)
    reply = daemon.call("POST", "/v1/models/m/transform", body, return_inputs=9).expect(200).json()
    assert model["starts"] == reply["starts"] == [0, 25, 50, 75, 100] and reply["features"] == model["features"]
    np.testing.assert_allclose(reply["inputs"], windows(model["starts"]), atol=1e-14)
    assert inputs(daemon, windows([3])[0]) == inputs(daemon, windows([3])) == windows([3])
    assert len(inputs(daemon, body, hop=10)) == 12


def test_no_window_spans_a_change_of_label_or_group(daemon):
    body = table(FRAME.assign(activity=ACTIVITY, who=WHO))
    starts = [0, 10, 25, 35, 45, 60, 70, 80, 90, 100, 110]
    for file, options in ((npz(X=SIGNAL, y=ACTIVITY, groups=WHO), {}), (body, {**LABELLED, "group_column": "who"})):
        daemon.fit(file, **QUICK, **options, window=10)
        assert fitted_labels(daemon) == ACTIVITY[starts].tolist() and inputs(daemon, file) == windows(starts)
    assert inputs(daemon, table(FRAME[[*"zxy"]])) == windows(range(0, 120, 10))
    csv = daemon.call("POST", "/v1/models/m/transform", body, {"Accept": "text/csv"}).body.decode()
    assert [line.split(",")[0] for line in csv.split()] == ["start", *map(str, starts)]
    model = daemon.fit(body, **LABELLED, skip_columns=-1, window=28, method="mnda")
    assert model["samples"] == 3 and "shorter than the window" in " ".join(model["warnings"])


def test_overlapping_windows_are_held_out_together(daemon):
    drift, labels = np.cumsum(matrices(1, 1200, 3)[0], axis=0), np.arange(1200) // 60 % 2
    options = {"method": "mnda", "views": "cells"}
    cut = np.array([drift[start:start + 30].T for run in range(0, 1200, 60) for start in range(run, run + 31)])
    assert daemon.fit(npz(X=cut, y=np.arange(620) // 31 % 2), **options)["held_out"]["accuracy"] > 0.97
    assert daemon.fit(npz(X=drift, y=labels), window=30, hop=1, **options)["held_out"]["accuracy"] < 0.7
    single_runs = daemon.fit(npz(X=drift[:120], y=labels[:120]), window=10, hop=2, **options)
    assert single_runs["held_out"] and "single run" in " ".join(single_runs["warnings"])


def test_columns_that_may_or_may_not_be_channels_are_warned_of(daemon):
    frame = FRAME.assign(subject=WHO, mass="7 kg", target=SIGNAL[::-1, 0])
    warnings = " ".join(daemon.fit(table(frame), window=9)["warnings"])
    assert "subject is no channel" in warnings and "column 5 holds text" in warnings
    assert "target was read as a channel" in warnings


def test_a_ts_file_with_doubled_spaces_and_gaps(daemon):
    data, labels = separable(12, 2, 20)
    gapped = data.astype(object)
    gapped[1, 0, 3:5] = gapped[4, 1, 2:12] = "?"
    text = series(gapped, labels).replace(" ", "  \t")
    model = daemon.fit(text, name="m", method="mnda", return_features=True)
    assert model["classes"] == [0, 1, 2] and model["ids"] == [0, 1, 2, 3, *range(5, 12)]
    assert "2 missing readings in short gaps were interpolated; 1 cases" in " ".join(model["warnings"])
    data[1, 0, 2:6] = np.linspace(data[1, 0, 2], data[1, 0, 5], 4)
    np.testing.assert_allclose(inputs(daemon, text), np.delete(data, 4, 0))
    padded = [np.c_[case, np.full((2, 20), "?")] for case in data]
    daemon.fit(series(padded, labels), name="m", method="mnda", resize="2,20")
    np.testing.assert_allclose(inputs(daemon, series(padded, labels)), data)


def test_a_ts_file_with_equal_and_unequal_lengths(daemon):
    data, labels = separable(12, 2, 6)
    assert daemon.fit(series(data, labels), name="m", method="mnda")["classes"] == [0, 1, 2]
    for ending in ("\r\n", "\r"):
        assert inputs(daemon, series(data, labels).replace("\n", ending)) == data.tolist()
    unequal = series([np.repeat(data[0], 2, axis=1), *data[1:]], labels)
    assert "line 7 is 2 x 6, but line 6 is 2 x 12; give resize" in refusal(daemon.call("POST", "/v1/models", unequal))
    daemon.fit(unequal, name="m", method="mnda", resize="2,6")
    np.testing.assert_allclose(inputs(daemon, unequal), data)


@pytest.mark.parametrize("body, options, words", [
    (table(FRAME), {"shape": "4,3"}, "give window=steps"), (SIGNAL, {"hop": 2}, "give window too"),
    (matrices(), {"window": 2}, "these are matrices already"), (SIGNAL.T.copy(), {"window": 9}, "sample_axis=last"),
    (npz(X=SIGNAL, y=[1, 2]), {"window": 9}, "one for each of the 120 time steps"),
    (table(FRAME.assign(label=ACTIVITY)), {"window": 9}, "give label_column"),
    ("x,z\nabout 1,2\n3,4\n5,6", {"window": 1}, 'row 2, column 1 is "about 1"'),
    (series([[[1, "x"]]], "a"), {}, 'line 6, channel 1, step 2 is "x"'),
    (series([[[1, 2], [3]]], "a"), {}, "line 6 has 1 steps in channel 2")], ids=range(9))
def test_refusals(daemon, body, options, words):
    assert words in refusal(daemon.call("POST", "/v1/models", body, **options))
