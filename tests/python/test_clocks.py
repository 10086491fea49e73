"""What a recording's clock says: its rate, pauses, order and gaps."""

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import (DOING, fitted_labels, inputs, matrices, motion, plain_build_only, read, refusal,
                                  table, warnings_of)
from tests.support.daemon import Daemon

LOG = motion()
FIT = {"name": "m", "method": "2d2pca", "dims": 1, "window": 40, "label_column": "activity"}
STAMPS = pd.Timestamp("2026-02-01 23:59:59") + pd.to_timedelta(np.arange(len(LOG)) * 20, "ms")


def window(frame, start):
    return frame[[*"xyz"]][start:start + 40].T.to_numpy()


@pytest.fixture
def fitted(daemon):
    daemon.fit(table(LOG), **FIT)
    return daemon


@pytest.mark.parametrize("name, clock, second_time", [
    ("time", LOG.time, 0.8), ("t", np.arange(len(LOG)) * 20, 800), ("Time (ms)", LOG.time * 1000 + 0.5, 800.5),
    ("timestamp", 1_700_000_000_000 + np.arange(len(LOG)) * 20, 1_700_000_000_800),
    ("recorded", STAMPS, "2026-02-01T23:59:59.800"),
    ("recorded", STAMPS.strftime("%Y-%m-%dT%H:%M:%S.%f+01:00"), "2026-02-01T22:59:59.800Z"),
    ("recorded", STAMPS.strftime("%d/%m/%Y %H:%M:%S.%f"), "2026-02-01T23:59:59.800"),
    ("recorded", STAMPS.strftime("%m/%d/%Y %I:%M:%S.%f %p"), "2026-02-01T23:59:59.800"),
    ("elapsed", STAMPS - STAMPS[0], "00:00:00.800"),
    ("date", 46000 + LOG.time / 86400, 46000 + 0.8 / 86400)], ids=range(10))
def test_the_rate_is_remembered_and_each_window_has_its_time(daemon, name, clock, second_time):
    body = table(LOG.drop(columns="time").assign(**{name: clock}))
    assert daemon.fit(body, **FIT)["reading"]["rate"] == 50
    reply = read(daemon, body)
    assert reply["starts"] == [*range(0, 1200, 40)] and reply["times"][1] == second_time and not warnings_of(reply)


def test_another_rate_draws_a_warning_or_is_resampled(fitted):
    fast = table(motion(np.repeat(DOING, 2), rate=100, noise=0))
    assert "sampling rate of 100 steps a second, but the model's is 50" in warnings_of(read(fitted, fast))
    smooth = motion(noise=0)
    reply = read(fitted, fast, rate=50)
    assert reply["starts"][:2] == [0, 80] and reply["times"][:2] == [0, 0.8]
    np.testing.assert_allclose(reply["inputs"][1], window(smooth, 40), atol=0.02)
    assert "give rate=50" in refusal(fitted.call("POST", "/v1/models/m/transform", fast, rate=20))
    assert "unused_option | rate" in refusal(fitted.call("POST", "/v1/models", matrices(), rate=20))


def test_auto_resamples_by_itself(daemon):
    daemon.fit(table(LOG), name="m", method="auto", window=40, label_column="activity")
    for rate in (25, 100):
        doing = np.repeat(["run", "sit", "walk"], 8 * rate)
        reply = daemon.predict("m", table(motion(doing, rate, seed=1).drop(columns="activity")))
        assert np.mean(reply["labels"] == doing[reply["starts"]]) > 0.9 and len(reply["labels"]) >= 29


def test_a_csv_reply_keeps_its_columns_unless_the_model_resamples(daemon):
    def heading(**options):
        daemon.fit(table(LOG), **FIT, **options)
        return daemon.call("POST", "/v1/models/m/transform", table(LOG), {"Accept": "text/csv"}).body.split()[:3]
    assert heading()[0] == b"start,feature_0_0"
    lines = heading(rate=50)
    assert lines[0] == b"start,time,feature_0_0" and lines[2].startswith(b"40,0.8,")


@pytest.mark.parametrize("shift", [3600, 0.5, -1.2])
def test_no_window_spans_a_pause_or_a_restart(fitted, shift):
    frame = motion(DOING[:110])
    frame.loc[60:, "time"] += shift
    reply = read(fitted, table(frame))
    assert reply["starts"] == [0, 60] and "pauses or restarts in 1 places" in warnings_of(reply)
    np.testing.assert_array_equal(reply["inputs"][1], window(frame, 60))


def test_jitter_and_bursts_are_no_pauses(fitted):
    jittered = LOG.time + np.random.default_rng(0).uniform(-0.008, 0.008, len(LOG))
    bursts = np.arange(len(LOG)) // 5 * 0.1 + np.arange(len(LOG)) % 5 * 0.001
    for clock in (jittered, bursts, LOG.time // 1):
        reply = read(fitted, table(LOG.assign(time=clock)))
        assert reply["starts"] == [*range(0, 1200, 40)] and not warnings_of(reply)


@pytest.mark.parametrize("order", [np.arange(1200)[::-1], np.random.default_rng(0).permutation(1200),
                                   np.r_[:10, 11, 10, 12:1200]], ids=["reversed", "shuffled", "swapped"])
def test_rows_out_of_order_are_sorted(fitted, order):
    reply = read(fitted, table(LOG.iloc[order]))
    assert reply["inputs"] == inputs(fitted, table(LOG)) and "were sorted" in warnings_of(reply)
    assert order[reply["starts"]].tolist() == [*range(0, 1200, 40)]


def test_shuffled_rows_that_share_times_are_refused(fitted):
    frame = LOG.assign(time=LOG.time // 0.1).sample(frac=1, random_state=0)
    assert "unordered_rows" in refusal(fitted.call("POST", "/v1/models/m/transform", table(frame)))


def test_short_gaps_are_interpolated_and_long_ones_lose_their_windows(daemon):
    frame = LOG.copy()
    frame.loc[50:51, "x"] = frame.loc[205:230, "y"] = np.nan
    body = table(frame.drop(index=90))
    assert "5 missing readings in short gaps were interpolated; 1 windows" in warnings_of(daemon.fit(body, **FIT))
    frame.loc[90, [*"xyz"]] = np.nan
    filled = frame[[*"xyz"]].interpolate()
    np.testing.assert_allclose(inputs(daemon, body), [window(filled, at) for at in range(0, 1200, 40) if at != 200])


def test_an_unlabelled_stretch_loses_only_its_windows(daemon):
    frame = LOG.copy()
    frame.loc[400:479, "activity"] = None
    assert "80 unlabelled steps" in warnings_of(daemon.fit(table(frame), **FIT))
    assert fitted_labels(daemon) == 10 * ["sit"] + 8 * ["walk"] + 10 * ["run"]


def test_a_window_whose_target_is_missing_is_left_out(daemon):
    frame = LOG.drop(columns="activity").assign(load=np.where(np.arange(1200) == 79, np.nan, LOG.x.abs()))
    model = daemon.fit(table(frame), method="mnda", window=40, target_column="load", return_features=True)
    assert model["starts"][:2] == [0, 80]


@plain_build_only
def test_windows_are_not_copied():
    body = table(motion(np.repeat(["sit", "walk"], 360_000)))
    with Daemon("--max-memory", "300M") as daemon:
        model = daemon.fit(body, **{**FIT, "window": 128}, hop=1)
        assert len(body) > 24e6 and model["samples"] == 2 * (360_000 - 127) and daemon.memory("VmHWM") < 300e6
