"""The sections of `make quality` whose fits get labels."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.decomposition import PCA, KernelPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from tests.quality.scoring import (CLASSIFIERS, Reducer, by_daemon, by_scikit_learn, classifier_scores, flat,
                                   print_by_set, print_heading, square_side)
from tests.quality.sets import LabelledSet
from tests.support.daemon import Daemon
from tests.support.data import Labelled

KERNEL_COMPONENTS = 200
FAMILIES = {"cells": ["cells"], "MNPCA": ["odd", "even", "left", "right"],
            "patches and lags": ["patch1", "patch3", "lag1", "lag4"]}


def kernel_pca_lda(train: Labelled) -> Any:
    """The best of four settings that were tried on these sets."""
    gamma = 0.5 / flat(train[0]).var(axis=0).sum()
    components = min(KERNEL_COMPONENTS, len(train[1]) // 3)
    return make_pipeline(KernelPCA(components, kernel="rbf", gamma=gamma, eigen_solver="dense"),
                         LinearDiscriminantAnalysis())


def tuned_svc_score(train: Labelled, test: Labelled) -> float:
    usual = 1 / flat(train[0]).var(axis=0).sum()
    search = GridSearchCV(SVC(), {"C": [1, 10, 100], "gamma": [usual / 4, usual, 4 * usual]}, cv=3)
    return float(search.fit(flat(train[0]), train[1]).score(flat(test[0]), test[1]))


def predicted_score(daemon: Daemon, test: Labelled) -> float:
    """Of the model fitted last."""
    return float((np.array(daemon.predict("scored", test[0])["labels"]) == test[1]).mean())


def score_draw(daemon: Daemon, train: Labelled, test: Labelled) -> list[float]:
    side = square_side(train)
    reducers: list[Callable[[], Reducer]] = [
        lambda: by_scikit_learn(PCA(min(side ** 2, len(train[1]), train[0][0].size), svd_solver="full"), train),
        lambda: by_scikit_learn(kernel_pca_lda(train), train),
        lambda: by_daemon(daemon, train, dims=side),
        lambda: by_daemon(daemon, train, method="mnda")]
    features = [float(np.mean(classifier_scores(make(), train, test))) for make in reducers]
    return [*features, tuned_svc_score(train, test), predicted_score(daemon, test)]


def table(daemon: Daemon, sets: list[LabelledSet]) -> None:
    print_heading("Set", "PCA", "Kernel PCA + LDA", "`mnpca`, tuned", "`mnda`", "Tuned RBF SVC", "`mnda`, `predict`")
    print_by_set(sets, lambda train, test: score_draw(daemon, train, test))


def classifiers(daemon: Daemon, sets: list[LabelledSet]) -> None:
    print_heading("`mnda` features", *CLASSIFIERS)
    print_by_set(sets, lambda train, test: classifier_scores(by_daemon(daemon, train, method="mnda"), train, test))


def views(daemon: Daemon, sets: list[LabelledSet]) -> None:
    def score_without(left_out: str, train: Labelled, test: Labelled) -> float:
        kept = [view for family, names in FAMILIES.items() if family != left_out for view in names]
        by_daemon(daemon, train, method="mnda", views=",".join(kept))
        return predicted_score(daemon, test)

    print_heading("`predict`", "All views", *(f"Without {family}" for family in FAMILIES))
    print_by_set(sets, lambda train, test: [score_without(family, train, test) for family in ("", *FAMILIES)])


def family(daemon: Daemon, sets: list[LabelledSet]) -> None:
    def score(method: str, train: Labelled, test: Labelled) -> float:
        dims = square_side(train) ** 2
        return float(np.mean(classifier_scores(by_daemon(daemon, train, method=method, dims=dims), train, test)))

    methods = ("kpca", "tkpca", "bk2dpca")
    print_heading("Features, tuned", *(f"`{method}`" for method in methods))
    print_by_set(sets, lambda train, test: [score(method, train, test) for method in methods])
