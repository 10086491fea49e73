"""`make bench`: the daemon, always through HTTP, against peers on the same cores. Prints Markdown tables.

Name some of the sections as arguments to run only those.
"""

from __future__ import annotations

import json
import re
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import numpy as np
from sklearn.decomposition import KernelPCA
from threadpoolctl import threadpool_info, threadpool_limits

from tests.bench import accurate, files
from tests.bench.baseline import Baseline
from tests.bench.discriminant import Discriminant
from tests.bench.load import baseline_server, wrk
from tests.bench.report import (compare, cost, duration, median_time, memory_beyond, print_tables, slow_down, speed_up,
                                taking_turns)
from tests.bench.samples import mosaics
from tests.support.daemon import BUILD, Daemon, npy, npz
from tests.support.data import Array, checkerboards, fashion, fashion_classes


def cpu_ticks() -> Array:
    """Time spent working, and time that a hypervisor gave to other guests instead."""
    user, nice, system, _, _, irq, softirq, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return np.array([user + nice + system + irq + softirq, stolen])


def projection_times(daemon: Daemon, train: Array, batch: Array, rank: int = 2) -> tuple[float, float]:
    """Both sides get the same basis, and must agree before their times count."""
    daemon.fit(train, name="batch", dims=2, rank=rank)
    peer, floats, body = Baseline(train.astype(float), rank=rank), batch.astype(float), npy(batch)
    expected = np.abs(peer.transform(floats[:64]))
    np.testing.assert_allclose(np.abs(daemon.transform("batch", batch[:64])), expected, atol=1e-8 * expected.max())
    return median_time(lambda: daemon.transform("batch", body), 11), median_time(lambda: peer.transform(floats), 3)


def batch(daemon: Daemon) -> None:
    train, unseen = fashion()[0][:512], fashion("t10k")[0]
    ours, peer = projection_times(daemon, train, unseen)
    compare("Project 10,000 images, uint8 `.npy`", ours, peer)
    kernel_pca = KernelPCA(4, kernel="rbf").fit(train.reshape(512, -1) / 255)
    flat = unseen.reshape(len(unseen), -1) / 255
    compare("The same", ours, median_time(lambda: kernel_pca.transform(flat), 5), "KernelPCA")


def shapes(daemon: Daemon) -> None:
    rng = np.random.default_rng(0)
    cases = [("", checkerboards(10512, 0.125, rng)[0], 2), ("", mosaics(10512, 40, 61), 2),
             ("", mosaics(1512, 64, 256), 2), ("", mosaics(712, 256, 256), 2),
             ("noise", rng.normal(size=(712, 256, 256)), 2),
             ("rank", fashion()[0][:10512], 8)]
    for kind, matrices, rank in cases:
        count, rows, cols = matrices[512:].shape
        detail = {"noise": ", pure noise", "rank": f", rank {rank}"}.get(kind, "")
        compare(f"Project {count:,} of {rows}x{cols}{detail}",
                *projection_times(daemon, matrices[:512], matrices[512:], rank))


def floor(_: Daemon) -> None:
    """One core against the flops it cannot avoid, at the rate that core reaches in DGEMM."""
    size, basis, rank, terms = 28, 512, 2, 10
    flops = size ** 3 * (1 + 4 / 3) + 2 * rank * basis * 2 * (size + terms + 2)
    square = np.ones((1500, 1500))
    with threadpool_limits(1):
        peak = 2 * 1500 ** 3 / median_time(lambda: square @ square, 5)
    body = npy(fashion("t10k")[0])
    with Daemon("--threads", 1) as single:
        single.fit(fashion()[0][:basis], name="one", dims=2)
        ours = median_time(lambda: single.transform("one", body), 11) / 10000
    cost("One image on one core, in a batch", f"{ours * 1e6:.1f} µs",
         f"{flops / 1e3:.0f} kflop at {peak / 1e9:.0f} Gflop/s: {flops / peak * 1e6:.1f} µs",
         f"{ours * peak / flops:.1f}x the floor")


def single(daemon: Daemon) -> None:
    train = {"name": "one", "dims": [2, 2], "matrices": fashion()[0][:512].tolist()}
    path, body = "/v1/models/one/transform", json.dumps({"matrices": fashion("t10k")[0][:1].tolist()})
    daemon.fit(train)
    with baseline_server() as peer:
        peer.fit(train)
        ours, theirs = taking_turns(lambda: wrk(daemon, path, body, 16).per_second,
                                    lambda: wrk(peer, path, body, 16).per_second)
    speed_up("One image a request, JSON, wrk, 16 connections", f"{ours:,.0f}/s", f"baseline {theirs:,.0f}/s",
             ours / theirs)

    large, enough = npy(fashion()[0]), Event()

    def keep_fitting() -> None:
        while not enough.is_set():
            daemon.fit(large, name="large", dims=2)

    for connections in (1, 16):
        idle = statistics.median(wrk(daemon, path, body, connections).p99_ms for _ in range(3))
        enough.clear()
        with ThreadPoolExecutor() as background:
            fitting = background.submit(keep_fitting)
            try:
                busy = statistics.median(wrk(daemon, path, body, connections).p99_ms for _ in range(3))
            finally:
                enough.set()
            fitting.result()
        slow_down(f"p99 of single requests during fits of 60,000, {connections} at a time", busy / 1e3, idle / 1e3,
                  "idle")


