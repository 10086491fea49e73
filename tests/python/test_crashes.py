"""SIGKILL at random moments during fits and deletes. `make test-crash` runs 200 rounds."""

import contextlib
import http.client
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

from tests.python.helpers import matrices
from tests.support.daemon import Daemon

ROUNDS = int(os.environ.get("CRASH_ROUNDS", 12))
PROBE = matrices(8)


class Ledger:
    """What one client has been told about one name."""

    def __init__(self, name):
        self.name, self.random = name, random.Random(name)
        self.acknowledged, self.deleted, self.highest = {}, set(), 0
        self.doubtful = set()  # versions whose delete got no answer

    def churn(self, daemon):
        with contextlib.suppress(OSError, http.client.HTTPException):
            while True:
                if len(self.acknowledged) < self.random.randrange(1, 12):
                    self.fit(daemon)
                else:
                    self.delete(daemon)

    def fit(self, daemon):
        training = [*PROBE, *matrices(self.random.randrange(2, 30), seed=self.random.randrange(1 << 30))]
        model = daemon.fit([matrix.tolist() for matrix in training], name=self.name, dims=2, return_features=True)
        assert model["version"] > self.highest
        self.highest = model["version"]
        self.acknowledged[self.highest] = model["features"][:len(PROBE)]

    def delete(self, daemon):
        version = self.random.choice([None, *self.acknowledged])
        self.doubtful = {version} if version else set(self.acknowledged)
        daemon.call("DELETE", f"/v1/models/{self.name}" + (f"/versions/{version}" if version else "")).expect(204)
        self.forget(self.doubtful)

    def forget(self, versions):
        for version in versions:
            del self.acknowledged[version]
        self.deleted |= versions
        self.doubtful = set()

    def audit(self, daemon):
        index = daemon.call("POST", "/v2/repository/index").json()
        served = {int(entry["version"]) for entry in index if entry["name"] == self.name}
        self.forget(self.doubtful - served)
        assert not served & self.deleted
        for version, features in self.acknowledged.items():
            assert daemon.transform(f"{self.name}/versions/{version}", PROBE).tolist() == features


def test_no_acknowledged_model_is_lost_or_altered(tmp_path):
    ledgers, moments = [Ledger(name) for name in "abc"], random.Random(0)
    for round_number in range(ROUNDS + 1):
        with Daemon("--data-dir", tmp_path) as daemon, ThreadPoolExecutor() as threads:
            assert daemon.metric("mnpca_models_skipped") == 0
            for ledger in ledgers:
                ledger.audit(daemon)
            if round_number < ROUNDS:
                clients = [threads.submit(ledger.churn, daemon) for ledger in ledgers]
                time.sleep(moments.uniform(0.02, 0.3))
                daemon.kill()
                for client in clients:
                    client.result()
    kept, deleted = (sum(len(getattr(ledger, kind)) for ledger in ledgers) for kind in ("acknowledged", "deleted"))
    print(f"\n{ROUNDS} kills, {kept + deleted} acknowledged fits, {deleted} deleted, none lost")
    assert deleted > 0
