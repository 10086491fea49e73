"""What the sections of `make quality` share: reducers, scores and tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from tests.quality.sets import LabelledSet, StoredSplit
from tests.support.daemon import Daemon, npz
from tests.support.data import Array, Labelled

DRAWS = 3
CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "Logistic regression": lambda: make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)),
    "3 nearest neighbours": lambda: KNeighborsClassifier(3),
    "SVC": SVC,
    "Forest": lambda: RandomForestClassifier(30, random_state=0),
}
Reducer = Callable[[Array], Array]


def flat(matrices: Array) -> Array:
    return matrices.reshape(len(matrices), -1).astype(float)


def square_side(train: Labelled) -> int:
    """Of the smallest square, from 2 x 2 to 6 x 6, with a feature for each class but one."""
    return min(6, max(2, math.ceil(math.sqrt(len(np.unique(train[1])) - 1))))


def by_scikit_learn(model: Any, train: Labelled) -> Reducer:
    model.fit(flat(train[0]), train[1])
    return lambda matrices: np.asarray(model.transform(flat(matrices)))


def by_daemon(daemon: Daemon, train: Labelled, **options: Any) -> Reducer:
    daemon.fit(npz(X=train[0], y=train[1]), name="scored", **options)
    return lambda matrices: daemon.transform("scored", matrices, flatten=True)


def classifier_scores(reduce: Reducer, train: Labelled, test: Labelled) -> list[float]:
    known, unseen = reduce(train[0]), reduce(test[0])
    return [make().fit(known, train[1]).score(unseen, test[1]) for make in CLASSIFIERS.values()]


def print_heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")


def print_row(name: str, scores: Sequence[float] | Array) -> None:
    print(f"| {name} | {' | '.join(f'{score:.3f}' for score in scores)} |", flush=True)


def print_by_set(sets: list[LabelledSet], score: Callable[[Labelled, Labelled], list[float]],
                 draws: int = DRAWS) -> None:
    others = []
    for each in sets:
        scores = np.mean([score(*each.split(draw)) for draw in range(draws)], axis=0)
        print_row(each.name, scores)
        if not each.is_from_the_paper:
            others.append(scores)
    if others:
        print_row(f"Mean of the last {len(others)}", np.mean(others, axis=0))


def print_by_split(splits: Iterator[StoredSplit], score: Callable[[StoredSplit], list[float]]) -> None:
    rows = []
    for split in splits:
        rows.append(score(split))
        print_row(split.name, rows[-1])
    if rows:
        print_row(f"Mean of {len(rows)}", np.mean(rows, axis=0))
