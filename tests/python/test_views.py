"""The views of series and of images: against NumPy, and on awkward data."""

import numpy as np
import pytest

from tests.python.helpers import (accuracy, assert_close, assert_recomputed, bases, matrices, refusal, separable,
                                  tinted, waves)
from tests.support.daemon import Daemon, npz
from tests.support.data import fashion
from tests.support.soft_views import IMAGE_VIEWS, SERIES_VIEWS


def fit(daemon, data, labels, views, **options):
    return daemon.fit(npz(X=data, y=labels), name="m", method="mnda", views=",".join(views), **options)


@pytest.mark.parametrize("view", SERIES_VIEWS)
def test_each_series_view_is_recomputed_from_the_bases(daemon, view):
    data, labels = waves(46, steps=75)
    assert fit(daemon, data[:40], labels[:40], [view])["views"] == [view]
    assert_recomputed(daemon, data[40:])


@pytest.mark.parametrize("view", IMAGE_VIEWS)
def test_each_image_view_is_recomputed_from_the_bases(daemon, view):
    images, labels = fashion("t10k")
    images = images[:46, 5:22]
    assert fit(daemon, images[:40], labels[:40], [view])["views"] == [view]
    assert_recomputed(daemon, images[40:])


@pytest.mark.parametrize("shape, options", [((1, 4), {}), ((2, 7), {}), ((1, 1100), {}), ((40, 60), {}), ((50, 3), {}),
                                            ((30, 6), {"time_axis": "second"}), ((2, 30, 3), {"channels": "keep"})])
def test_series_of_any_shape_are_recomputed(daemon, shape, options):
    data = np.random.default_rng(0).normal(size=(15, *shape))
    assert "motif1" in fit(daemon, data[:12], np.arange(12) % 3, SERIES_VIEWS, channel_axis="last", **options)["views"]
    assert_recomputed(daemon, data[12:])


@pytest.mark.parametrize("shape", [(8, 8, 3), (9, 31, 4), (53, 47, 3), (10, 10, 15)])
def test_images_of_any_shape_are_recomputed(daemon, shape):
    images, labels = tinted(15, *shape)
    assert "part3" in fit(daemon, images[:12], labels[:12], IMAGE_VIEWS, channels="keep")["views"]
    assert_recomputed(daemon, images[12:])


def test_the_portable_path_agrees(daemon):
    for (data, labels), views in ((waves(30), SERIES_VIEWS), (tinted(30), IMAGE_VIEWS)):
        fit(daemon, data[:15], labels[:15], views, channels="keep")
        with Daemon(env={"MNPCA_SIMD": "portable"}) as other:
            other.call("POST", "/v1/models/m/import", daemon.call("GET", "/v1/models/m/export").body).expect(201)
            assert_close(other.transform("m", data), daemon.transform("m", data))


def test_a_dictionary_whitens_the_training_patches(daemon):
    data, labels = waves(60, steps=100)
    fit(daemon, data, labels, ["motif1"])
    own = bases(daemon)["views"]["motif"]
    np.testing.assert_allclose(own["centres"], data.mean(axis=(0, 2)))
    np.testing.assert_allclose(own["factors"], 1 / data.std(axis=(0, 2)))
    for dictionary in own["dictionaries"]:
        np.testing.assert_allclose(np.linalg.norm(dictionary["atoms"], axis=0), 1, atol=0.01)
    first = own["dictionaries"][0]
    series = (data - np.c_[own["centres"]]) * np.c_[own["factors"]]
    patches = np.lib.stride_tricks.sliding_window_view(series, 8 * first["gap"] + 1, 2)[..., ::first["gap"]]
    white = patches.transpose(0, 2, 1, 3).reshape(-1, 27) @ np.array(first["whitener"])[:, :-1].T
    assert 0.8 < np.linalg.eigvalsh(np.cov(white.T))[-1] < 1.3


def test_constant_channels_are_ignored(daemon):
    data, labels = waves(90)
    data[:, 1] = 7
    fit(daemon, data[:45], labels[:45], SERIES_VIEWS)
    assert accuracy(daemon, data[45:], labels[45:]) > 0.9
    images, labels = tinted(90, channels=4)
    images[..., 3] = 255
    fit(daemon, images[:45], labels[:45], IMAGE_VIEWS, channels="keep")
    assert accuracy(daemon, images[45:], labels[45:]) > 0.9


@pytest.mark.parametrize("scale", [1e-100, 1e100])
@pytest.mark.parametrize("views", [SERIES_VIEWS, IMAGE_VIEWS])
def test_the_unit_changes_no_prediction(daemon, views, scale):
    data, labels = separable(30, 9, 12)
    fit(daemon, data[:15], labels[:15], views)
    expected = daemon.predict("m", data)["probabilities"]
    fit(daemon, scale * data[:15], labels[:15], views)
    assert_close(daemon.predict("m", scale * data)["probabilities"], expected)
    assert np.isfinite(daemon.transform("m", data)).all()


@pytest.mark.parametrize("view, words", [("part3", "part3 needs both sides of at least 8"),
                                         ("covariance", "covariance needs at least 4 steps of 2 to 512 channels")])
def test_a_view_that_does_not_suit_says_what_it_needs(daemon, view, words):
    body = npz(X=matrices(12, 1, 30), y=np.arange(12) % 2)
    assert words in refusal(daemon.call("POST", "/v1/models", body, method="mnda", views=view))


@pytest.mark.concurrent
def test_neither_threads_nor_the_batch_change_a_bit():
    answers = []
    for threads in (1, 3):
        with Daemon("--threads", threads) as daemon:
            for (data, labels), views in ((waves(150, noise=2), SERIES_VIEWS), (tinted(150), IMAGE_VIEWS)):
                fit(daemon, data, labels, views, channels="keep", landmarks=70)
                features = daemon.transform("m", data)
                assert all((daemon.transform("m", data[i:j]) == features[i:j]).all() for i, j in ((7, 8), (125, 138)))
                answers.append(features.tobytes())
    assert answers[:2] == answers[2:]
