"""Models on disk, and as files."""

import gzip
import json
import shutil

import numpy as np
import pytest

from tests.python.helpers import matrices, refusal
from tests.support.daemon import ROOT, Daemon, npz, wait_for

MODELS = ROOT / "tests/models"
METHODS = ["mnpca", "2d2pca", "2dpca", "k2dpca"]


def snapshot(daemon, model):
    return (daemon.transform(model, matrices(seed=9)).tobytes(),
            *(daemon.call("GET", f"/v1/models/{model}{part}").expect(200).body for part in ("/sample", "/export")))


def test_a_restart_serves_every_version_bit_for_bit(tmp_path):
    folder = tmp_path / "made/on/demand"
    with Daemon("--data-dir", folder) as daemon:
        models = [daemon.fit(npz(X=matrices(), y=6 * [0, 1]), name="m", method=method) for method in METHODS]
        before = [snapshot(daemon, f"m/versions/{version}") for version in (1, 2, 3, 4)]
        daemon.kill()
    with Daemon("--data-dir", folder) as daemon:
        assert [snapshot(daemon, f"m/versions/{version}") for version in (1, 2, 3, 4)] == before
        again = daemon.call("GET", "/v1/models/m").json()
        assert {**again, "memory_bytes": 0} == {**models[-1], "memory_bytes": 0}


def test_numbers_are_not_reused_after_a_delete_and_a_restart(tmp_path):
    with Daemon("--data-dir", tmp_path) as daemon:
        for _ in range(70):
            daemon.fit(matrices(), name="m")
        daemon.call("DELETE", "/v1/models/m").expect(204)
    assert len(list(tmp_path.glob("versions/m/*"))) == 64 and not list(tmp_path.glob("tmp/*"))
    with Daemon("--data-dir", tmp_path) as daemon:
        daemon.call("GET", "/v1/models/m").expect(404)
        assert daemon.fit(matrices(), name="m")["version"] == 71


def cut_to(found, expected):
    """Without the fields that later releases have added, at any depth."""
    return {key: cut_to(found[key], expected[key]) for key in expected} if isinstance(expected, dict) else found


@pytest.mark.parametrize("path", sorted(MODELS.glob("format-*/*.mnpca")), ids=lambda path: "/".join(path.parts[-2:]))
def test_files_of_every_released_format_open_whole(tmp_path, path):
    """The storage promise. These files and their expectations must never be regenerated."""
    records = (json.loads(record.read_text()) for record in path.parent.glob("expected*.json"))
    released = next(record for record in records if path.stem in record["models"])
    expected = released["models"][path.stem]
    (tmp_path / "models").mkdir()
    shutil.copy(path, tmp_path / "models/old@7.mnpca")
    with Daemon("--data-dir", tmp_path) as daemon:
        daemon.call("POST", "/v1/models/new/import", path.read_bytes()).expect(201)
        daemon.call("POST", "/v1/models/again/import", daemon.call("GET", "/v1/models/old/export").body).expect(201)
        for model in ("old/versions/7", "new", "again"):
            unseen, tolerance = expected.get("matrices", released.get("matrices")), expected.get("tolerance", 1e-10)
            np.testing.assert_allclose(daemon.transform(model, unseen), expected["features"], rtol=tolerance)
            if "inverse" in expected:
                np.testing.assert_allclose(daemon.inverse(model, expected["features"]), expected["inverse"], rtol=1e-7)
            assert "labels" not in expected or daemon.predict(model, unseen)["labels"] == expected["labels"]
            for key in expected.keys() & {"probabilities", "intervals"}:
                np.testing.assert_allclose(daemon.predict(model, unseen)[key], expected[key], rtol=tolerance)
            if "novelty" in expected:
                reply = daemon.call("POST", f"/v1/models/{model}/transform", np.array(unseen), return_novelty=True)
                np.testing.assert_allclose(reply.json()["novelty"], expected["novelty"], atol=tolerance)
            described = daemon.call("GET", f"/v1/models/{model}").json()
            assert cut_to(described, expected["description"]) == expected["description"]
            assert daemon.call("GET", f"/v1/models/{model}/sample").json() == expected["sample"]
        daemon.call("DELETE", "/v1/models/old").expect(204)
        assert daemon.fit(matrices(), name="old")["version"] == 8


def test_export_and_import(daemon):
    daemon.fit(matrices(), name="source")
    file = daemon.call("GET", "/v1/models/source/export").body
    for version, body in enumerate((file, gzip.compress(file)), 1):
        reply = daemon.call("POST", "/v1/models/copy/import", body).expect(201)
        assert reply.headers["Location"] == f"/v1/models/copy/versions/{version}"
        assert snapshot(daemon, "copy") == snapshot(daemon, "source")
    assert "invalid_name" in refusal(daemon.call("POST", "/v1/models/.hidden/import", file))


@pytest.mark.parametrize("number", [1, 2])
def test_every_truncation_is_refused(daemon, number):
    file = (MODELS / f"format-{number}/2dpca.mnpca").read_bytes()
    for size in range(len(file)):
        daemon.call("POST", "/v1/models/cut/import", file[:size]).expect(400)
    daemon.call("GET", "/v1/models/cut").expect(404)


def test_a_damaged_file_is_reported_and_kept_until_it_is_deleted(tmp_path):
    with Daemon("--data-dir", tmp_path) as daemon:
        for name in ("a", "a", "b"):
            daemon.fit(matrices(), name=name)
    path = tmp_path / "models/a@2.mnpca"
    good = path.read_bytes()
    damaged = good[:300] + bytes([good[300] ^ 1]) + good[301:]
    path.write_bytes(damaged)
    (tmp_path / "models/notes.txt").write_text("not a model")
    with Daemon("--data-dir", tmp_path) as daemon:
        assert [model["versions"] for model in daemon.call("GET", "/v1/models").json()["models"]] == [[1], [1]]
        assert "checksum" in refusal(daemon.call("GET", "/v1/models/a/versions/2"), 404)
        assert daemon.fit(matrices(), name="a")["version"] == 3
        assert wait_for(lambda: daemon.log().count("model_skipped file=models/a@2.mnpca state=damaged")) == 1
        assert daemon.metric("mnpca_models_skipped") == 1 and path.read_bytes() == damaged
        path.write_bytes(good)
        daemon.call("GET", "/v1/models/a/versions/2").expect(200)
    path.write_bytes(damaged)
    with Daemon("--data-dir", tmp_path) as daemon:
        daemon.call("DELETE", "/v1/models/a").expect(204)
        assert sorted(file.name for file in tmp_path.glob("models/*")) == ["b@1.mnpca", "notes.txt"]
        assert daemon.metric("mnpca_models_skipped") == 0
        assert "model_not_found" in refusal(daemon.call("GET", "/v1/models/a/versions/2"), 404)


def test_a_read_only_replica_serves_and_writes_nothing(tmp_path):
    with Daemon("--data-dir", tmp_path) as writer:
        writer.fit(matrices(), name="m")
        expected = snapshot(writer, "m")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    with Daemon("--data-dir", tmp_path, "--read-only") as reader:
        assert snapshot(reader, "m") == expected
        for method, path in (("POST", "/v1/models"), ("DELETE", "/v1/models/m"), ("POST", "/v1/models/m/import")):
            assert "read_only" in refusal(reader.call(method, path), 403)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before
