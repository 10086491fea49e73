"""`make selection`: test accuracy of a fit given only labels and dims, beside the two untuned methods."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable

import numpy as np
from sklearn.datasets import load_digits

from tests.paper.experiments import accuracy
from tests.support.daemon import Client, Daemon, npy, npz
from tests.support.data import Labelled, checkerboards, fashion_classes

DRAWS, TEST_SIZE = 40, 1000
Draw = Callable[[np.random.Generator], tuple[Labelled, Labelled]]


def simulated(alpha: float, rng: np.random.Generator) -> tuple[Labelled, Labelled]:
    return checkerboards(100, alpha, rng), checkerboards(TEST_SIZE, alpha, rng)


def sampled(data: Labelled, size: int, rng: np.random.Generator) -> tuple[Labelled, Labelled]:
    """A training set with equal classes, and a test set from the rest."""
    images, labels = data
    classes = np.unique(labels)
    train = np.concatenate([rng.choice(np.flatnonzero(labels == label), size // len(classes), replace=False)
                            for label in classes])
    test = rng.permutation(np.setdiff1d(np.arange(len(labels)), train))[:TEST_SIZE]
    return (images[train], labels[train]), (images[test], labels[test])


def cases() -> list[tuple[str, Draw, int]]:
    digits = load_digits()
    real = [("Fashion-MNIST sandals and boots", fashion_classes("train"), 100, 2),
            ("Fashion-MNIST T-shirts and shirts", fashion_classes("train", (0, 6)), 100, 2),
            ("Fashion-MNIST pullovers and coats", fashion_classes("train", (2, 4)), 100, 2),
            ("Fashion-MNIST, ten classes", fashion_classes("train", tuple(range(10))), 600, 3),
            ("scikit-learn's 8x8 digits", (digits.images, digits.target), 300, 3)]
    simulations: list[tuple[str, Draw, int]] = [
        (f"Simulation, alpha {alpha:.3f}, 100", functools.partial(simulated, alpha), 2)
        for alpha in (0.125, 0.1, 0.075)]
    return simulations + [(f"{name}, {size}", functools.partial(sampled, data, size), dims)
                          for name, data, size, dims in real]


def compare(client: Client, draw: Draw, dims: int, seed: int) -> tuple[float, float, float]:
    """Tuned, 2d2pca, and MNPCA with the paper's defaults."""
    train, test = draw(np.random.default_rng([4, seed]))
    return (accuracy(client, npz(X=train[0], y=train[1]), train, test, dims=dims),
            accuracy(client, npy(train[0]), train, test, dims=dims, method="2d2pca"),
            accuracy(client, npy(train[0]), train, test, dims=dims))


def main() -> None:
    print("| Data, training size, output | With labels | Its worst draw | `2d2pca` | Default MNPCA |")
    print("| --- | --- | --- | --- | --- |")
    with Daemon() as daemon:
        for name, draw, dims in cases():
            if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
                continue
            scores = np.array([compare(daemon, draw, dims, seed) for seed in range(DRAWS)])
            tuned, linear, default = scores.mean(axis=0)
            print(f"| {name}, {dims}x{dims} | {tuned:.3f} | {scores[:, 0].min():.3f} | {linear:.3f} | {default:.3f} |",
                  flush=True)


if __name__ == "__main__":
    main()
