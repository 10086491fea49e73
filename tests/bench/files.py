"""The benchmark's rows for archives of images."""

from __future__ import annotations

import io
import zipfile

import numpy as np
from PIL import Image

from tests.bench.report import compare, median_time, taking_turns
from tests.bench.samples import mosaics
from tests.support.daemon import Daemon
from tests.support.data import Array, fashion
from tests.support.files import image, zipped


def read_with_pillow(archive: bytes, mode: str, side: int) -> list[Array]:
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        return [np.asarray(Image.open(io.BytesIO(files.read(name))).convert(mode).resize((side, side), Image.BOX))
                for name in files.namelist()]


def in_two_folders(pictures: Array, kind: str) -> bytes:
    return zipped({f"{i % 2}/{i}.{kind}": image(picture, kind) for i, picture in enumerate(pictures)},
                  zipfile.ZIP_STORED)


def images(daemon: Daemon) -> None:
    def against_pillow(work: str, path: str, body: bytes, mode: str, side: int) -> None:
        times = taking_turns(lambda: median_time(lambda: daemon.call("POST", path, body).expect(200), 3),
                             lambda: median_time(lambda: read_with_pillow(body, mode, side), 1))
        compare(work, *times, "Pillow, reading only,")

    small = in_two_folders(fashion("t10k")[0], "PNG")
    large = in_two_folders(mosaics(120, 960, 1280).reshape(40, 3, 960, 1280).transpose(0, 2, 3, 1).copy(), "JPEG")
    daemon.fit(fashion()[0][:512], name="grey", dims=2, resize=28)
    against_pillow("Project a zip of 10,000 PNGs of 28x28", "/v1/models/grey/transform", small, "L", 28)
    against_pillow("Project a zip of 40 colour JPEGs of 960x1280, resized", "/v1/models/grey/transform", large, "L", 28)
    daemon.fit(large, name="colour", method="auto")
    against_pillow("`auto`: predict that zip of JPEGs", "/v1/models/colour/predict", large, "RGB", 40)
