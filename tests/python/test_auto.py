"""`method=auto`: what it fills in, and how it meets awkward data."""

import numpy as np
import pytest
from mnpca import MNDA
from PIL import Image

from tests.python.helpers import accuracy, bases, matrices, pixels, plain_build_only, refusal, separable, tinted, waves
from tests.support.daemon import Daemon, npz
from tests.support.data import fashion
from tests.support.files import image, zipped
from tests.support.soft_views import IMAGE_VIEWS, SERIES_VIEWS


def fit(daemon, data, labels, **options):
    return daemon.fit(npz(X=data, y=labels), name="m", method="auto", **options)


def kinds(model):
    allowed = set(model["options"]["views"])
    return bool(allowed & set(SERIES_VIEWS)), bool(allowed & set(IMAGE_VIEWS))


def rhythms(count, channels, steps):
    """Windows of noise, in which only three channels' rhythm tells the class."""
    rng, labels = np.random.default_rng(0), np.arange(count) % 3
    data = rng.normal(size=(count, channels, steps))
    data[:, :3] = np.sin(np.arange(steps) * (0.5 + 0.4 * labels[:, None, None]) + rng.uniform(0, 7, (count, 3, 1)))
    return data, labels


@pytest.mark.parametrize("data, labels", [waves(60, noise=2), tinted(30), separable(30, 3, 3)],
                         ids=["series", "colour", "tiny"])
def test_its_options_repeat_the_fit(daemon, data, labels):
    model = fit(daemon, data, labels)
    features = daemon.transform("m", data)
    assert model["method"] == model["options"]["method"] == "mnda" and "advice" not in model
    daemon.fit({**model["options"], "name": "m", "matrices": data.tolist(), "labels": labels.tolist()})
    assert (daemon.transform("m", data) == features).all()


def test_what_the_user_gives_stays(daemon):
    options = fit(daemon, *waves(30), views="cells,spectrum", landmarks=12, standardize="cells")["options"]
    assert (options["views"], options["landmarks"], options["standardize"]) == (["cells", "spectrum"], 12, "cells")
    assert fit(daemon, *separable(30, 12, 12), time_axis="first")["options"]["time_axis"] == "first"


def test_mnda_alone_keeps_its_nine_views_and_advises_auto(daemon):
    data, labels = waves(30)
    model = daemon.fit(npz(X=data, y=labels), method="mnda")
    assert kinds(model) == (False, False) and "method=auto" in model["advice"]


def test_it_tells_images_from_series_and_time_from_channels(daemon):
    assert kinds(fit(daemon, *(part[:300] for part in fashion("t10k")))) == (False, True)
    data, labels = rhythms(150, 20, 24)
    for turned, axis in ((data, "second"), (data.transpose(0, 2, 1), "first")):
        model = fit(daemon, turned[:90], labels[:90])
        assert kinds(model) == (True, False) and model["options"]["time_axis"] == axis
        assert accuracy(daemon, turned[90:], labels[90:]) > 0.9


def test_an_easy_problem_gets_a_lighter_model(daemon):
    def gaps():
        return len(bases(daemon)["views"].get("motif", {}).get("dictionaries", []))

    easy = fit(daemon, *waves(90, noise=0.05, steps=200))
    assert easy["held_out"]["accuracy"] == 1 and gaps() <= 3
    assert easy["memory_bytes"] < fit(daemon, *waves(90, noise=9, steps=200))["memory_bytes"] / 3


def test_series_of_different_lengths_get_a_common_one(daemon):
    def slopes(lengths):
        return [(np.linspace(0, (-1) ** i, length) + matrices(1, 2, length, i)[0] / 9).tolist()
                for i, length in enumerate(lengths)]

    model = daemon.fit({"matrices": slopes(range(30, 51)), "labels": [i % 2 for i in range(21)]}, name="m",
                       method="auto")
    assert model["input_shape"] == model["options"]["resize"] == [2, 40]
    assert daemon.predict("m", {"matrices": slopes([9, 300, 77, 40])})["labels"] == [0, 1, 0, 1]
    words = refusal(daemon.call("POST", "/v1/models/m/predict", {"matrices": matrices(1, 3, 40).tolist()}))
    assert "2 channels" in words
    assert "2 channels" in refusal(daemon.call("POST", "/v1/models/m/predict", matrices(1, 3, 40)))


