"""Arrays that could pass for what they are not."""

import io

import numpy as np
import pytest
import scipy.io

from tests.python.helpers import inputs, matrices, pixels, read, refusal, side_by_side, warnings_of
from tests.support.daemon import npz

QUICK = {"name": "m", "method": "2d2pca", "dims": 1}


@pytest.mark.parametrize("names", [("X_train", "y_train", "X_test", "y_test"), ("X", "y", "X_val", "y_val"),
                                   ("train_images", "train_labels", "valid_images", "valid_labels")])
def test_the_named_array_gets_its_own_labels(daemon, names):
    arrays = dict(zip(names, (matrices(), np.arange(12) % 2, matrices(seed=1), np.arange(12) % 3)))
    daemon.fit(npz(**arrays), **QUICK)
    assert read(daemon, npz(**arrays), variable=names[2], return_labels=True)["given_labels"] == 4 * [0, 1, 2]
    del arrays[names[3]]
    assert "given_labels" not in read(daemon, npz(**arrays), variable=names[2], return_labels=True)


@pytest.mark.parametrize("shape, words", [((100, 3), "transposed"), ((2, 100), "2 rows, but the training data had 3"),
                                          ((3, 80), None)])
def test_resize_hides_no_other_layout(daemon, shape, words):
    daemon.fit(matrices(12, 3, 100), **QUICK, resize="3,50")
    warnings = warnings_of(read(daemon, matrices(2, *shape)))
    assert words in warnings if words else "resize" not in warnings


@pytest.mark.parametrize("shape, axes", [("3,8,6", (0, 3, 1, 2)), ("8x6x3", (0, 1, 2, 3))])
def test_flat_rows_of_colour(daemon, shape, axes):
    pictures = pixels(12, 8, 6, 3)
    rows = pictures.transpose(axes).reshape(12, -1)
    assert daemon.fit(rows, name="m", method="auto", shape=shape)["input_shape"] == [8, 6, 3]
    assert inputs(daemon, rows) == inputs(daemon, pictures) == side_by_side(pictures).tolist()
    assert "colour was dropped" in warnings_of(daemon.fit(rows, **QUICK, shape=shape))


def test_dicom_and_old_matlab_files_are_named(daemon):
    old = io.BytesIO()
    scipy.io.savemat(old, {"X": matrices()[0]}, format="4")
    for body, words in ((b"II*\0" + bytes(124) + b"DICM" + bytes(40), "DICOM"), (old.getvalue(), "MATLAB v4")):
        assert words in refusal(daemon.call("POST", "/v1/models", body))
