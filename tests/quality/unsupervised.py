"""The sections of `make quality` whose fits get no labels: general-purpose features, and the way back."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.decomposition import PCA, KernelPCA
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier

from tests.quality.scoring import Reducer, by_scikit_learn, flat, print_by_set, print_heading
from tests.quality.sets import LabelledSet
from tests.support.daemon import Daemon
from tests.support.data import Array, Labelled

FEATURES, MOST_LEFT_OUT = 16, 5
Options = dict[str, Any]
INVERTED: dict[str, Options] = {
    "`preset=faithful`": {"preset": "faithful"},
    **{f"`{method}`": {"method": method, "dims": FEATURES} for method in ("kpca", "tkpca", "bk2dpca")}}
COMPARED: dict[str, Options] = {"The defaults": {}, "`dims=4`": {"dims": 4}, **INVERTED,
                                "`mvpca`": {"method": "mvpca"}}
Errors = Callable[[Array], Array]


def without_labels(daemon: Daemon, matrices: Array, **options: Any) -> Reducer:
    daemon.fit(matrices, name="scored", **options)
    return lambda others: daemon.transform("scored", others, flatten=True)


def neighbour_score(reduce: Reducer, train: Labelled, test: Labelled) -> float:
    return float(KNeighborsClassifier(1).fit(reduce(train[0]), train[1]).score(reduce(test[0]), test[1]))


def unlabelled(daemon: Daemon, sets: list[LabelledSet]) -> None:
    def scores(train: Labelled, test: Labelled) -> list[float]:
        ours = [neighbour_score(without_labels(daemon, train[0], **options), train, test)
                for options in COMPARED.values()]
        return [*ours, neighbour_score(by_scikit_learn(PCA(FEATURES, svd_solver="full"), train), train, test)]

    print_heading("Nearest neighbour, fitted without labels", *COMPARED, "PCA")
    print_by_set(sets, scores)


def relative_errors(model: Any, rows: Array) -> Array:
    residuals = rows - model.inverse_transform(model.transform(rows))
    return np.asarray(np.linalg.norm(residuals, axis=1) / np.linalg.norm(rows, axis=1))


def kernel_pca_errors(matrices: Array) -> Errors:
    """Its inverse uses the inputs' bandwidth on the features and has no intercept, so it gets centred rows of
    unit variance, and its ridge is cross-validated."""
    rows = flat(matrices)
    mean, spread = rows.mean(axis=0), np.sqrt(rows.var(axis=0).sum())
    model = KernelPCA(FEATURES, kernel="rbf", gamma=0.25, fit_inverse_transform=True, eigen_solver="dense")
    search = GridSearchCV(model, {"alpha": [1e-4, 1e-3, 1e-2, 0.1]}, cv=3,
                          scoring=lambda fitted, held_out: -relative_errors(fitted, held_out).mean())
    best = search.fit((rows - mean) / spread).best_estimator_

    def errors(others: Array) -> Array:
        centred = (flat(others) - mean) / spread
        distances = relative_errors(best, centred) * np.linalg.norm(centred, axis=1) * spread
        return np.asarray(distances / np.linalg.norm(flat(others), axis=1))
    return errors


def all_errors(daemon: Daemon, train: Array, test: Array) -> list[Array]:
    """For each method, each test matrix's relative reconstruction error."""
    errors = [relative_errors(PCA(FEATURES, svd_solver="full").fit(flat(train)), flat(test)),
              kernel_pca_errors(train)(test)]
    rows = min(4, train.shape[1])
    for options in ({"method": "2d2pca", "dims": f"{rows},{FEATURES // rows}"}, *INVERTED.values()):
        daemon.fit(train, name="scored", invertible=True, **options)
        errors.append(daemon.reconstruction_errors("scored", test))
    return errors


def reconstruction(daemon: Daemon, sets: list[LabelledSet]) -> None:
    print_heading("Held-out reconstruction error", "PCA", "KernelPCA", "`2d2pca`", *INVERTED)
    print_by_set(sets, lambda train, test: [float(each.mean()) for each in all_errors(daemon, train[0], test[0])])


def odd_by_error(daemon: Daemon, sets: list[LabelledSet]) -> None:
    def areas(train: Labelled, test: Labelled) -> list[float]:
        by_class = [[roc_auc_score(test[1] == label, errors)
                     for errors in all_errors(daemon, train[0][train[1] != label], test[0])]
                    for label in np.unique(train[1])[:MOST_LEFT_OUT]]
        return list(np.mean(by_class, axis=0))

    print_heading("Spotting a class left out, ROC area", "PCA", "KernelPCA", "`2d2pca`", *INVERTED)
    print_by_set([each for each in sets if len(np.unique(each.labels)) > 2], areas, draws=1)
