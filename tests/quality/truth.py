"""The sections of `make quality` that check what a model says of itself, on every set under DATA."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests.quality.scoring import print_heading, print_row
from tests.quality.sets import LabelledSet
from tests.support.daemon import Daemon, npz
from tests.support.data import Array, Labelled

LEAST_TRAINED, SINGLES, BATCH = 200, 200, 32
FACTORS = (9.81, 1 / 255)


def stored_sets() -> Iterator[tuple[str, Labelled, Labelled | None]]:
    """Each set of classes with its stored test part, if it has one. Colour is stacked."""
    def stacked(matrices: Array) -> Array:
        return np.concatenate(np.moveaxis(matrices, 3, 0), axis=2) if matrices.ndim == 4 else matrices

    folder = os.environ.get("DATA")
    for path in sorted(Path(folder).rglob("*.npz")) if folder else []:
        with np.load(path) as arrays:
            if "y" in arrays and path.parent.name not in ("quantities", "faults"):
                test = (stacked(arrays["X_test"]), arrays["y_test"]) if "X_test" in arrays else None
                yield path.stem, (stacked(arrays["X"]), arrays["y"].ravel()), test


def random_split(train: Labelled, test: Labelled | None) -> tuple[Labelled, Labelled]:
    """Of all the set's matrices, with as many to train on as the stored split has, or else half."""
    matrices, labels = train if test is None else map(np.concatenate, zip(train, test))
    count = len(labels) // 2 if test is None else len(train[1])
    known, unseen = np.split(np.random.default_rng(0).permutation(len(labels)), [count])
    return (matrices[known], labels[known]), (matrices[unseen], labels[unseen])


def gaps(daemon: Daemon, train: Labelled, test: Labelled) -> list[float]:
    """Of `held_out` and of the mean confidence from the test accuracy, and whether the interval holds that."""
    held_out = daemon.fit(npz(X=train[0], y=train[1]), name="scored", method="mnda")["held_out"]
    reply = daemon.predict("scored", test[0])
    real = np.mean(np.array(reply["labels"]) == test[1])
    low, high = held_out["interval"]
    return [held_out["accuracy"] - real, np.max(reply["probabilities"], axis=1).mean() - real, low <= real <= high]


def honesty(daemon: Daemon, _: list[LabelledSet]) -> None:
    found: dict[str, list[list[float]]] = {"Random": [], "Stored": []}
    for _name, train, test in stored_sets():
        known, unseen = random_split(train, test)
        if len(known[1]) >= LEAST_TRAINED:
            found["Random"].append(gaps(daemon, known, unseen))
            found["Stored"] += [gaps(daemon, train, test)] if test else []
    print_heading("Splits", "`held_out`: mean gap", "Median size", "Largest", "Confidence: mean gap", "Median size",
                  "Largest", "Inside `interval`")
    for kind, rows in found.items():
        if rows:
            *columns, inside = np.transpose(rows)
            figures = [figure for gap in columns for figure in (gap.mean(), np.median(abs(gap)), abs(gap).max())]
            print_row(f"{kind}, {len(rows)} sets", [*figures, inside.mean()])


def alarms(daemon: Daemon, _: list[LabelledSet]) -> None:
    def rate(requests: list[Array]) -> float:
        replies = [daemon.call("POST", "/v1/models/scored/transform", body).expect(200) for body in requests]
        return float(np.mean(["unlike" in reply.headers.get("MNPCA-Warning", "") for reply in replies]))

    rows = []
    for _name, train, test in stored_sets():
        train, (unseen, labels) = (train, test) if test else random_split(train, None)
        daemon.fit(train[0], name="scored", method="2d2pca", dims=1)
        mixed = unseen[np.random.default_rng(0).permutation(len(unseen))]
        singles = [matrix[None] for matrix in mixed[:SINGLES]]
        batches = np.array_split(mixed, max(1, len(mixed) // BATCH))
        rows.append([rate(singles), rate(batches), rate([unseen[labels == label] for label in np.unique(labels)]),
                     *(rate([factor * batch.astype(float) for batch in batches]) for factor in FACTORS)])
    if rows:
        print_heading("Share that draws a warning", "Single matrices", f"Batches of {BATCH}", "Batches of one class",
                      "Batches times 9.81", "Batches over 255")
        print_row(f"Mean of {len(rows)} sets", np.mean(rows, axis=0))
        print_row("Worst set", [*np.max(rows, axis=0)[:3], *np.min(rows, axis=0)[3:]])
