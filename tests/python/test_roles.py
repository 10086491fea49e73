"""Which columns of a table are the data."""

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import fitted_labels, inputs, matrices, motion, read, refusal, table, warnings_of
from tests.support.daemon import ROOT, npz

LOG = motion()
XYZ, ROWS = LOG[[*"xyz"]], np.arange(len(LOG))
WINDOWS = XYZ.to_numpy().reshape(-1, 40, 3).transpose(0, 2, 1).tolist()
FIT = {"name": "m", "method": "2d2pca", "dims": 1, "window": 40, "label_column": "activity"}
NOISE = matrices(1, 1, len(LOG), 5)[0, 0]


def roles(description):
    return {column["name"]: column["role"] for column in description["columns"]}


@pytest.mark.parametrize("name, values, reason", [
    ("seconds_elapsed", LOG.time + 0.1, "is a second clock"),
    ("EventTimestamp(ns)", 10**18 + ROWS * 20_000_000, "is a second clock"),
    ("when", pd.date_range("2026-01-01", periods=len(LOG), freq="20ms"), "is a second clock"),
    ("c7", 1000 + ROWS * 20.0, "is a second clock"),
    ("c7", np.cumsum(np.abs(NOISE)), "runs steadily one way, like a clock"),
    ("c7", 1_700_000_000 + ROWS // 50, "runs steadily one way, like a clock"),
    ("packet", ROWS % 256, "counts the rows"), ("c7", ROWS % 16, "counts the rows"), ("n", ROWS, "counts the rows"),
    ("code", ROWS // 400 * 7 % 3, "repeats the label in numbers"),
    ("user", ROWS // 300, "is named like an id or a group"),
    ("note", ["", *["fine"] * (len(LOG) - 1)], "holds text"),
    ("gps", np.where(ROWS % 50, np.nan, NOISE), "is mostly empty")])
@pytest.mark.parametrize("place", [0, 4])
def test_what_is_no_channel_is_listed_with_its_reason(daemon, name, values, reason, place):
    frame = LOG[["time", *"xyz", "activity"]].copy()
    frame.insert(place + (reason == "is a second clock"), name, values)
    model = daemon.fit(table(frame), **FIT)
    assert roles(model) == {**dict.fromkeys("xyz", "data"), "time": "time", "activity": "label", name: "skipped"}
    assert {column["name"]: column["reason"] for column in model["columns"]}[name] == reason
    assert inputs(daemon, table(frame)) == inputs(daemon, table(frame, header=False)) == WINDOWS
    assert inputs(daemon, table(XYZ)) == WINDOWS
    preview = daemon.call("POST", "/v1/preview", table(frame), **FIT).expect(200).json()
    assert preview["columns"] == model["columns"] == daemon.call("GET", "/v1/models/m").json()["columns"]


@pytest.mark.parametrize("name, values", [
    ("T", NOISE), ("T", (20 + ROWS / 500 + NOISE / 50).round(2)), ("Step", np.cumsum(NOISE > 1.5)), ("ms", NOISE),
    ("battery", 90 - ROWS // 500), ("angle", (ROWS * 7.3) % 360), ("switch", (NOISE > 0) * 1), ("still", 0)])
def test_a_sensor_is_a_channel_whatever_its_name(daemon, name, values):
    frame = LOG.drop(columns="time")
    frame.insert(0, name, values)
    assert daemon.fit(table(frame), **FIT)["input_shape"] == [4, 40]
    assert inputs(daemon, table(frame))[0][0] == frame[name][:40].tolist()


def test_columns_names_the_data_and_its_order(daemon):
    frame = LOG.assign(packet=ROWS % 256)
    model = daemon.fit(table(frame), **FIT, columns="Z,packet,0", return_features=True)
    assert roles(model) == {"x": "data", "y": "skipped", "z": "data", "time": "time", "activity": "label",
                            "packet": "data"}
    assert model["reading"]["columns"] == ["Z", "packet", "0"] and model["times"][1] == 0.8
    expected = frame[["z", "packet", "x"]][:40].T.to_numpy().tolist()
    assert inputs(daemon, table(frame))[0] == inputs(daemon, table(frame, header=False))[0] == expected
    assert inputs(daemon, table(frame), columns="x,y,z") == WINDOWS
    assert "no header has that name" in refusal(daemon.call("POST", "/v1/models", table(frame), **FIT, columns="w"))
    assert "unused_option" in refusal(daemon.call("POST", "/v1/models", matrices(), columns="x"))


def test_names_match_in_any_case_and_others_draw_a_warning(daemon):
    daemon.fit(table(LOG), **FIT)
    reply = read(daemon, table(LOG[[*"zyx"]].rename(columns=str.upper)))
    assert reply["inputs"] == WINDOWS and not warnings_of(reply)
    assert "taken by position" in warnings_of(read(daemon, table(XYZ.add_prefix("gyro_"))))


HEAD, BODY = table(LOG).split("\n", 1)


@pytest.mark.parametrize("text, label", [
    (f"{HEAD}\nm/s2,m/s2,m/s2,s,-\n{BODY}", "activity"), (f"{HEAD}\ng,g,g,,\n{BODY}", "activity"),
    (table(LOG).replace("\n", ";\n"), "activity"), (table(LOG).replace("\n", ",; \r\n"), "activity"),
    (table(LOG[["activity", *"xyz"]], header=False).replace("\n", ";\n"), 0),
    (table(LOG, sep=";", decimal=",").replace("\n", ";\n"), "activity")], ids=range(6))
def test_units_and_semicolons_at_the_ends_are_passed_over(daemon, text, label):
    daemon.fit(text, **{**FIT, "label_column": label})
    assert inputs(daemon, text) == WINDOWS and set(fitted_labels(daemon)) == {"sit", "walk", "run"}


@pytest.mark.parametrize("gap", ["", "NaN", "?"])
@pytest.mark.parametrize("header", [True, False])
def test_a_gap_in_a_recordings_first_row_moves_no_column(daemon, gap, header):
    frame = LOG[["activity", *"xyz"]].copy()
    frame.loc[0, "z"] = np.nan
    text = table(frame, na_rep=gap, header=header)
    assert daemon.fit(text, **{**FIT, "label_column": 0})["input_shape"] == [3, 40]
    frame.loc[0, "z"] = frame.z[1]
    assert inputs(daemon, text)[0] == frame[[*"xyz"]][:40].T.to_numpy().tolist()


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize("key", ["id", "nr"])
def test_a_gap_in_a_first_row_of_cells_is_refused(daemon, count, key):
    daemon.fit(npz(X=matrices()), name="m")
    frame = pd.DataFrame(matrices().reshape(12, -1)).add_prefix("p")[:count]
    frame.insert(0, key, np.arange(count) + 100)
    frame.iloc[0, 5] = np.nan
    assert "row 2, column 6" in refusal(daemon.call("POST", "/v1/models/m/transform", table(frame, na_rep="NaN")))


def test_a_row_of_dashes_above_cells_is_their_units(daemon):
    daemon.fit(matrices(6, 1, 2), name="m", method="2d2pca", dims=1)
    assert inputs(daemon, "a,b,note\n-,-,\n1,2,x\n3,4,y") == [[[1, 2]], [[3, 4]]]


STORED = {"leading-clock": (LOG[["time", *"xyz", "activity"]].rename(columns={"time": "c"}), [*"xyz"]),
          "doubtful-columns": (LOG.assign(T=NOISE, packet=ROWS % 256), [*"xyz", "packet"])}


@pytest.mark.parametrize("name", STORED)
def test_a_released_model_reads_the_columns_that_it_was_fitted_on(daemon, name):
    frame, channels = STORED[name]
    file = ROOT / f"tests/models/format-2/recordings/{name}.mnpca"
    daemon.call("POST", "/v1/models/m/import", file.read_bytes()).expect(201)
    for body in (table(frame), table(frame[frame.columns[::-1]]), table(frame, header=False)):
        assert inputs(daemon, body)[1] == frame[channels][40:80].T.to_numpy().tolist()


def test_a_wide_table_is_listed_in_runs(daemon):
    frame = pd.DataFrame(matrices(6, 20, 20).reshape(6, -1)).add_prefix("p").assign(kind=[*"ababab"])
    listed = daemon.fit(table(frame), shape="20,20", label_column="kind", method="2d2pca", dims=1)["columns"]
    assert [(entry["position"], entry.get("count"), entry["role"]) for entry in listed] == [
        (0, 400, "data"), (400, None, "label")]
