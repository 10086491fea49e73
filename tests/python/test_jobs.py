"""Fits in the background."""

import pytest

from tests.python.helpers import matrices, refusal, start_endless_fit
from tests.support.daemon import Daemon, npz, wait_for

pytestmark = pytest.mark.concurrent


def test_progress_rises_and_the_job_ends_with_the_model(daemon):
    body, seen = npz(X=matrices(60), y=30 * [0, 1]), []
    path = daemon.start_fit(body, name="later", return_features=True)
    wait_for(lambda: seen.append(daemon.call("GET", path).json()) or seen[-1]["state"] == "succeeded")
    progress = [job["progress"] for job in seen]
    assert progress == sorted(progress) and progress[-1] == 1
    assert any(job["stage"] == "tuning" and 0 < job["progress"] < 1 for job in seen)
    model = seen[-1]["model"]
    assert model.pop("features") == daemon.transform("later", matrices(60)).tolist()
    assert model == daemon.call("GET", "/v1/models/later").json()
    assert model["tuning"]["winner"] in model["tuning"]["candidates"]
    assert daemon.call("DELETE", path).expect(200).json()["state"] == "succeeded"


def test_bad_requests_fail_at_once_and_bad_data_in_the_job(daemon):
    assert "ragged" in refusal(daemon.call("POST", "/v1/models", "[[[1]],[[1,2]]]", {"Prefer": "respond-async"}))
    job = daemon.job(daemon.start_fit(0 * matrices()), "failed")
    assert (job["status"], job["error"]["code"]) == (400, "zero_matrices")
    daemon.call("GET", "/v1/jobs/unknown").expect(404)


def test_cancelling_frees_the_worker_the_queue_and_the_memory():
    with Daemon("--threads", 1, "--max-queue", 1) as daemon:
        running = start_endless_fit(daemon)
        daemon.job(running, "running")
        queued = daemon.start_fit(matrices(), name="endless")
        full = daemon.call("POST", "/v1/models", matrices())
        assert "queue_full" in refusal(full, 503) and full.headers["Retry-After"]
        assert daemon.call("DELETE", queued).json()["state"] == "cancelled"
        next_in_line = daemon.start_fit(matrices())
        daemon.call("DELETE", running).expect(200)
        assert daemon.job(running, "cancelled", "succeeded")["progress"] < 0.9
        daemon.job(next_in_line, "succeeded")
        daemon.call("GET", "/v1/models/endless").expect(404)
        assert daemon.metric('mnpca_fits_total{outcome="cancelled"}') == 2
        assert daemon.metric("mnpca_memory_used_bytes") < 100_000


def test_projections_and_probes_go_on_while_every_fit_worker_is_busy():
    with Daemon("--threads", 2, "--shutdown-timeout", 0) as daemon:
        expected = daemon.fit(matrices(3000), name="a", max_basis=16, return_features=True)["features"]
        jobs = [start_endless_fit(daemon) for _ in range(2)]
        for job in jobs:
            daemon.job(job, "running")
        assert daemon.transform("a", matrices(3000)).tolist() == expected
        daemon.call("GET", "/readyz").expect(200)
        assert [daemon.call("GET", job).json()["state"] for job in jobs] == 2 * ["running"]


@pytest.mark.parametrize("stored", [False, True])
def test_finished_jobs_expire(tmp_path, stored):
    with Daemon("--job-ttl", 1, *stored * ["--data-dir", tmp_path]) as daemon:
        path = daemon.start_fit(matrices(), name="kept")
        daemon.job(path, "succeeded")
        wait_for(lambda: daemon.call("GET", path).status == 404)
        daemon.call("GET", "/v1/models/kept").expect(200)
