"""Groups are held out together, however they are sent."""

import json

import numpy as np
import pytest

from tests.python.helpers import matrices, refusal
from tests.support.daemon import npy, npz
from tests.support.files import form

# Eight subjects with a look of their own, and labels that mean nothing but the subject.
SUBJECTS = np.arange(96) // 12
LABELS = SUBJECTS % 2
DATA = (5 * matrices(8, 4, 4, 3)[SUBJECTS] + matrices(96, 4, 4, 1) / 4).round(3)
FAST = {"method": "mnda", "views": "cells"}


def score(model):
    return model["held_out"]["accuracy"] if "held_out" in model else model["tuning"]["winner"]["score"]


def records(groups, key="group"):
    return "\n".join(json.dumps({"matrix": matrix.tolist(), "label": int(label), key: group})
                     for matrix, label, group in zip(DATA, LABELS, groups))


@pytest.mark.parametrize("options", [{"method": "mnda"}, {"method": "mnda", "landmarks": 30}, {"dims": 2}])
def test_meaningless_labels_score_well_only_without_groups(daemon, options):
    assert score(daemon.fit(npz(X=DATA, y=LABELS), **options)) > 0.98
    grouped = daemon.fit(npz(X=DATA, y=LABELS, groups=SUBJECTS), **options)
    assert score(grouped) < 0.9 and "always naming the largest class" in " ".join(grouped["warnings"])


def test_every_way_to_send_them_gives_the_same_fit(daemon):
    names = [f"s{subject}" for subject in SUBJECTS]
    rows = [",".join([*map(str, matrix.ravel()), str(label), name]) for matrix, label, name in zip(DATA, LABELS, names)]
    header = ",".join([*(f"c{i}" for i in range(16)), "y", "who"])
    ways = [({"matrices": DATA.tolist(), "labels": LABELS.tolist(), "groups": names}, {}),
            (npz(X=DATA, y=LABELS), {"groups": ",".join(names)}),
            (records(names), {}),
            (form([("file", "x", npy(DATA)), ("labels", "y", npy(LABELS)),
                   ("groups", "g", "\n".join(["subject", *names]).encode())]), {}),
            ("\n".join(rows), {"shape": "4,4", "label_column": -2, "group_column": -1}),
            ("\n".join([header, *rows]), {"shape": "4,4", "label_column": "y", "group_column": "who"})]
    expected = daemon.fit(npz(X=DATA, y=LABELS, groups=SUBJECTS), name="m", **FAST)["candidates"]
    for body, options in ways:
        assert daemon.fit(body, **FAST, **options)["candidates"] == expected, options
    assert (daemon.transform("m", ways[-1][0], **ways[-1][1]) == daemon.transform("m", DATA)).all()


@pytest.mark.parametrize("body", [
    records(96 * [None]), records(96 * ["all"]), records(LABELS.tolist()), npz(X=DATA, y=LABELS, groups=[1, 2]),
    npz(X=DATA, y=LABELS, groups=np.array([{}]))], ids=range(5))
def test_unusable_groups_that_nobody_asked_for_stop_nothing(daemon, body):
    model = daemon.fit(body, **FAST)
    assert score(model) == 1 and "groups were left out" in model["warnings"][0]


@pytest.mark.parametrize("key", ["groups", "views", "landmarks", "standardize", "group_column"])
def test_records_may_have_keys_named_like_these_options(daemon, key):
    assert not daemon.fit(records(SUBJECTS.tolist(), key), **FAST)["warnings"]


@pytest.mark.parametrize("body, options, words", [
    (DATA, {"groups": ",".join(map(str, SUBJECTS))}, "| groups |"),
    (npz(X=DATA, y=LABELS), {"groups": "a,b"}, "groups has 2 entries"),
    (npz(X=DATA, y=LABELS), {"groups": ",".join(96 * "a")}, "single_group"),
    (npz(X=DATA, y=LABELS), {"group_column": 1}, "group_column is for CSV"),
    ("1,2,3\n4,5,6", {"label_column": 0, "group_column": -3}, "the same column"),
    ("1,2,3\n4,5,6", {"group_column": "who"}, 'group_column is "who", but no header'),
    ("a,x,3\nb,,6", {"label_column": 0, "group_column": 1}, "row 2, column 2 is empty, expected a group")],
    ids=range(7))
def test_refusals(daemon, body, options, words):
    assert words in refusal(daemon.call("POST", "/v1/models", body, **options))


def test_groups_that_all_repeat_the_first_are_still_fitted(daemon):
    body = npz(X=np.tile(DATA[:24], (4, 1, 1)), y=np.tile(LABELS[:24], 4), groups=np.arange(96) // 24)
    model = daemon.fit(body, method="2d2pca")
    assert model["tuning"]["folds"] == 4 and "make the held-out score optimistic" in " ".join(model["warnings"])
