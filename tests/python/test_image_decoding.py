"""Scaled JPEGs and decoding on all threads: what they may change, and what they may not."""

import io

import numpy as np
import pytest
from PIL import Image

from tests.python.helpers import inputs, matrices, pixels, refusal
from tests.support.daemon import Daemon
from tests.support.files import image, zipped


def photograph(rows, cols, seed=0, **options):
    coarse = np.random.default_rng(seed).integers(0, 256, (12, 12, 3), np.uint8)
    return image(np.asarray(Image.fromarray(coarse).resize((cols, rows), Image.BICUBIC)), "JPEG", **options)


@pytest.mark.parametrize("rows, cols, orientation, divisor", [(960, 1280, 0, 8), (500, 1001, 6, 4), (241, 300, 0, 2),
                                                              (239, 900, 0, 1)])
def test_a_scaled_jpeg_is_pillows_draft_and_near_the_full_one(daemon, rows, cols, orientation, divisor):
    file = photograph(rows, cols, orientation=orientation)
    draft = Image.open(io.BytesIO(file))
    draft.draft("RGB", (cols // divisor, rows // divisor))
    assert draft.size == (-(-cols // divisor), -(-rows // divisor))
    drafted = image(np.asarray(draft), orientation=orientation)
    daemon.fit(matrices(4, 20, 20), name="m", method="2d2pca", dims=1, resize=20)
    expected, scaled, full = (np.array(inputs(daemon, body, **query))
                              for body, query in ((drafted, {}), (file, {"jpeg": "scaled"}), (file, {})))
    np.testing.assert_allclose(scaled, expected, atol=1e-9)
    assert np.abs(scaled - full).mean() < 2
    assert (scaled == full).all() == (divisor == 1)


def test_auto_scales_jpegs_alike_in_the_fit_in_its_repeat_and_later(daemon):
    sizes = [(50, 60), (300, 1300), (960, 1000), (600, 500)] * 3
    folder = zipped({f"{i % 2}/{i}.jpg": photograph(*size, i) for i, size in enumerate(sizes)})
    model = daemon.fit(folder, name="m", method="auto", return_features=True)
    assert model["reading"]["jpeg"] == "scaled"
    features = daemon.transform("m", folder)
    np.testing.assert_allclose(features, model["features"], atol=1e-4)
    assert (daemon.transform("m", folder, jpeg="full") != features).any()
    repeat = {name: ",".join(map(str, value)) if isinstance(value, list) else value
              for name, value in (model["options"] | model["reading"]).items()}
    daemon.fit(folder, name="again", **repeat)
    np.testing.assert_array_equal(daemon.transform("again", folder), features)


def test_threads_change_neither_the_images_nor_which_fault_comes_first():
    files = {f"{i:03}.png": image(pixels(6, 10) // (1 + i % 7) + i % 3) for i in range(300)}
    damaged = files | {"140.png": files["140.png"][:60], "141.png": b"text", "290.png": b"text"}
    features = []
    for threads in (1, 4):
        with Daemon("--threads", threads) as daemon:
            features.append(daemon.fit(zipped(files), dims=2, return_features=True)["features"])
            assert "140.png cannot be read" in refusal(daemon.call("POST", "/v1/models", zipped(damaged)))
    assert features[0] == features[1]


def test_images_that_fit_the_budget_only_one_at_a_time_are_read():
    folder = zipped({f"{i}.jpg": photograph(1600, 1600, i) for i in range(8)})
    with Daemon("--threads", 4, "--max-memory", "40M") as daemon:
        assert daemon.fit(folder, resize=8, dims=1, method="2d2pca")["samples"] == 8
