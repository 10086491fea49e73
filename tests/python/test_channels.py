"""`channels=keep`: samples with a third axis, in every way that they can be sent."""

import json

import numpy as np
import pytest

from tests.python.helpers import accuracy, inputs, matrices, refusal, side_by_side, tinted
from tests.support.daemon import npy, npz
from tests.support.files import image, zipped

IMAGES, LABELS = tinted(30)
SOME = IMAGES[:4]


def pictures(images, labels):
    return zipped({f"{label}/{place:03}.png": image(one) for place, (one, label) in enumerate(zip(images, labels))})


def fit(daemon, data, labels=LABELS, **options):
    return daemon.fit(npz(X=data, y=labels), name="m", **{"method": "auto", **options})


def test_channels_may_come_first_or_last_and_the_model_remembers_them(daemon):
    features = []
    for data in (IMAGES, np.moveaxis(IMAGES, 3, 1)):
        model = fit(daemon, data, method="mnda", channels="keep", views="stroke4")
        assert model["input_shape"] == [12, 10, 3] and model["options"]["channels"] == "keep"
        features += [daemon.transform("m", body) for body in (SOME, np.moveaxis(SOME, 3, 1))]
    assert (np.array(features) == features[0]).all()


@pytest.mark.parametrize("body", [
    npy(SOME), npy(np.asfortranarray(SOME.astype("f4"))), npy(side_by_side(SOME)), {"matrices": SOME.tolist()},
    pictures(SOME, [0] * 4)],
    ids=["npy", "fortran", "side by side", "json", "pictures"])
def test_every_format_gives_the_same_planes(daemon, body):
    fit(daemon, IMAGES)
    assert inputs(daemon, body) == side_by_side(SOME).tolist()


def test_one_sample_needs_no_axis_of_its_own(daemon):
    fit(daemon, IMAGES)
    for body in (SOME[0], np.moveaxis(SOME[0], 2, 0), image(SOME[0])):
        assert inputs(daemon, body) == side_by_side(SOME[:1]).tolist()


def test_the_inference_protocol_takes_four_axes(daemon):
    fit(daemon, IMAGES)
    assert daemon.call("GET", "/v2/models/m").json()["inputs"][0]["shape"] == [-1, 12, 10, 3]
    tensor = {"name": "matrices", "datatype": "UINT8", "shape": SOME.shape, "data": SOME.ravel().tolist()}
    reply = daemon.call("POST", "/v2/models/m/infer", {"inputs": [tensor]}).expect(200)
    expected = daemon.transform("m", SOME).ravel()
    assert reply.json()["outputs"][0]["data"] == expected.tolist()
    length = "Inference-Header-Content-Length"
    raw = daemon.call("POST", "/v2/models/m/infer", SOME.astype("f8").tobytes(), {length: "0"}).expect(200)
    assert raw.body[int(raw.headers[length]):] == expected.tobytes()


def test_an_unclear_channel_axis_is_asked_for(daemon):
    data, labels = tinted(60, 9, 12, 10)
    words = refusal(daemon.call("POST", "/v1/models", npz(X=data, y=labels), method="auto"))
    assert words.startswith("ambiguous_channels | channel_axis") and "9 x 12 x 10" in words
    assert fit(daemon, data[:30], channel_axis="first")["input_shape"] == [12, 10, 9]
    assert fit(daemon, data[:30], channel_axis="last")["input_shape"] == [9, 12, 10]
    assert accuracy(daemon, data[30:], labels[30:]) > 0.9


@pytest.mark.parametrize("body, words", [
    (SOME[..., :2], "has 2 channels, expected 3"), (SOME[..., 0], "expected n x 12 x 10 x 3"),
    (SOME[:, 1:], "are 11 x 10, but the model takes 12 x 10")])
def test_other_shapes_are_refused(daemon, body, words):
    fit(daemon, IMAGES)
    assert words in refusal(daemon.call("POST", "/v1/models/m/predict", body))


@pytest.mark.parametrize("method", ["mnpca", "2dpca", "kpca"])
@pytest.mark.parametrize("data", [IMAGES, matrices()], ids=["colour", "plain"])
def test_other_methods_refuse_it_and_name_stack(daemon, method, data):
    assert "channels=stack" in refusal(daemon.call("POST", "/v1/models", data, method=method, channels="keep"))


def test_only_real_colour_that_is_dropped_by_default_draws_a_warning(daemon):
    def warnings(images, **options):
        return json.dumps(daemon.fit(pictures(images, LABELS), method="2d2pca", dims=1, **options)["warnings"])

    assert "have colour, which was dropped" in warnings(IMAGES)
    assert "colour" not in warnings(IMAGES, channels="grey") + warnings(IMAGES[..., [0, 0, 0]])


def test_auto_keeps_colour_only_where_there_is_some(daemon):
    for images, shape in ((IMAGES, [12, 10, 3]), (IMAGES[..., [0, 0, 0]], [12, 10]), (IMAGES[..., 0], [12, 10])):
        assert daemon.fit(pictures(images, LABELS), name="m", method="auto")["input_shape"] == shape
        assert len(daemon.predict("m", image(IMAGES[0]))["labels"]) == 1
    mixed = [IMAGES[0, ..., 0], *IMAGES[1:]]
    assert daemon.fit(pictures(mixed, LABELS), method="auto")["input_shape"] == [12, 10, 3]
