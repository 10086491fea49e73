"""The benchmark's rows for method=auto."""

from __future__ import annotations

import importlib
import importlib.util
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from tests.bench.load import wrk
from tests.bench.report import compare, cost, duration, median_time, memory_beyond, slow_down, taking_turns
from tests.bench.samples import colour_images, series
from tests.bench.sketch import Sketch
from tests.support.daemon import Daemon, npy, npz
from tests.support.data import Array, Labelled, fashion

TRAINED, PREDICTED = 1200, 1000


def small_network() -> Callable[[Array], object]:
    """Three convolutions in PyTorch. Untrained, which takes as long, and in the layout that it runs fastest."""
    torch = importlib.import_module("torch")
    nn, layers = torch.nn, []
    for before, after in ((3, 32), (32, 64), (64, 128)):
        layers += [nn.Conv2d(before, after, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2)]
    network = nn.Sequential(*layers, nn.Flatten(), nn.Linear(128 * 4 * 4, 10)).eval()
    network = network.to(memory_format=torch.channels_last)

    def predict(images: Array) -> object:
        with torch.no_grad():
            return [network(batch.permute(0, 3, 1, 2) / 255).argmax(1) for batch in torch.tensor(images).split(64)]

    return predict


def product_flops(bases: dict[str, Any], shape: tuple[int, ...]) -> float:
    """Of one matrix's products with the model's dictionaries, axes and landmarks, which no tuning can spare."""
    def with_dictionary(dictionary: dict[str, Any]) -> int:
        return int(np.size(dictionary["whitener"]) + np.size(dictionary["atoms"]))

    views = bases["views"]
    products = sum(np.size(term.get("axes", [])) + np.size(term["landmarks"]) for term in bases["terms"])
    if "motif" in views:
        products += shape[-1] * sum(map(with_dictionary, views["motif"]["dictionaries"]))
    if "layers" in views:
        layers, places = views["layers"], (shape[0] - 2) * (shape[1] - 2)
        products += places * with_dictionary(layers["lower"])
        if "upper" in layers:
            products += places // 4 * (np.size(layers["axes"]) + with_dictionary(layers["upper"]))
    return 2 * float(products)


def against_the_floor(work: str, seconds: float, flops: float) -> None:
    square = np.ones((2000, 2000), np.float32)
    peak = 2 * 2000 ** 3 / median_time(lambda: square @ square, 7)
    cost(work, duration(seconds), f"{flops / 1e9:.0f} Gflop at {peak / 1e9:.0f} Gflop/s: {duration(flops / peak)}",
         f"{seconds * peak / flops:.1f}x the floor")


def against_the_sketch(daemon: Daemon, kind: str, data: Labelled) -> None:
    matrices, labels = data[0][:TRAINED], data[1][:TRAINED]
    unseen, truth = data[0][TRAINED:], data[1][TRAINED:]
    training, body, path = npz(X=matrices, y=labels), npy(unseen), "/v1/models/auto/predict"
    peers: list[Sketch] = []
    compare(f"`auto`: fit {TRAINED:,} {kind}",
            *taking_turns(lambda: median_time(lambda: daemon.fit(training, name="auto", method="auto"), 1),
                          lambda: median_time(lambda: peers.append(Sketch(matrices, labels)), 1)), "sketch")

    def time_batch() -> float:
        return median_time(lambda: daemon.call("POST", path, body).expect(200), 5)

    right = [np.mean(found == truth) for found in (daemon.predict("auto", body)["labels"], peers[0].predict(unseen))]
    work = f"`auto`: predict {PREDICTED:,} {kind}"
    ours, theirs = taking_turns(time_batch, lambda: median_time(lambda: peers[0].predict(unseen), 1))
    compare(f"{work} (accuracy {right[0]:.3f} against {right[1]:.3f})", ours, theirs, "sketch")
    if unseen.ndim == 4 and importlib.util.find_spec("torch"):
        network = small_network()
        compare("The same", *taking_turns(time_batch, lambda: median_time(lambda: network(unseen), 3)), "CNN")
    bases = daemon.call("GET", "/v1/models/auto/bases").expect(200).json()
    against_the_floor(work, ours, PREDICTED * product_flops(bases, unseen.shape[1:]))

    one = json.dumps({"matrices": unseen[:1].tolist()})
    compare("`auto`: predict one of them, JSON, wrk, 1 connection",
            *taking_turns(lambda: 1 / wrk(daemon, path, one, 1, 2).per_second,
                          lambda: median_time(lambda: peers[0].predict(unseen[:1]), 101)), "sketch")


def auto(daemon: Daemon) -> None:
    against_the_sketch(daemon, "colour images of 32x32", colour_images(TRAINED + PREDICTED))
    against_the_sketch(daemon, "series of 6x128", series(TRAINED + PREDICTED, 6, 128))


def scale(daemon: Daemon) -> None:
    def time_fit(body: bytes, method: str) -> float:
        return median_time(lambda: daemon.fit(body, name="large", method=method), 1)

    images = npz(X=fashion()[0], y=fashion()[1])
    ours = time_fit(images, "auto")
    memory_beyond("`auto`: peak memory of a fit of 60,000", daemon.memory("VmHWM"), images)
    slow_down("`auto`: fit 60,000", ours, time_fit(images, "mnda"), "`mnda`")
    values, labels = series(600000, 2, 16)
    slow_down("`auto`: fit 600,000 series of 2x16", time_fit(npz(X=values, y=labels), "auto"),
              time_fit(npz(X=values[:60000], y=labels[:60000]), "auto"), "60,000:")
