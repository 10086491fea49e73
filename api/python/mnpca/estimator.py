"""What the scikit-learn estimators share."""

from __future__ import annotations

import math
import re
import sys
import time
import warnings
from typing import Any, TypeVar, Union

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError

from mnpca.client import Array, BadInputError, Client, Matrices, MNPCAError, model_path
from mnpca.handle import Handle, Projection, temporary_name
from mnpca.inputs import as_matrices, check_column_names, column_names, unequal_matrices

T = TypeVar("T")
Self = TypeVar("Self", bound="Served")
Pair = Union[T, tuple[T, T], None]
MANY_VERSIONS = 5
PLACE = r"(?:(?<=matrices\[)|(?<=features\[))\d+"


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


class Served(BaseEstimator):  # type: ignore[misc]
    """A model on an mnpca daemon.

    url, token: the daemon; by default that of `serve`, else MNPCA_URL and MNPCA_TOKEN.
    shape: (p1, p2), if X has a flattened matrix a row. One of them may be -1.
    name: keeps the model on the daemon under this name. Without it, the model is deleted along with this
        object, and a pickle carries a copy.
    model, version: uses a model that exists, and makes `fit` leave it as it is.
    batch_bytes: the most input, or output, of one projection request.
    progress: True, False, or None to show it only on fits of more than two seconds.
    """

    FIT_OPTIONS: tuple[str, ...]
    method: str | None
    # For pickles from releases without these options.
    standardize: str | None = None
    resize: Pair[int] = None
    channels: str | None = None
    preset: str | None = None
    invertible: bool | None = None

    def _labels(self, y: ArrayLike | None) -> Array | None:
        """What to send as the labels."""
        return None

    def _targets(self, y: ArrayLike | None) -> Array | None:
        return None

    def _after_fit(self, y: ArrayLike | None) -> None:
        """Sets further fitted attributes."""

    @classmethod
    def attach(cls: type[Self], model: str, version: int | None = None, **parameters: Any) -> Self:
        """A fitted estimator for a model that exists. Without a version, the newest is pinned now."""
        attached = cls(model=model, version=version, **parameters).fit(None)
        attached.version = attached.version_
        return attached

    def _client(self) -> Client:
        return Client(self.url, self.token, self.retries)

    def fit(self: Self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None) -> Self:
        """Matrices with equal `groups`, such as one subject's, are held out together when labels are scored."""
        client = self._client()
        if self.model is not None:
            description = client.json("GET", model_path(self.model, self.version))
        else:
            description = self._fit_new(client, self._training_matrices(X), y, groups)
        self.handle_ = Handle(client, description, temporary=self.model is None and self.name is None)
        self.n_features_in_ = int(np.prod(description["input_shape"]))
        self.feature_names_in_ = column_names(X)
        if self.feature_names_in_ is None:
            del self.feature_names_in_
        self._after_fit(y)
        return self

    def _training_matrices(self, X: Any) -> Matrices:
        unequal = unequal_matrices(X) if self.resize or self.method == "auto" else None
        return unequal or as_matrices(X, self.shape)

    def _options(self) -> dict[str, object]:
        return {option: getattr(self, option) for option in self.FIT_OPTIONS}

    def _fit_new(self, client: Client, matrices: Matrices, y: ArrayLike | None,
                 groups: ArrayLike | None) -> dict[str, Any]:
        if len(matrices) == 1:
            raise BadInputError("X has 1 sample, expected at least 2 to fit", 400, "too_few_matrices", "matrices")
        labels, targets = self._labels(y), self._targets(y)
        takes_groups = groups is not None and (labels is not None or self.method == "auto")
        group_names = np.ravel(np.asarray(groups)).astype(str) if takes_groups else None
        options = {"name": self.name or temporary_name(), **self._options(),
                   "sample_axis": None if isinstance(matrices, list) else "first"}
        line = ProgressLine({True: 0, None: 2, False: np.inf}[self.progress])
        try:
            description = client.fit(matrices, labels, options, line, group_names, targets)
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
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet: call fit, or attach")
        # url and token may have been set anew, as after unpickling on another machine.
        self.handle_.client = self._client()
        return self.handle_

    def _matrices(self, X: ArrayLike) -> Matrices:
        description = self._handle().description
        check_column_names(X, getattr(self, "feature_names_in_", None))
        unequal = unequal_matrices(X) if "resize" in description["options"] else None
        return unequal or as_matrices(X, description["input_shape"])

    def _in_batches(self, matrices: Matrices, project: Projection, width: int) -> Array:
        """A row of `width` numbers for each matrix."""
        handle = self._handle()
        if not len(matrices):
            return np.empty((0, width))
        largest = max(matrix.nbytes for matrix in matrices) if isinstance(matrices, list) else matrices[0].nbytes
        step, results = max(1, self.batch_bytes // max(largest, width * np.dtype(float).itemsize)), []
        for first in range(0, len(matrices), step):
            batch = matrices[first:first + step]
            try:
                results.append(handle.transform(batch, project).reshape(len(batch), -1))
            except MNPCAError as error:
                message, field = (re.sub(PLACE, lambda index: str(first + int(index[0])), text)
                                  for text in (str(error), error.field))
                raise type(error)(message, error.status, error.code, field) from error.__cause__
        return np.concatenate(results)

    def delete(self) -> None:
        """Deletes the pinned version from the daemon, and leaves this estimator unfitted."""
        handle = self._handle()
        handle.client.request("DELETE", handle.path)
        del self.handle_, self.n_features_in_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "handle_")

    def __sklearn_tags__(self) -> Any:
        """For scikit-learn 1.6 and later; earlier ones ask `_more_tags`."""
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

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


class Estimator(TransformerMixin, Served):  # type: ignore[misc]
    """A served model that gives features."""

    def transform(self, X: ArrayLike) -> Array:
        """Features of shape (n, d1 * d2), from the version that was fitted or attached."""
        return self._in_batches(self._matrices(X), Client.transform, math.prod(self.description_["output_shape"]))

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The matrices that features stand for: (n, p1, p2), or with `shape` a row each.

        Methods other than 2d2pca and 2dpca need `invertible=True`.
        """
        features = as_matrices(X, self.description_["output_shape"])
        shape = self.description_["options"].get("resize", self.description_["input_shape"])
        rows = self._in_batches(features, Client.inverse, math.prod(shape))
        return rows if self.shape else rows.reshape(-1, *shape)

    def reconstruction_error(self, X: ArrayLike) -> Array:
        """For each matrix, its distance from the inverse of its features, over its own norm."""
        return self._in_batches(self._matrices(X), Client.reconstruction_errors, 1)[:, 0]

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        height, width = self.description_["output_shape"]
        return np.array([f"feature_{row}_{col}" for row in range(height) for col in range(width)], dtype=object)
