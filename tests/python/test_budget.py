"""The memory budget admits what fits, refuses at once what does not, and counts what is really allocated."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.python.helpers import matrices, pixels, plain_build_only, refusal
from tests.support.daemon import Daemon, npz

MIB = 1 << 20
ASYNC = {"Prefer": "respond-async"}


def peak_growth(daemon, work):
    """How far resident memory rises during the work, in bytes."""
    before = daemon.memory()
    Path(f"/proc/{daemon.process.pid}/clear_refs").write_text("5")
    work()
    return daemon.memory("VmHWM") - before


@plain_build_only
@pytest.mark.parametrize("shape, classes, options", [
    ((1500, 8, 8), 0, {"max_basis": "all", "dims": 2}), ((1200, 8, 8), 0, {"max_basis": "all", "epsilon": 0}),
    ((14000, 8, 8), 0, {}), ((300, 8, 8), 0, {"method": "k2dpca", "max_basis": 1500}), ((3, 900, 900), 0, {"rank": 40}),
    ((2, 1, 350000), 0, {}), ((40, 8, 8000), 0, {"method": "2d2pca"}), ((40, 8, 8000), 2, {"rank": 2, "epsilon": 1}),
    ((1500, 8, 8), 4, {"method": "mnda"}), ((9000, 4, 4), 2, {"method": "mnda", "landmarks": 1200}),
    ((1100, 20, 20), 4, {"method": "auto", "landmarks": 2048}),
    ((400, 4, 300), 4, {"method": "auto", "landmarks": 200}),
    ((1300, 20, 20), 0, {"method": "mvpca", "novelty": True}),
    ((600, 50, 50), 0, {"method": "kpca", "dims": 8, "invertible": True}),
    ((9000, 8, 8), 0, {"method": "bk2dpca"}),
    ((1200, 8, 8), 0, {"method": "tkpca", "max_basis": "all"}),
    ((2000, 8, 8), 1000, {"dims": 2, "sigma2": 1, "rank": 2, "epsilon": 1})])
def test_the_estimate_is_within_twice_the_resident_peak(shape, classes, options):
    body = npz(X=pixels(*shape), y=np.arange(shape[0]) % classes) if classes else pixels(*shape)
    with Daemon("--threads", 2, "--max-memory", "12M") as small:
        words = refusal(small.call("POST", "/v1/models", body, **options), 507)
        need = float(re.search(r"this fit needs (\S+) MiB", words)[1]) * MIB
    with Daemon("--threads", 2) as daemon:
        daemon.fit(matrices(600), dims=2)
        peak = peak_growth(daemon, lambda: daemon.fit(body, **options))
    assert peak / 2 - 8 * MIB < need < 2 * peak + 8 * MIB


@plain_build_only
def test_long_wide_and_many_inputs_are_accepted():
    with Daemon("--threads", 2, "--max-memory", "256M") as daemon:
        daemon.fit(matrices(2, 1, 350000), name="m")
        daemon.call("DELETE", "/v1/models/m").expect(204)
        tuned = daemon.fit(npz(X=matrices(40, 8, 8000), y=20 * [0, 1]), dims=2)
        assert "2d2pca" in [candidate["options"]["method"] for candidate in tuned["tuning"]["candidates"]]
        lines = b"".join(b'{"matrix":[[%d,2],[3,4]]}\n' % (i % 7) for i in range(1_000_000))
        assert daemon.fit(lines, max_basis=16)["samples"] == 1_000_000


def test_a_reply_that_cannot_fit_is_refused_before_the_fit():
    with Daemon("--max-memory", "256M") as daemon:
        reply = daemon.call("POST", "/v1/models", pixels(10000, 8, 8), ASYNC, dims=64, return_features=True)
        assert "leave out return_features" in refusal(reply, 507)
        for method in ("mnpca", "k2dpca", "2d2pca", "2dpca"):
            reply = daemon.call("POST", "/v1/models", pixels(10000, 8, 8), ASYNC, dims=100_000_000, method=method)
            assert refusal(reply).startswith("invalid_option | dims | dims is 100000000")


def test_a_reply_that_takes_most_of_the_budget_can_be_fetched():
    with Daemon("--max-memory", "32M") as daemon:
        path = daemon.start_fit(matrices(3000), name="m", dims=16, max_basis=16, sigma2=0.1, return_features=True)
        features = daemon.job(path, "succeeded", "failed")["model"]["features"]
        assert len(json.dumps(features, separators=",:")) > 14 * MIB
        assert features[-100:] == daemon.transform("m", matrices(3000)[-100:]).tolist()


@plain_build_only
def test_an_import_that_would_not_fit_is_refused_before_it_is_allocated(daemon):
    size = daemon.fit(matrices(2, 1, 350000), name="wide")["memory_bytes"]
    file = daemon.call("GET", "/v1/models/wide/export").body
    assert size > 8 * len(file)
    with Daemon("--max-memory", "20M") as small:
        def refused():
            words = refusal(small.call("POST", "/v1/models/m/import", file), 507)
            assert f"the model needs {size / MIB:.1f}"[:-1] in words
        assert peak_growth(small, refused) < 3 * len(file)
