"""Failures injected into the real daemon by tests/tools/faults.c."""

import contextlib
import http.client
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.python.faulty import ALLOCATION, EVERY_SVD, FIRST_SVD, FSYNC, LINK, WRITE, FaultyDaemon
from tests.python.helpers import matrices, pixels, refusal, working_memory
from tests.support.daemon import npz, wait_for
from tests.support.files import cells, image, mat, zipped


@pytest.mark.parametrize("kind, status, steps", [(WRITE, 507, 2), (FSYNC, 500, 4), (LINK, 507, 1)])
def test_a_disk_failure_at_any_step_leaves_the_earlier_version_serving(tmp_path, kind, status, steps):
    store = tmp_path / "store"
    with FaultyDaemon(tmp_path, "--data-dir", store) as daemon:
        expected = daemon.fit(matrices(), name="m", return_features=True)["features"]
        for step in itertools.count():
            with daemon.failing(kind, after=step):
                reply = daemon.call("POST", "/v1/models", matrices(seed=1), name="m")
            if not daemon.failures:
                break
            assert "data folder" in refusal(reply, status)
            assert daemon.transform("m", matrices()).tolist() == expected
            assert [path.name for path in [*store.glob("models/*"), *store.glob("tmp/*")]] == ["m@1.mnpca"]
        assert reply.status == 201 and step >= steps


def test_a_failed_svd_is_retried_and_then_fails_one_request(tmp_path):
    rank_one = matrices(5, 4, 1) @ matrices(5, 1, 3)
    with FaultyDaemon(tmp_path) as daemon:
        daemon.fit(matrices(), name="m", dims=2)
        expected = daemon.transform("m", rank_one)
        with daemon.failing(FIRST_SVD, times=1000):
            np.testing.assert_allclose(daemon.transform("m", rank_one), expected, atol=1e-12)
        assert daemon.failures == 5
        with daemon.failing(EVERY_SVD, times=1000):
            for path in ("/v1/models/m/transform", "/v1/models?name=m"):
                assert "no_convergence" in refusal(daemon.call("POST", path, rank_one), 500)
        assert daemon.versions() == ["1"] and (daemon.transform("m", rank_one) == expected).all()


@pytest.mark.skipif("avx2" not in Path("/proc/cpuinfo").read_text(), reason="the CPU has nothing better")
def test_where_openblas_does_not_know_the_cpu_the_daemon_picks_its_kernels(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)
    for chosen, expected in (({}, "SkylakeX|Haswell"), ({"OPENBLAS_CORETYPE": "Nehalem"}, "Nehalem")):
        with FaultyDaemon(tmp_path, env={"UNKNOWN_CPU": "1", **chosen}) as daemon:
            assert re.search(rf"blas=({expected})", daemon.log()) and daemon.fit(matrices())["samples"] == 12
            assert Path(f"/proc/{daemon.process.pid}/comm").read_text() == "mnpcad\n"


