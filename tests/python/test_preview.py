"""Seeing what a file holds: before a fit, and beside its features."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import matrices, pixels, refusal
from tests.support.daemon import npz
from tests.support.files import image, mat, series, zipped

DATA, LABELS = pixels(12, 4, 4), 4 * ["b", "a", "b"]
TABLE = pd.DataFrame(DATA.reshape(12, -1)).add_prefix("p").assign(id=[f"r{i}" for i in range(12)], kind=LABELS)
FOLDERS = {f"{label}/{index}.png": image(DATA[index]) for index, label in enumerate(LABELS)}
RECORDING = pd.DataFrame(matrices(1, 48, 2)[0], columns=["u", "v"]).assign(kind=np.repeat(LABELS, 4))
FILES = {
    "table": (TABLE.to_csv(index=False), {"shape": "4,4", "label_column": "kind"}, LABELS),
    "npz": (npz(X=DATA, y=LABELS), {}, LABELS),
    "mat": (mat(fea=DATA.reshape(12, -1), gnd=np.arange(12) % 2), {}, 6 * [0, 1]),
    "json": (json.dumps({"matrices": DATA.tolist(), "labels": LABELS}), {}, LABELS),
    "records": ("\n".join(json.dumps({"matrix": m.tolist(), "label": y}) for m, y in zip(DATA, LABELS)), {}, LABELS),
    "series": (series(DATA, LABELS), {}, LABELS),
    "folders": (zipped(FOLDERS), {}, sorted(LABELS)),
    "windows": (RECORDING.to_csv(index=False), {"window": 4, "label_column": "kind"}, LABELS),
}


def preview(daemon, body, **query):
    return daemon.call("POST", "/v1/preview", body, **query).expect(200).json()


@pytest.mark.parametrize("body, options, labels", FILES.values(), ids=FILES)
def test_a_files_labels_show_before_the_fit_and_come_back_after_it(daemon, body, options, labels):
    seen, fitted = preview(daemon, body, **options), daemon.fit(body, name="m", method="mnda", **options)
    for field in ("samples", "input_shape", "classes", "reading"):
        assert seen.get(field) == fitted.get(field)
    assert seen["class_sizes"] == [labels.count(label) for label in seen["classes"]]
    assert [example["label"] for example in seen["examples"]] == labels
    for route in ("transform", "predict"):
        path = f"/v1/models/m/{route}"
        assert "given_labels" not in daemon.call("POST", path, body).json()
        assert daemon.call("POST", path, body, return_labels=True).expect(200).json()["given_labels"] == labels
        csv = daemon.call("POST", path, body, {"Accept": "text/csv"}, return_labels=True).body
        assert pd.read_csv(io.BytesIO(csv))["given_label"].tolist() == labels


def test_ids_come_with_the_labels_and_a_file_may_lack_labels(daemon):
    daemon.fit(TABLE.to_csv(index=False), name="m", shape="4,4", label_column="kind", dims=1)
    for table, columns in ((TABLE, ["id", "given_label"]), (TABLE.drop(columns="kind"), ["id"])):
        reply = daemon.call("POST", "/v1/models/m/transform", table.to_csv(index=False), {"Accept": "text/csv"},
                            return_labels=True)
        assert list(pd.read_csv(io.BytesIO(reply.expect(200).body))) == [*columns, "feature_0_0"]


def test_labels_that_are_not_one_a_matrix_are_not_returned(daemon):
    daemon.fit(DATA, name="m", dims=1)
    for labels in ([1], 12 * [{"a": 1}]):
        reply = daemon.call("POST", "/v1/models/m/transform", {"matrices": DATA.tolist(), "labels": labels},
                            return_labels=True).json()
        assert "given_labels" not in reply and "not returned" in reply["warnings"][0]


def test_examples_are_few_and_small_and_nothing_is_kept(daemon):
    daemon.fit(matrices())
    before, large = daemon.metric("mnpca_models"), pixels(60, 128, 32)
    seen = preview(daemon, npz(X=large, y=np.arange(60) // 20, groups=np.arange(60) % 5))
    assert seen["groups"] == 5 and seen["input_shape"] == [128, 32]
    assert [example["index"] for example in seen["examples"]] == [i for i in range(60) if i % 20 < 8]
    np.testing.assert_allclose(seen["examples"][8]["matrix"], large[20].reshape(64, 2, 16, 2).mean(axis=(1, 3)))
    assert daemon.metric("mnpca_models") == before > 0
    assert np.shape(preview(daemon, matrices(2, 3, 206))["examples"][0]["matrix"]) == (3, 64)
    assert "classes" not in preview(daemon, np.full((2, 3, 3), np.nan))
    assert "labels" in refusal(daemon.call("POST", "/v1/preview", DATA, labels="a,b"))


def test_it_shows_the_examples_that_are_asked_for(daemon):
    data = np.random.default_rng(0).normal(size=(9, 3, 200))
    shown = daemon.call("POST", "/v1/preview", data, examples="7,2").expect(200).json()["examples"]
    assert [(example["index"], example["matrix"]) for example in shown] == [(i, data[i].tolist()) for i in (7, 2)]
    assert daemon.call("POST", "/v1/preview", data, examples="9").json()["field"] == "examples"
    assert daemon.call("POST", "/v1/models", data, examples="1").json()["code"] == "unknown_option"
