"""The labelled sets that `make quality` scores, and how they are split."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from tests.support.data import Array, Labelled, checkerboards, fashion, fashion_classes

MOST_TRAINED, FEW_TRAINED, MOST_TESTED = 500, 100, 600


@dataclass
class LabelledSet:
    name: str
    matrices: Array
    labels: Array
    most_trained: int = MOST_TRAINED

    @property
    def is_from_the_paper(self) -> bool:
        return self.most_trained == FEW_TRAINED

    def split(self, draw: int) -> tuple[Labelled, Labelled]:
        """A stratified half to train on, within the limits, and some of the rest to test on."""
        trained = min(self.most_trained, len(self.labels) // 2)
        tested = min(MOST_TESTED, len(self.labels) - trained)
        train, test = train_test_split(np.arange(len(self.labels)), train_size=trained, test_size=tested,
                                       stratify=self.labels, random_state=draw)
        return (self.matrices[train], self.labels[train]), (self.matrices[test], self.labels[test])


@dataclass
class StoredSplit:
    name: str
    train: Labelled
    test: Labelled
    groups: Array | None


def splits_in(*folders: str) -> Iterator[StoredSplit]:
    """From these folders of DATA, each .npz with X, y, X_test and y_test, and perhaps groups."""
    root = os.environ.get("DATA")
    for path in (path for folder in folders if root for path in sorted(Path(root, folder).glob("*.npz"))):
        with np.load(path) as arrays:
            yield StoredSplit(path.stem, (arrays["X"], arrays["y"]), (arrays["X_test"], arrays["y_test"]),
                              arrays.get("groups"))


def read_set(path: Path) -> LabelledSet:
    with np.load(path) as arrays:
        for matrices, labels in (("X", "y"), ("matrices", "labels")):
            if matrices in arrays and labels in arrays:
                return LabelledSet(path.stem, arrays[matrices], arrays[labels].ravel())
        raise SystemExit(f"{path} holds {', '.join(arrays)}; expected X and y, or matrices and labels")


def all_sets(folder: str) -> Iterator[LabelledSet]:
    """Those that come with Debian, then each .npz of the folder, if one is named."""
    files = sorted(Path(folder).glob("*.npz")) if folder else []
    if folder and not files:
        raise SystemExit(f"DATA is {folder}, which holds no .npz file")
    yield LabelledSet("Simulation, alpha 0.1", *checkerboards(1000, 0.1, np.random.default_rng(0)), FEW_TRAINED)
    yield LabelledSet("Sandals and boots", *fashion_classes("train"), FEW_TRAINED)
    yield LabelledSet("Fashion-MNIST, ten", *fashion())
    digits = load_digits()
    yield LabelledSet("digits", digits.images, digits.target)
    yield from map(read_set, files)
