"""The daemon's HTTP API."""

from __future__ import annotations

import contextlib
import io
import json
import os
import random
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
import warnings
from collections.abc import Callable, Mapping
from email.message import Message
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from mnpca.private import private_daemon, token_for

Array = NDArray[Any]
Matrices = Union[Array, list[Array]]  # a list, if they differ in shape
DEFAULT_URL = "http://127.0.0.1:8080"
Progress = Callable[[str, float], None]
WITHOUT_PROXIES = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class MNPCAError(Exception):
    """The daemon's refusal: its message, HTTP status (0 if it was not reached), code and field."""

    def __init__(self, message: str, status: int = 0, code: str = "", field: str = "") -> None:
        super().__init__(message)
        self.status, self.code, self.field = status, code, field

    @classmethod
    def from_reply(cls, status: int, body: bytes) -> MNPCAError:
        try:
            error = json.loads(body)
            kind = BadInputError if status in (400, 413) else MNPCAError
            return kind(error["error"], status, error.get("code", ""), error.get("field", ""))
        except (ValueError, KeyError, TypeError):
            return cls(f"HTTP {status}: {body[:200].decode(errors='replace')}", status)


class BadInputError(MNPCAError, ValueError):
    """A refusal of the data or the options."""


def model_path(name: str, version: int | None = None) -> str:
    path = "/v1/models/" + urllib.parse.quote(name, safe="")
    return path if version is None else f"{path}/versions/{version}"


def _text(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, (tuple, list, np.ndarray)) else str(value)


def _form(parts: list[tuple[str, str, bytes]]) -> bytes:
    """Each part is its field, its file's name and its content."""
    boundary = f"--{uuid.uuid4().hex}"
    head = boundary + '\r\nContent-Disposition: form-data; name="{}"; filename="{}"\r\n\r\n'
    pieces = [piece for field, name, content in parts
              for piece in (head.format(field, name).encode(), content, b"\r\n")]
    return b"".join([*pieces, f"{boundary}--".encode()])


def _encode(matrices: Matrices, **lists: Array | None) -> bytes:
    given = {name: values for name, values in lists.items() if values is not None}
    if isinstance(matrices, list):
        if len(matrices) == 1:
            return _encode(np.asarray(matrices), **given)
        lists_as_files = [(name, name, json.dumps(values.tolist()).encode()) for name, values in given.items()]
        files = [("file", f"matrices[{index}].npy", _encode(np.asarray(matrix)))
                 for index, matrix in enumerate(matrices)]
        return _form(lists_as_files + files)
    body = io.BytesIO()
    if given:
        np.savez(body, matrices=matrices, **given)
    else:
        np.save(body, matrices)
    return body.getvalue()