def test_series_with_different_channels_are_refused(daemon):
    body = {"matrices": [matrices(1, 2 + (i == 5), 30 + i)[0].tolist() for i in range(8)], "labels": 4 * [0, 1]}
    assert "look like channels" in refusal(daemon.call("POST", "/v1/models", body, method="auto"))


@pytest.mark.parametrize("least, side", [(14, 17), (90, 40)])
def test_pictures_of_different_sizes_get_a_common_one(daemon, least, side):
    images, labels = tinted(42)
    sized = [image(Image.fromarray(one).resize((least + i % 7, least + 6 - i % 7))) for i, one in enumerate(images)]
    files = {f"{label}/{i}.png": sized[i] for i, label in enumerate(labels[:35])}
    assert daemon.fit(zipped(files), name="m", method="auto")["input_shape"] == [side, side, 3]
    assert [int(daemon.predict("m", file)["labels"][0]) for file in sized[35:]] == labels[35:].tolist()
    assert daemon.predict("m", images[35:])["labels"] == daemon.predict("m", zipped(
        {f"{i}.png": file for i, file in enumerate(sized[35:])}))["labels"]


@pytest.mark.parametrize("shape", [(1, 10000), (256, 40), (1, 2), (1, 1), (600, 600), (700, 9)])
def test_extreme_shapes(daemon, shape):
    data, labels = separable(18, *shape)
    fit(daemon, data[:12], labels[:12])
    assert accuracy(daemon, data[12:], labels[12:]) == 1


def test_many_channels_of_an_image(daemon):
    data, labels = tinted(30, 9, 9, 256)
    assert fit(daemon, data, labels)["input_shape"] == [9, 9, 256]
    assert accuracy(daemon, data, labels) == 1


@pytest.mark.parametrize("shape", [(1, 2), (3, 40), (12, 12)])
def test_two_matrices(daemon, shape):
    data, labels = separable(6, *shape, classes=2)
    assert fit(daemon, data[:2], labels[:2])["held_out"] is None
    assert accuracy(daemon, data, labels) == 1


def test_the_estimator_takes_colour_and_any_sizes(daemon):
    images, labels = tinted(60)
    estimator = MNDA(f"http://127.0.0.1:{daemon.port}", method="auto")
    assert estimator.fit(images[:30], labels[:30]).score(images[30:], labels[30:]) > 0.9
    data, labels = waves(60, noise=0.1, steps=42)
    ragged = [one[:, :40 + i // 3 % 3] for i, one in enumerate(data)]
    assert estimator.fit(ragged[:30], labels[:30]).score(ragged[30:], labels[30:]) > 0.9


def test_refusals(daemon):
    body = npz(X=np.ones((8, 9, 9)), y=np.arange(8) % 2)
    assert "identical" in refusal(daemon.call("POST", "/v1/models", body, method="auto"))
    body = npz(X=matrices(8), y=np.arange(8) % 2)
    assert "| rank |" in refusal(daemon.call("POST", "/v1/models", body, method="auto", rank=2))


@plain_build_only
def test_short_memory_costs_landmarks_before_it_costs_the_fit():
    body = npz(X=pixels(2100, 1, 12), y=np.arange(2100) % 2)
    with Daemon("--threads", 1, "--max-memory", "64M") as daemon:
        model = daemon.fit(body, method="auto")
        assert model["options"]["landmarks"] < 2048
        assert f"took {model['options']['landmarks']} landmarks" in " ".join(model["warnings"])
        daemon.call("POST", "/v1/models", body, method="auto", landmarks=2048).expect(507)
    with Daemon("--threads", 1, "--max-memory", "12M") as daemon:
        daemon.call("POST", "/v1/models", body, method="auto").expect(507)
