"""The sections of `make quality` that score `method=auto` with labels."""

from __future__ import annotations

import time

import numpy as np

from tests.quality.scoring import by_daemon, classifier_scores, print_by_set, print_by_split, print_heading
from tests.quality.sets import LabelledSet, StoredSplit, splits_in
from tests.quality.supervised import predicted_score
from tests.support.daemon import Daemon
from tests.support.data import Labelled, fashion


def auto(daemon: Daemon, sets: list[LabelledSet]) -> None:
    def scores(train: Labelled, test: Labelled) -> list[float]:
        features = np.mean(classifier_scores(by_daemon(daemon, train, method="auto"), train, test))
        return [float(features), predicted_score(daemon, test)]

    print_heading("Set", "`auto`", "`auto`, `predict`")
    print_by_set(sets, scores)


def field(daemon: Daemon, _: list[LabelledSet]) -> None:
    def score(split: StoredSplit, method: str) -> float:
        by_daemon(daemon, split.train, method=method, channels="stack" if method == "mnda" else "keep")
        return predicted_score(daemon, split.test)

    for folder in ("ucr", "series", "images"):
        print_heading(f"`{folder}`", "`mnda`", "`auto`")
        print_by_split(splits_in(folder), lambda split: [score(split, method) for method in ("mnda", "auto")])


def large(daemon: Daemon, _: list[LabelledSet]) -> None:
    print_heading("All of Fashion-MNIST", "`landmarks`", "`predict`", "Fit, seconds", "Model, MB")
    for method, count in (("mnda", 1024), ("mnda", 2048), ("mnda", 4096), ("auto", 2048), ("auto", 4096)):
        started = time.perf_counter()
        by_daemon(daemon, fashion(), method=method, landmarks=count)
        seconds = time.perf_counter() - started
        megabytes = daemon.call("GET", "/v1/models/scored").json()["memory_bytes"] / 1e6
        score = predicted_score(daemon, fashion("t10k"))
        print(f"| `{method}` | {count:,} | {score:.3f} | {seconds:.1f} | {megabytes:.0f} |", flush=True)