def exact(daemon: Daemon) -> None:
    images = fashion()[0][:2000]
    body, floats = npy(images), images.astype(float)
    compare("Exact fit, n = 2,000, `max_basis=all`",
            *taking_turns(lambda: median_time(lambda: daemon.fit(body, dims=2, max_basis="all"), 1),
                          lambda: median_time(lambda: Baseline(floats, max_basis=2000), 1)))


def large(daemon: Daemon) -> None:
    images = fashion()[0]
    body, tenth, floats = npy(images), npy(images[:6000]), images.astype(float)
    ours, peer = taking_turns(lambda: median_time(lambda: daemon.fit(body, dims=2), 1),
                              lambda: median_time(lambda: Baseline(floats), 1))
    compare("Fit, n = 60,000", ours, peer)
    small = median_time(lambda: daemon.fit(tenth, dims=2), 9)
    slow_down("Fit, n = 60,000", ours, small, "n = 6,000:")


def memory(_: Daemon) -> None:
    images = fashion()[0]
    scaled = b"[" + b",".join(json.dumps((image / 255).tolist()).encode() for image in images) + b"]"
    for name, body in (("uint8 `.npy`", npy(images)), ("JSON fractions", scaled)):
        with Daemon() as fresh:
            fresh.fit(body, dims=2)
            memory_beyond(f"Peak memory of that fit, {name}", fresh.memory("VmHWM"), body)


def parsing(daemon: Daemon) -> None:
    matrices = np.random.default_rng(0).uniform(0.1, 1, (4000, 28, 28))
    line = "[" + ",".join(["%.17g"] * 28) + "]"
    pattern = "[" + ",".join([line] * 28) + "]"
    body = ('{"matrices":[' + ",".join(pattern % tuple(m.ravel()) for m in matrices) + "]}").encode()
    daemon.fit(matrices[:512], name="text", dims=2)
    ours = len(body) / 1e6 / median_time(lambda: daemon.call("POST", "/v1/models/text/transform", body).expect(200), 7)
    with tempfile.NamedTemporaryFile() as file:
        file.write(body)
        file.flush()
        peer = len(body) / 1e6 / statistics.median(
            float(subprocess.check_output([BUILD / "tests/bench/jansson_peer", file.name])) for _ in range(3))
    speed_up("JSON batch of 17-digit numbers, projection included", f"{ours:.0f} MB/s", f"jansson {peer:.0f} MB/s",
             ours / peer)


def tuning(daemon: Daemon) -> None:
    images, labels = fashion_classes("train")
    few = npz(X=images[:100], y=labels[:100])
    ours = median_time(lambda: daemon.fit(few), 5)
    cost("Tuned fit, 100 images, everything open", duration(ours))
    every, plain_body = npz(X=fashion()[0], y=fashion()[1]), npy(fashion()[0])
    ours, plain = median_time(lambda: daemon.fit(every), 3), median_time(lambda: daemon.fit(plain_body), 3)
    slow_down("Tuned fit, 60,000 images, everything open", ours, plain, "plain fit")


def supervised(daemon: Daemon) -> None:
    (images, labels), (unseen, truth) = fashion(), fashion("t10k")
    few, every, body = npz(X=images[:500], y=labels[:500]), npz(X=images, y=labels), npy(unseen)
    ours = median_time(lambda: daemon.fit(few, method="mnda"), 5)
    cost("`mnda`: fit, n = 500", duration(ours))
    ours = median_time(lambda: daemon.fit(every, name="classifier", method="mnda"), 3)
    memory_beyond("`mnda`: peak memory of a fit of 60,000", daemon.memory("VmHWM"), every)
    peers: list[Discriminant] = []
    floats = images.astype(float)
    theirs = median_time(lambda: peers.append(Discriminant(floats, labels, 2048)), 1)
    compare("`mnda`: fit, n = 60,000", ours, theirs)

    path, floats = "/v1/models/classifier/predict", unseen.astype(float)
    accuracies = [np.mean(found == truth) for found in (daemon.predict("classifier", body)["labels"],
                                                        peers[0].predict(floats))]
    compare(f"`mnda`: predict 10,000 (accuracy {accuracies[0]:.3f} against {accuracies[1]:.3f})",
            median_time(lambda: daemon.call("POST", path, body).expect(200), 7),
            median_time(lambda: peers[0].predict(floats), 3))
    one = json.dumps({"matrices": unseen[:1].tolist()})
    compare("`mnda`: predict one, JSON, wrk, 1 connection",
            *taking_turns(lambda: 1 / wrk(daemon, path, one, 1).per_second,
                          lambda: median_time(lambda: peers[0].predict(floats[:1]), 101)))


SECTIONS = {section.__name__: section
            for section in (batch, single, exact, large, memory, parsing, shapes, floor, tuning, supervised,
                            accurate.auto, accurate.scale, files.images)}


def main() -> None:
    chosen = [SECTIONS[name] for name in sys.argv[1:] or SECTIONS]
    before = cpu_ticks()
    for section in chosen:
        with Daemon() as daemon:
            section(daemon)
            kernels = re.findall(r'blas\W+(\w+)', daemon.log())[0]
    worked, stolen = cpu_ticks() - before
    print_tables()
    print(f"OpenBLAS kernels: {kernels} in mnpcad, {threadpool_info()[0].get('architecture')} in NumPy.")
    print(f"The hypervisor withheld {stolen / (worked + stolen):.0%} of the CPU time asked for.")


if __name__ == "__main__":
    main()
