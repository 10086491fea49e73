"""Training matrices that lie far out, and requests that are unlike the training data."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import waves
from tests.support.daemon import npz
from tests.support.data import fashion


def accuracy(daemon):
    unseen, truth = waves(300, 9)
    return (np.array(daemon.predict("m", unseen)["labels"]) == truth).mean()


def warning_for(daemon, body):
    reply = daemon.call("POST", "/v1/models/m/transform", body).expect(200)
    assert reply.headers.get("MNPCA-Warning") == reply.json().get("warnings", [None])[0]
    return reply.headers.get("MNPCA-Warning", "")


@pytest.mark.parametrize("options", [{"views": "cells"}, {"views": "lag1,odd,right", "standardize": "rows"},
                                     {"views": "cells,lag1", "landmarks": 120}], ids=["cells", "others", "landmarks"])
@pytest.mark.parametrize("place, factor, value", [((17, 1, 5), 0, -9999), ((17, 1, 5), 0, 3e38), ((17,), 1000, 0),
                                                  ((slice(17, 150, 15), 2), 50, 0)], ids=range(4))
def test_outliers_cost_no_accuracy_and_are_named(daemon, options, place, factor, value):
    data, labels = waves(180)
    assert not daemon.fit(npz(X=data, y=labels), name="m", method="mnda", **options)["warnings"]
    clean = accuracy(daemon)
    data[place] = factor * data[place] + value
    warnings = daemon.fit(npz(X=data, y=labels), name="m", method="mnda", **options)["warnings"]
    assert accuracy(daemon) > clean - 0.03 and len(warnings) == 1 and "others': matrices[17]" in warnings[0]


def test_every_method_names_them_and_a_large_class_is_none(daemon):
    data, labels = waves(120)
    data[[4, 50, 99]] *= 1000
    for body in (data, npz(X=data, y=labels)):
        warnings = " ".join(daemon.fit(body, method="2d2pca", dims=2)["warnings"])
        assert "matrices[4], matrices[50], matrices[99]; they may dominate" in warnings and "scale" not in warnings
    labels[[4, 50, 99]] = 3
    assert "outlying" not in " ".join(daemon.fit(npz(X=data, y=labels), method="mnda", views="lag1")["warnings"])


@pytest.mark.parametrize("options", [{"method": "mnpca"}, {"method": "kpca", "standardize": "rows"}], ids=str)
@pytest.mark.parametrize("count", [1, 500])
def test_other_units_are_told_with_their_channel_and_factor(daemon, options, count):
    daemon.fit(waves(300)[0] + 1, name="m", dims=2, **options)
    unseen = waves(count, 1)[0] + 1
    assert warning_for(daemon, unseen) == ""
    one_scaled = unseen * [[1], [1], [9.81]]
    factor = re.search(r"channel 2 is about (\S+) times its usual size$", warning_for(daemon, one_scaled))
    assert float(factor[1]) == pytest.approx(9.81, rel=0.15)
    factor = re.search(r"about 1/(\S+) of its usual size; also unusual", warning_for(daemon, unseen / 255))
    assert float(factor[1]) == pytest.approx(255, rel=0.15)
    assert "channel 1 is constant" in warning_for(daemon, unseen * [[1], [0], [1]])
    assert "channel 0 lies about 273 above" in warning_for(daemon, unseen + [[273], [0], [0]])


def test_one_gross_matrix_in_a_batch_is_named_by_every_route(daemon):
    data, labels = waves(90)
    daemon.fit(npz(X=data, y=labels), name="m", method="mnda", views="cells")
    daemon.call("POST", "/v1/models/m/import", daemon.call("GET", "/v1/models/m/export").body).expect(201)
    data[7, 1, 3] = -9999
    request = {"inputs": [{"name": "matrices", "shape": [12, 3, 40], "datatype": "FP64", "data": data[:12].tolist()}]}
    inferred = daemon.call("POST", "/v2/models/m/infer", request).json()["parameters"]["warning"]
    assert "in matrices[7], channel 1 is" in inferred and daemon.predict("m", data[:12])["warnings"] == [inferred]


def test_a_recordings_channel_goes_by_its_name(daemon):
    frame = pd.DataFrame(np.hstack(waves(60)[0]).T, columns=["ax", 'a y', "az"])
    daemon.fit(frame.to_csv(index=False), name="m", window=40, dims=2)
    frame['a y'] *= 100
    assert 'channel 1 (a y) is about' in warning_for(daemon, frame.to_csv(index=False))


def test_images_of_any_class_pass_and_other_ranges_do_not(daemon):
    images, labels = fashion("t10k")
    daemon.fit(np.r_[images[:500], 0 * images[:1]], name="m", dims=2)
    assert not any(warning_for(daemon, image) for image in images[500:700])
    assert not any(warning_for(daemon, images[labels == label][-40:]) for label in range(10))
    assert "the matrix as a whole is about 1/2" in warning_for(daemon, images[500:600] / 255)
