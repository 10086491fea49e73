"""Multi-view kernel PCA: against NumPy, and as the method of `auto` without labels."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier

from tests.python.helpers import assert_close, bases, matrices, refusal, tinted, waves
from tests.support import recompute
from tests.support.daemon import Daemon, npz
from tests.support.data import fashion


def features(daemon, data):
    return daemon.transform("m", data, flatten=True)


def aligned(found, expected):
    return found * np.sign((found * expected).sum(axis=0))


def test_it_is_kernel_pca_of_an_equal_mix(daemon):
    data = waves(50)[0]
    model, arrays = daemon.fit(data[:40], name="m", method="mvpca", dims=4), bases(daemon)
    centring = np.eye(40) - 1 / 40
    traces = [np.trace(centring @ values) / 40 for values, _ in recompute.term_values(arrays, data[:40])]
    np.testing.assert_allclose(traces, 1 / len(traces), rtol=1e-3)
    kernel = recompute.kernel_values(arrays, data)
    values, vectors = (part[..., :-5:-1] for part in np.linalg.eigh(centring @ kernel[:40] @ centring))
    expected = (kernel - kernel[:40].mean(axis=0)) @ centring @ vectors / np.sqrt(values)
    assert_close(aligned(features(daemon, data), expected), expected)
    assert_close(model["eigenvalues"]["right"][:4], values / 40)
    assert_close(features(daemon, data), kernel @ np.transpose(arrays["coefficients"]) - arrays["mean"])


def test_past_the_landmarks_it_is_pca_of_nystrom_features(daemon):
    data = waves(90)[0]
    assert daemon.fit(data, name="m", method="mvpca", dims=3, landmarks=25, views="cells")["basis_size"] == [1, 25]
    kernel = recompute.kernel_values(bases(daemon), data)
    expected = PCA(3).fit_transform(np.linalg.solve(np.linalg.cholesky(kernel[kernel.argmax(axis=0)]), kernel.T).T)
    assert_close(aligned(features(daemon, data), expected), expected)


def test_features_are_nested_and_sixteen_by_default(daemon):
    data = tinted(40)[0]
    model = daemon.fit(data, name="m", method="auto")
    assert (model["method"], model["output_shape"], model["input_shape"]) == ("mvpca", [1, 16], [12, 10, 3])
    sixteen = features(daemon, data)
    assert (np.diff(sixteen.var(axis=0)) < 0).all()
    daemon.fit(data, name="m", **{**model["options"], "dims": 3, "views": ",".join(model["options"]["views"])})
    np.testing.assert_allclose(features(daemon, data), sixteen[:, :3], atol=1e-6)
    assert daemon.fit(data[:2], method="auto")["output_shape"] == [1, 1]
    assert 0.5 < daemon.fit(data, method="auto", dims=0.5)["explained_variance"]["right"] < 0.7


def test_labels_change_nothing(daemon):
    data, labels = waves(30)
    daemon.fit(data, name="m", method="mvpca")
    expected = features(daemon, data)
    assert not daemon.fit(npz(X=data, y=labels), name="m", method="mvpca").get("tuning")
    assert (features(daemon, data) == expected).all()


def test_smooth_matrices_are_images_and_others_series(daemon):
    assert "part3" in daemon.fit(fashion("t10k")[0][:30], method="auto")["views"]
    assert "motif4" in daemon.fit(matrices(30, 20, 28).cumsum(axis=2), method="auto")["views"]


def test_its_features_beat_pca_where_a_burst_may_lie_anywhere(daemon):
    def score(found):
        return KNeighborsClassifier(1).fit(found[:60], labels[:60]).score(found[60:], labels[60:])

    bursts, labels = waves(200, noise=0)
    data = matrices(200, 3, 200) / 9
    for one, burst, start in zip(data, bursts, np.random.default_rng(0).integers(160, size=200)):
        one[:, start:start + 40] += burst
    daemon.fit(data[:60], name="m", method="auto")
    rows = data.reshape(200, -1)
    assert score(features(daemon, data)) > 0.2 + score(PCA(16).fit(rows[:60]).transform(rows))


def test_it_learns_the_way_back(daemon):
    images = fashion("t10k")[0][:260]
    daemon.fit(images[:200], name="m", method="auto", invertible=True)
    unseen = images[200:].astype(float)
    by_the_mean = np.linalg.norm(unseen - images[:200].mean(axis=0), axis=(1, 2)) / np.linalg.norm(unseen, axis=(1, 2))
    assert daemon.reconstruction_errors("m", unseen).mean() < 0.75 * by_the_mean.mean()


def test_many_tiny_matrices_give_stable_features(daemon):
    data = matrices(900, 1, 2)
    daemon.fit(data[:600], name="m", method="auto", dims=6)
    found = features(daemon, data)
    np.testing.assert_allclose(found[600:].std(axis=0), found[:600].std(axis=0), rtol=0.25)


@pytest.mark.parametrize("options, words", [({"dims": 12}, "expected at most 11"), ({"rank": 2}, "| rank |"),
                                            ({"coverage": 0.5}, "| coverage |")])
def test_refusals(daemon, options, words):
    assert words in refusal(daemon.call("POST", "/v1/models", matrices(), method="mvpca", **options))


@pytest.mark.concurrent
def test_neither_threads_nor_the_batch_nor_a_file_change_a_bit():
    data, answers = waves(150)[0], []
    for threads in (1, 3):
        with Daemon("--threads", threads) as daemon:
            daemon.fit(data, name="first", method="auto", landmarks=70)
            daemon.call("POST", "/v1/models/m/import", daemon.call("GET", "/v1/models/first/export").body).expect(201)
            for name, part in (("first", data), ("m", data), ("m", data[-1:])):
                reply = daemon.call("POST", f"/v1/models/{name}/transform", part, return_novelty=True).json()
                answers.append([reply[key][-1] for key in ("features", "novelty", "p_values")])
    assert answers == 6 * answers[:1]