SMALL = matrices(6, 3, 2)
REQUESTS = {
    "fit": ("POST", "/v1/models", {"name": "m", "dims": [2, 1], "return_features": True, "matrices": SMALL.tolist(),
                                   "sigma2": 0.1234567890123456}),
    "fit k2dpca": ("POST", "/v1/models?name=m&method=k2dpca&return_features=1&standardize=rows", SMALL),
    "fit tkpca": ("POST", "/v1/models?name=m&method=tkpca&dims=2&dims=2", SMALL),
    "fit bk2dpca": ("POST", "/v1/models?name=m&method=bk2dpca&dims=0.9", SMALL),
    "invertible": ("POST", "/v1/models?name=m&method=kpca&dims=2&invertible", SMALL),
    "preview": ("POST", "/v1/preview?labels=a&labels=b&labels=a&labels=b&labels=a&labels=b", SMALL),
    "errors": ("POST", "/v1/models/invertible/transform?return_error", SMALL),
    "inverse": ("POST", "/v1/models/invertible/inverse", {"model": "other", "features": [[1, 2]]}),
    "tuned fit": ("POST", "/v1/models?name=m&method=2d2pca&labels=a,b,a,b,a,b", SMALL),
    "mnda": ("POST", "/v1/models?name=m&method=mnda&labels=1,2,1,2,1,2&groups=a,a,b,b,c,c&views=cells&landmarks=4",
             SMALL),
    "targets": ("POST", "/v1/models?name=m&method=auto&views=cells&shape=1,2&target_column=t",
                b"a,b,t\n1,2,0.5\n3,1,1.5\n0,4,2\n"),
    "mvpca": ("POST", "/v1/models?name=m&method=auto&landmarks=4", SMALL),
    "novelty": ("POST", "/v1/models/classifier/predict?return_novelty&reject=0.5", SMALL),
    "images": ("POST", "/v1/models?name=m&method=2d2pca&dims=1&resize=2&return_features",
               zipped({f"{i % 2}/{i}.x": image(pixels(4, 5, 3) // (i + 1), kind)
                       for i, kind in enumerate(("PNG", "JPEG", "BMP", "PPM"))})),
    "matlab": ("POST", "/v1/models?name=m&method=2d2pca&dims=1", mat(X=cells(SMALL), y=cells("ababab"))),
    "recording": ("POST", "/v1/models?name=m&method=2d2pca&dims=1&window=2&hop=1&label_column=c&return_features",
                  json.dumps([{"a": i % 5, "b": i % 3, "c": f"k{i // 4 % 2}"} for i in range(16)])),
    "collection": ("POST", "/v1/models?name=m&method=auto&views=cells&landmarks=4", zipped({
        "labels.csv": "file,label,subject\n" + "".join(f"{i},{i % 2},{i // 2}\n" for i in range(6)),
        "test.zip": zipped({f"{i}.csv": f"time,a\n0,{i}\n1,\n2,3" for i in (4, 5)}),
        **{f"train/{i}.csv": f"time,a\n0,{i}\n1,2\n2,{i % 2}" for i in range(4)}})),
    "predict": ("POST", "/v1/models/classifier/predict", SMALL),
    "npz": ("POST", "/v1/models?name=m&method=2d2pca&dims=1", npz(X=SMALL, y=3 * ["a", "b"])),
    "transform": ("POST", "/v1/models/m/versions/1/transform", "a;b\n1,5;2\n3;4\n5;7".encode("utf-16")),
    "infer": ("POST", "/v2/models/m/versions/1/infer",
              {"id": "1", "inputs": [{"shape": [6, 3, 2], "datatype": "FP64", "data": SMALL.tolist()}]}),
    "describe": ("GET", "/v1/models/m/versions/1", None),
    "bases": ("GET", "/v1/models/m/versions/1/bases?kernels=1", None),
    "list": ("GET", "/v1/models", None),
}


def essence(reply):
    return {key: value for key, value in json.loads(reply.body).items() if key not in ("version", "created_at")}


@pytest.mark.parametrize("name", REQUESTS)
def test_any_allocation_may_fail(tmp_path, name):
    """The request fails with 507 and changes nothing, or else gives the right answer."""
    # libzip's zip_fopen_index leaks some 200 bytes when one of its own allocations fails.
    is_zip = name in ("npz", "images", "collection")
    with FaultyDaemon(tmp_path, "--data-dir", tmp_path / "store", check_leaks=not is_zip) as daemon:
        daemon.fit(SMALL, name="m")
        if name in ("predict", "novelty"):
            daemon.fit(SMALL, name="classifier", method="mnda", labels="a,b,a,b,a,b", novelty=True)
        if name in ("errors", "inverse"):
            daemon.fit(SMALL, name="invertible", method="kpca", dims=2, invertible=True)
        right, refused = daemon.call(*REQUESTS[name]), 0
        count = len(daemon.versions())
        for step in itertools.count():
            reply = None
            with daemon.failing(ALLOCATION, after=step), contextlib.suppress(OSError, http.client.HTTPException):
                reply = daemon.call(*REQUESTS[name])
            if reply and reply.status == right.status:
                assert essence(reply) == essence(right), step
                count += reply.status == 201
            elif reply:
                assert reply.status in (503, 507), (step, reply.body)
                refused += 1
            assert len(daemon.versions()) == count, step
            if not daemon.failures:
                break
        assert refused > 5
        wait_for(lambda: working_memory(daemon) < 70000)
