"""A pinned version of a model on the daemon, and who cleans it up."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import uuid
import weakref
from collections.abc import Callable
from typing import Any

from mnpca.client import Array, Client, Matrices, MNPCAError, model_path

Projection = Callable[[Client, str, int, Matrices], Array]


def temporary_name() -> str:
    return f"sklearn-{uuid.uuid4().hex}"


def _delete_quietly(client: Client, name: str, owner: int) -> None:
    # A forked child inherits the finaliser, but not the model.
    if os.getpid() == owner:
        with contextlib.suppress(MNPCAError):
            Client(client.url, client.token, retries=2, timeout=5).request("DELETE", model_path(name))


class Handle:
    """A temporary model is deleted with its handle. Its pickle therefore carries the model file, and
    brings the model back under a new name if it is gone."""

    def __init__(self, client: Client, description: dict[str, Any], temporary: bool) -> None:
        self.description, self.temporary = description, temporary
        self.client = client
        self.file: bytes | None = None
        self.verified = True
        if temporary:
            self._own()

    @property
    def path(self) -> str:
        return model_path(self.description["name"], self.description["version"])

    def _own(self) -> None:
        self.owner = os.getpid()
        weakref.finalize(self, _delete_quietly, self.client, self.description["name"], os.getpid())

    def _leave_nothing_in_a_worker(self) -> None:
        """A pool may end its workers without letting them clean up. The file brings the model back."""
        if multiprocessing.parent_process() and getattr(self, "owner", None) == os.getpid():
            _delete_quietly(self.client, self.description["name"], os.getpid())

    def keep_file(self) -> None:
        if self.temporary and self.file is None:
            self.file = self.client.request("GET", self.path + "/export")[0]

    def __getstate__(self) -> dict[str, Any]:
        if self.temporary:
            self.keep_file()
            self._leave_nothing_in_a_worker()
        return {**vars(self), "verified": self.temporary}

    def _verify(self) -> None:
        """A daemon without a data folder counts versions from 1 again after a restart."""
        served = self.client.json("GET", self.path)
        if any(served[key] != self.description[key] for key in ("options", "eigenvalues")):
            raise MNPCAError(f"{self.path} is no longer the model that was fitted", code="model_replaced")
        self.verified = True

    def transform(self, matrices: Matrices, project: Projection = Client.transform) -> Array:
        if not self.verified:
            self._verify()
        try:
            return project(self.client, self.description["name"], self.description["version"], matrices)
        except MNPCAError as error:
            if error.status != 404 or self.file is None:
                raise
        self.description = self.client.json("POST", model_path(temporary_name()) + "/import", self.file)
        self._own()
        try:
            return project(self.client, self.description["name"], self.description["version"], matrices)
        finally:
            self._leave_nothing_in_a_worker()
