"""A bounded, mixed load on loopback. `make soak` runs it for five minutes."""

import collections
import functools
import gzip
import json
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.python.faulty import LEAK, FaultyDaemon
from tests.python.helpers import SANITIZED, matrices, plain_build_only, raw_socket, upload_head, working_memory
from tests.support.daemon import Daemon, npy, npz, wait_for
from tests.support.data import fashion_classes

SECONDS = float(os.environ.get("SOAK_SECONDS", 6))
ROUNDS, CLIENTS = 5, 6
FLAGS = ("--threads", 2, "--max-queue", 2, "--job-ttl", 0.2)
FLAT_MEGABYTES = 6  # BLAS buffers and stacks reach new pages now and then


@functools.cache
def mixed_requests():
    images, labels = fashion_classes("t10k")
    csv = "\n".join(",".join(map(str, image.ravel())) for image in images[:30]).encode()
    infer = {"inputs": [{"shape": [2, 28, 28], "datatype": "UINT8", "data": images[:2].tolist()}]}
    transform = "/v1/models/steady/transform"
    weighted = [
        (30, "POST", transform, json.dumps(images[0].tolist()).encode()),
        (6, "POST", transform, npy(images)),
        (4, "POST", transform, gzip.compress(csv)),
        (6, "POST", "/v2/models/steady/infer", json.dumps(infer).encode()),
        (4, "POST", transform, b"[[1,2],[3]]"), (2, "POST", transform, npz(X=images[:9])[:-40]),
        (6, "POST", "/v1/models/churn/transform", npy(images[:40])), (2, "DELETE", "/v1/models/churn", None),
        (3, "POST", "/v1/models?name=churn", npy(images[:200])),
        (1, "POST", "/v1/models?name=churn&method=k2dpca&max_basis=64", npy(images[:40])),
        (1, "POST", "/v1/models?name=churn&rank=2&epsilon=1", npz(X=images[:20], y=labels[:20])),
        (1, "GET", "/v1/models/churn/export", None), (1, "GET", "/v1/models/churn/bases?kernels=1", None),
        (2, "GET", "/v1/models", None), (2, "GET", "/metrics", None)]
    return [request for weight, *request in weighted for _ in range(weight)]


def keep_busy(daemon, seed, deadline):
    chance, requests, statuses = random.Random(seed), mixed_requests(), collections.Counter()
    while time.monotonic() < deadline:
        method, path, body = chance.choice(requests)
        if body and chance.random() < 0.03:
            raw_socket(daemon, upload_head(len(body), path) + body[:len(body) // 2]).close()
            continue
        reply = daemon.call(method, path, body, {"Prefer": "respond-async"} if chance.random() < 0.3 else {})
        statuses[reply.status] += 1
        if reply.status == 202 and chance.random() < 0.5:
            statuses[daemon.call("DELETE", reply.headers["Location"]).status] += 1
    return statuses


def settled_megabytes(daemon):
    """Resident memory once all work has ended. Deleting a model makes the daemon return its free pages."""
    wait_for(lambda: working_memory(daemon) < 70000)
    daemon.fit(matrices(), name="churn")
    daemon.call("DELETE", "/v1/models/churn").expect(204)
    return daemon.memory() / 1e6


def soak(daemon, seconds):
    """Returns the replies' statuses, and how many megabytes the daemon grew by after its warm-up."""
    daemon.fit(fashion_classes("t10k")[0][:200], name="steady", dims=2)
    statuses, settled = collections.Counter(), []
    with ThreadPoolExecutor(CLIENTS) as threads:
        for turn in range(ROUNDS):
            deadline = time.monotonic() + seconds / ROUNDS
            clients = [threads.submit(keep_busy, daemon, turn * CLIENTS + i, deadline) for i in range(CLIENTS)]
            statuses += sum((client.result() for client in clients), collections.Counter())
            settled.append(settled_megabytes(daemon))
    print(f"\nstatuses: {dict(sorted(statuses.items()))}\nresident MB at rest: {[round(mb, 1) for mb in settled]}")
    # malloc returns the tops of its arenas only now and then, so one reading swings by megabytes. A leak lifts all.
    return statuses, min(settled[-2:]) - max(settled[:2])


@pytest.mark.concurrent
def test_memory_stays_flat_and_nothing_fails(tmp_path):
    with Daemon("--data-dir", tmp_path, *FLAGS) as daemon:
        statuses, growth = soak(daemon, SECONDS)
    assert statuses[200] > 10 and not any(status >= 500 and status != 503 for status in statuses)
    assert SANITIZED or growth < FLAT_MEGABYTES


@plain_build_only
def test_a_leak_would_show(tmp_path):
    with FaultyDaemon(tmp_path, *FLAGS) as daemon, daemon.failing(LEAK, times=1 << 22):
        assert soak(daemon, 3)[1] > FLAT_MEGABYTES
