"""The scikit-learn estimator."""

from __future__ import annotations

import re
import sys
import time
import warnings
from typing import Any, TypeVar, Union

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.multiclass import type_of_target

from mnpca.client import Array, Client, MNPCAError, model_path
from mnpca.handle import Handle, temporary_name

T = TypeVar("T")
Pair = Union[T, tuple[T, T], None]
FIT_OPTIONS = ("dims", "method", "kernel", "parity", "sigma2", "sigma2_scale", "degree", "coef0", "rank",
               "basis_rank", "max_basis", "epsilon", "seed")
MANY_VERSIONS = 5


class ProgressLine:
    """One line on standard error, once a fit has run for `delay` seconds."""

    def __init__(self, delay: float) -> None:
        self.due, self.shown = time.monotonic() + delay, ""

    def __call__(self, stage: str, done: float) -> None:
        line = f"MNPCA fit {done:4.0%} {stage:<12}"
        if time.monotonic() >= self.due and line != self.shown:
            print("\r" + line, end="", file=sys.stderr, flush=True)
            self.shown = line

    def close(self) -> None:
        if self.shown:
            print(file=sys.stderr)


def _as_matrices(X: ArrayLike, shape: Any) -> Array:
    array = np.asarray(X)
    array = array.astype(float) if array.dtype == object else array
    if array.ndim == 2 and shape is not None and array.shape[1] == shape[0] * shape[1]:
        return array.reshape(len(array), *shape)
    if array.ndim not in (3, 4):
        rows = "flat rows with shape=(p1, p2)" if shape is None else f"flat rows of {shape[0] * shape[1]}"
        raise ValueError(f"X has shape {array.shape}, expected (n, p1, p2) or {rows}")
    return array


class MNPCA(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Reduces matrices to d1 * d2 features each, on an mnpca daemon.

    url, token: the daemon; by default MNPCA_URL and MNPCA_TOKEN.
    dims ... seed: the fit's options. Those left as None are chosen by cross-validation if `fit` gets class
        labels and `tune` is true, and take their defaults otherwise.
    shape: (p1, p2), if X has a flattened matrix a row.
    name: keeps the model on the daemon under this name. Without it, the model is deleted along with this
        object, and a pickle carries a copy.
    model, version: uses a model that exists, and makes `fit` leave it as it is.
    batch_bytes: the most input that `transform` sends in one request.
    progress: True, False, or None to show it only on fits of more than two seconds.
    """

    def __init__(self, url: str | None = None, dims: Pair[int | str] = None, *, method: str | None = None,
                 kernel: Pair[str] = None, parity: str | None = None, sigma2: Pair[float] = None,
                 sigma2_scale: Pair[float] = None, degree: Pair[int] = None, coef0: Pair[float] = None,
                 rank: int | None = None, basis_rank: int | None = None, max_basis: int | str | None = None,
                 epsilon: float | None = None, seed: int | None = None, tune: bool = True,
                 shape: tuple[int, int] | None = None, name: str | None = None, model: str | None = None,
                 version: int | None = None, token: str | None = None, batch_bytes: int = 32 << 20,
                 retries: int = 8, progress: bool | None = None) -> None:
        self.url, self.token, self.retries, self.batch_bytes = url, token, retries, batch_bytes
        self.dims, self.method, self.kernel, self.parity = dims, method, kernel, parity
        self.sigma2, self.sigma2_scale, self.degree, self.coef0 = sigma2, sigma2_scale, degree, coef0
        self.rank, self.basis_rank, self.max_basis, self.epsilon = rank, basis_rank, max_basis, epsilon
        self.seed, self.tune, self.shape, self.progress = seed, tune, shape, progress
        self.name, self.model, self.version = name, model, version

    @classmethod
    def attach(cls, model: str, version: int | None = None, **parameters: Any) -> MNPCA:
        """A fitted transformer for a model that exists. Without a version, the newest is pinned now."""
        attached = cls(model=model, version=version, **parameters).fit(None)
        attached.version = attached.version_
        return attached

    def _client(self) -> Client:
        return Client(self.url, self.token, self.retries)

    def fit(self, X: ArrayLike | None, y: ArrayLike | None = None) -> MNPCA:
        client = self._client()
        if self.model is not None:
            description = client.json("GET", model_path(self.model, self.version))
        else:
            description = self._fit_new(client, _as_matrices(np.asarray(X), self.shape), y)
        self.handle_ = Handle(client, description, temporary=self.model is None and self.name is None)
        self.n_features_in_ = int(np.prod(description["input_shape"]))
        return self

    def _fit_new(self, client: Client, matrices: Array, y: ArrayLike | None) -> dict[str, Any]:
        has_classes = y is not None and self.tune and type_of_target(y) in ("binary", "multiclass")
        labels = np.ravel(np.asarray(y)).astype(str) if has_classes else None
        options = {"name": self.name or temporary_name(), **{option: getattr(self, option) for option in FIT_OPTIONS}}
        line = ProgressLine({True: 0, None: 2, False: np.inf}[self.progress])
        try:
            description = client.fit(matrices, labels, options, line)
        finally:
            line.close()
        for warning in description["warnings"]:
            warnings.warn(warning, stacklevel=3)
        if self.name and description["version"] > MANY_VERSIONS and \
                len(client.json("GET", f"/v2/models/{self.name}")["versions"]) > MANY_VERSIONS:
            warnings.warn(f"the daemon holds more than {MANY_VERSIONS} versions of {self.name}, since each fit adds "
                          "one; leave name unset in a search, or delete old versions", stacklevel=3)
        return description

    def _handle(self) -> Handle:
        if not hasattr(self, "handle_"):
            raise NotFittedError("this MNPCA is not fitted yet: call fit, or MNPCA.attach")
        # url and token may have been set anew, as after unpickling on another machine.
        self.handle_.client = self._client()
        return self.handle_

    def transform(self, X: ArrayLike) -> Array:
        """Features of shape (n, d1 * d2), from the version that was fitted or attached."""
        handle = self._handle()
        matrices = _as_matrices(X, handle.description["input_shape"])
        features = np.empty((len(matrices), int(np.prod(handle.description["output_shape"]))))
        step = max(1, self.batch_bytes // (self.n_features_in_ * matrices.itemsize))
        for first in range(0, len(matrices), step):
            batch = matrices[first:first + step]
            try:
                features[first:first + step] = handle.transform(batch).reshape(len(batch), -1)
            except MNPCAError as error:
                message, field = (re.sub(r"(?<=matrices\[)\d+", lambda index: str(first + int(index[0])), text)
                                  for text in (str(error), error.field))
                raise MNPCAError(message, error.status, error.code, field) from error.__cause__
        return features

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        height, width = self.description_["output_shape"]
        return np.array([f"feature_{row}_{col}" for row in range(height) for col in range(width)], dtype=object)

    def delete(self) -> None:
        """Deletes the pinned version from the daemon, and leaves this transformer unfitted."""
        handle = self._handle()
        handle.client.request("DELETE", handle.path)
        del self.handle_, self.n_features_in_

    @property
    def description_(self) -> dict[str, Any]:
        """The daemon's description of the model: resolved options, eigenvalues, tuning."""
        return self._handle().description

    @property
    def name_(self) -> str:
        return str(self.description_["name"])

    @property
    def version_(self) -> int:
        return int(self.description_["version"])
