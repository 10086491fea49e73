"""The sections of `make quality` that score `method=auto` beyond classes: features, novelty and quantities."""

from __future__ import annotations

import numpy as np
from sklearn.cluster import KMeans
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score, r2_score, roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from tests.quality.scoring import Reducer, by_scikit_learn, flat, print_by_split, print_heading
from tests.quality.sets import LabelledSet, StoredSplit, splits_in
from tests.quality.unsupervised import FEATURES, without_labels
from tests.support.daemon import Daemon, npz
from tests.support.data import Array, Labelled

EMBEDDED, MOST_KNOWN, MOST_OTHERS, MOST_JUDGED, CLASSES_TRIED, LEAST_MEMBERS = 600, 1200, 400, 300, 3, 5


def first(count: int, labelled: Labelled) -> Labelled:
    return labelled[0][:count], labelled[1][:count]


def judged(reduce: Reducer, train: Labelled, test: Labelled) -> list[float]:
    known, unseen = reduce(train[0]), reduce(test[0])
    judges = KNeighborsClassifier(1), make_pipeline(StandardScaler(), LogisticRegression(max_iter=200))
    clusters = KMeans(len(set(train[1])), n_init=3, random_state=0).fit(known).predict(unseen)
    accuracies = [judge.fit(known, train[1]).score(unseen, test[1]) for judge in judges]
    return [*accuracies, adjusted_rand_score(test[1], clusters)]


def embedding(daemon: Daemon, _: list[LabelledSet]) -> None:
    def scores(split: StoredSplit) -> list[float]:
        train, test = first(EMBEDDED, split.train), first(EMBEDDED, split.test)
        pca = by_scikit_learn(PCA(FEATURES, svd_solver="full"), train)
        return judged(without_labels(daemon, train[0], method="auto"), train, test) + judged(pca, train, test)

    judges = ("nearest neighbour", "logistic regression", "k-means")
    print_heading("Set", *(f"{method}, {judge}" for method in ("`mvpca`", "PCA") for judge in judges))
    print_by_split(splits_in("images", "series"), scores)


def oddness(daemon: Daemon, known: Array, unseen: Array) -> tuple[list[Array], Array]:
    """By us, by the nearest neighbours and by an isolation forest; and our p-values."""
    daemon.fit(known, name="scored", method="auto")
    reply = daemon.call("POST", "/v1/models/scored/transform", unseen, return_novelty=True).expect(200).json()
    distances = NearestNeighbors(n_neighbors=3).fit(flat(known)).kneighbors(flat(unseen))[0].mean(axis=1)
    isolation = -IsolationForest(random_state=0).fit(flat(known)).score_samples(flat(unseen))
    return [np.array(reply["novelty"]), distances, isolation], np.array(reply["p_values"])


def novelty(daemon: Daemon, _: list[LabelledSet]) -> None:
    def trial(known: Array, unseen: Array, is_new: Array) -> list[float]:
        scores, p_values = oddness(daemon, known, unseen)
        return [*(roc_auc_score(is_new, each) for each in scores), float((p_values[~is_new] < 0.05).mean())]

    def scores(split: StoredSplit) -> list[float]:
        (known, labels), (unseen, truths) = first(MOST_KNOWN, split.train), first(MOST_JUDGED, split.test)
        tried = [label for label in np.unique(truths) if (labels == label).sum() >= LEAST_MEMBERS][:CLASSES_TRIED]
        return list(np.mean([trial(known[labels == label], unseen, truths != label)
                             + trial(known[labels != label][:MOST_OTHERS], unseen, truths == label)
                             for label in tried], axis=0))

    columns = ("`auto`", "3 nearest neighbours", "isolation forest", "false alarms")
    print_heading("Set", *(f"{known}: {column}" for known in ("One class", "All but one") for column in columns))
    print_by_split(splits_in("images", "series"), scores)


def quantities(daemon: Daemon, _: list[LabelledSet]) -> None:
    def scores(split: StoredSplit) -> list[float]:
        (known, targets), (unseen, truths) = split.train, split.test
        groups = {} if split.groups is None else {"groups": split.groups}
        model = daemon.fit(npz(X=known, targets=targets, **groups), name="scored", method="auto")
        reply = daemon.predict("scored", unseen)
        low, high = np.transpose(reply["intervals"])
        search = GridSearchCV(SVR(), {"C": [1, 10, 100], "epsilon": [0.01, 0.1]}, cv=3)
        svr = TransformedTargetRegressor(make_pipeline(StandardScaler(), search), transformer=StandardScaler())
        return [r2_score(truths, reply["values"]), svr.fit(flat(known), targets).score(flat(unseen), truths),
                model["held_out"]["r2"], float(((low <= truths) & (truths <= high)).mean())]

    print_heading("Set", "`auto`, R²", "Tuned SVR, R²", "Held-out R²", "Coverage of 90% intervals")
    print_by_split(splits_in("quantities"), scores)
