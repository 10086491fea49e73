"""The data that the demo, benchmarks and experiments use, and their classifier."""

from __future__ import annotations

import functools
import gzip
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FASHION = Path("/usr/share/datasets/fashion-mnist")
SANDAL, ANKLE_BOOT = 5, 9
Labelled = tuple[Array, Array]


@functools.cache
def fashion(part: str = "train") -> Labelled:
    """Fashion-MNIST (Zalando Research), from Debian's dataset-fashion-mnist: "train" or "t10k"."""
    images = gzip.decompress((FASHION / f"{part}-images-idx3-ubyte.gz").read_bytes())
    labels = gzip.decompress((FASHION / f"{part}-labels-idx1-ubyte.gz").read_bytes())
    return np.frombuffer(images, np.uint8, offset=16).reshape(-1, 28, 28), np.frombuffer(labels, np.uint8, offset=8)


@functools.cache
def fashion_classes(part: str, classes: tuple[int, ...] = (SANDAL, ANKLE_BOOT)) -> Labelled:
    images, labels = fashion(part)
    chosen = np.isin(labels, classes)
    return images[chosen], labels[chosen]


def checkerboards(count: int, alpha: float, rng: np.random.Generator) -> Labelled:
    """The paper's simulation: 10 x 10 images of two classes that differ slightly in frequency."""
    labels = np.arange(count) % 2
    frequency = np.where(labels, 1 + alpha, 1 - alpha)[:, None, None]
    waves = np.cos(frequency * (rng.uniform(-np.pi, np.pi, (count, 4, 1)) - np.pi + np.arange(10) * np.pi / 5))
    return np.einsum("nki,nkj->nij", waves[:, ::2], waves[:, 1::2]), labels


def qda_accuracy(train: Labelled, test: Labelled) -> float:
    """Textbook QDA on flattened features, independent of the daemon's own."""
    x, unseen = (features.reshape(len(features), -1) for features in (train[0], test[0]))
    classes, scores = np.unique(train[1]), []
    for label in classes:
        # Each class on its own scale: a narrow kernel can leave one class many orders below another.
        members = x[train[1] == label]
        spread = np.maximum(members.std(axis=0), 1e-100)
        scaled, offsets = ((features - members.mean(axis=0)) / spread for features in (members, unseen))
        correlation = scaled.T @ scaled / (len(members) - 1) + 1e-12 * np.eye(x.shape[1])
        distances = (offsets * np.linalg.solve(correlation, offsets.T).T).sum(axis=1)
        log_volume = np.linalg.slogdet(correlation)[1] + 2 * np.log(spread).sum()
        scores.append(2 * np.log(len(members)) - log_volume - distances)
    return float((classes[np.argmax(scores, axis=0)] == test[1]).mean())