class Client:
    """`url` and `token` default to those of `serve`, else to MNPCA_URL and MNPCA_TOKEN.

    A 503 is tried again `retries` times.
    """

    def __init__(self, url: str | None = None, token: str | None = None, retries: int = 8,
                 timeout: float = 600) -> None:
        if url is not None and not isinstance(url, str):
            raise TypeError(f"url is {url!r}, expected text such as {DEFAULT_URL!r}; it is the first parameter, so "
                            f"give others by name, as in dims={url!r}")
        self.url = (url or private_daemon().get("url") or os.environ.get("MNPCA_URL") or DEFAULT_URL).rstrip("/")
        self.token, self.retries, self.timeout = token, retries, timeout

    def request(self, method: str, path: str, body: bytes | None = None,
                headers: Mapping[str, str] | None = None) -> tuple[bytes, Message]:
        request = urllib.request.Request(self.url + path, body, dict(headers or {}), method=method)
        private_token = token_for(self.url)
        token = self.token or private_token or os.environ.get("MNPCA_TOKEN")
        open_url: Callable[..., Any] = urllib.request.urlopen
        if private_token:
            open_url = WITHOUT_PROXIES.open
        if token:
            request.add_unredirected_header("Authorization", f"Bearer {token.strip()}")
        attempt = 0
        while True:
            try:
                with open_url(request, timeout=self.timeout) as reply:
                    return reply.read(), reply.headers
            except urllib.error.HTTPError as refusal:
                with refusal:
                    error = MNPCAError.from_reply(refusal.code, refusal.read())
                if error.status != 503 or attempt == self.retries:
                    raise error from None
                pause = refusal.headers.get("Retry-After", "1")
            except OSError as failure:
                raise MNPCAError(f"cannot reach mnpcad at {self.url}: {failure}; start one with `make run`, or "
                                 "work inside `with mnpca.serve():`") from failure
            # The jitter keeps parallel fits from all coming back at once.
            time.sleep((int(pause) if pause.isdigit() else 1) * random.uniform(1, min(1.5 ** attempt, 10)))
            attempt += 1

    def json(self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str] | None = None) -> Any:
        return json.loads(self.request(method, path, body, headers)[0])

    def fit(self, matrices: Matrices, labels: Array | None, options: Mapping[str, object],
            progress: Progress | None = None, groups: Array | None = None,
            targets: Array | None = None) -> dict[str, Any]:
        """Fits in the background and waits. An interrupt cancels the fit. Returns the description."""
        body = _encode(matrices, labels=labels, groups=groups, targets=targets)
        query = urllib.parse.urlencode({name: _text(value) for name, value in options.items() if value is not None})
        job = self.json("POST", f"/v1/models?{query}", body, {"Prefer": "respond-async"})
        path, pause = f"/v1/jobs/{job['id']}", 0.005
        try:
            while job["state"] in ("queued", "running"):
                if progress:
                    progress(job["stage"], job["progress"])
                time.sleep(pause)
                pause = min(1.5 * pause, 0.25)
                job = self.json("GET", path)
        except BaseException:
            with contextlib.suppress(MNPCAError):
                self.request("DELETE", path)
            raise
        if job["state"] == "cancelled":
            raise MNPCAError("the fit was cancelled", code="cancelled")
        if job["state"] == "failed":
            raise MNPCAError.from_reply(job["status"], json.dumps(job["error"]).encode())
        return dict(job["model"])

    def _project(self, path: str, matrices: Matrices, accept: str) -> bytes:
        content, headers = self.request("POST", path, _encode(matrices), {"Accept": accept})
        if "MNPCA-Warning" in headers:
            warnings.warn(headers["MNPCA-Warning"], stacklevel=3)
        return content

    def transform(self, name: str, version: int | None, matrices: Matrices) -> Array:
        """Features of shape (n, d1, d2), in one request."""
        content = self._project(model_path(name, version) + "/transform", matrices, "application/x-npy")
        features: Array = np.load(io.BytesIO(content))
        return features

    def inverse(self, name: str, version: int | None, features: Matrices) -> Array:
        """The matrices that features stand for, in one request."""
        content = self._project(model_path(name, version) + "/inverse", features, "application/x-npy")
        matrices: Array = np.load(io.BytesIO(content))
        return matrices

    def reconstruction_errors(self, name: str, version: int | None, matrices: Matrices) -> Array:
        """One a matrix, in one request."""
        content = self._project(model_path(name, version) + "/transform?return_error", matrices, "application/json")
        return np.array(json.loads(content)["reconstruction_errors"], float)

    def predict_proba(self, name: str, version: int | None, matrices: Matrices) -> Array:
        """A column for each of the description's `classes`, in one request."""
        content = self._project(model_path(name, version) + "/predict", matrices, "application/json")
        return np.array(json.loads(content)["probabilities"], float)

    def predict_values(self, name: str, version: int | None, matrices: Matrices) -> Array:
        """Of shape (n, targets, 3): each value, and the ends of its interval. In one request."""
        reply = json.loads(self._project(model_path(name, version) + "/predict", matrices, "application/json"))
        count = len(reply["values"])
        return np.dstack([np.reshape(reply["values"], (count, -1)), np.reshape(reply["intervals"], (count, -1, 2))])

    def novelty(self, name: str, version: int | None, matrices: Matrices) -> Array:
        """Of shape (n, 2): each matrix's novelty and its p-value. In one request."""
        path = model_path(name, version) + "/transform?return_novelty"
        reply = json.loads(self._project(path, matrices, "application/json"))
        return np.column_stack([reply["novelty"], reply["p_values"]])
