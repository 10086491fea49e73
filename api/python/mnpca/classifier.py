"""Our supervised method, as a scikit-learn transformer and classifier."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils import assert_all_finite, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from mnpca.client import Array, Client
from mnpca.estimator import Estimator, Pair


def _as_sent(labels: Array) -> Array:
    """Integers and text go as they are, so that the daemon's other clients get the same labels back."""
    if labels.dtype.kind in "iu":
        return labels
    return labels.astype(np.int64 if labels.dtype.kind in "bf" else str)


class MNDA(ClassifierMixin, Estimator):  # type: ignore[misc]
    """Learns C - 1 features that separate C classes, and predicts, on an mnpca daemon.

    dims ... invertible, channel_axis: the fit's options; None takes the default.
    method: "auto" adds the views of many scales and of colour, and takes matrices of any sizes.
    The other parameters are those of every `Served`.
    """

    FIT_OPTIONS = ("method", "dims", "landmarks", "views", "seed", "standardize", "resize", "channels", "invertible",
                   "channel_axis")
    # For pickles from releases without these options.
    method = "mnda"
    channel_axis: str | None = None

    def __init__(self, url: str | None = None, dims: float | None = None, *, landmarks: int | str | None = None,
                 views: str | Sequence[str] | None = None, seed: int | None = None, standardize: str | None = None,
                 resize: Pair[int] = None, channels: str | None = None, invertible: bool | None = None,
                 shape: tuple[int, int] | None = None, name: str | None = None, model: str | None = None,
                 version: int | None = None, token: str | None = None, batch_bytes: int = 32 << 20, retries: int = 8,
                 progress: bool | None = None, method: str = "mnda", channel_axis: str | None = None) -> None:
        self.url, self.token, self.retries, self.batch_bytes = url, token, retries, batch_bytes
        self.dims, self.landmarks, self.views, self.seed = dims, landmarks, views, seed
        self.standardize, self.resize, self.channels, self.invertible = standardize, resize, channels, invertible
        self.method, self.channel_axis = method, channel_axis
        self.shape, self.progress, self.name, self.model, self.version = shape, progress, name, model, version

    def _labels(self, y: ArrayLike | None) -> Array:
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        labels = column_or_1d(y, warn=True)
        if labels.dtype.kind == "f":
            assert_all_finite(labels)
        check_classification_targets(labels)
        return _as_sent(labels)

    def _after_fit(self, y: ArrayLike | None) -> None:
        served = self.description_.get("classes")
        if served is None:
            raise ValueError(f"{self.name_} is a model of the method {self.description_['method']}; use MNPCA for it")
        if self.model is not None:
            self.classes_, self._columns = np.array(served), np.arange(len(served))
            return
        classes = np.unique(np.asarray(y))
        if len(served) != len(classes):
            raise ValueError('y has labels that the daemon counts as one, such as "a" and "a "; spell them alike')
        places = {label: place for place, label in enumerate(served)}
        self.classes_, self._columns = classes, np.array([places.get(label, places.get(str(label)))
                                                          for label in _as_sent(classes).tolist()])

    def predict_proba(self, X: ArrayLike) -> Array:
        """A column for each of `classes_`."""
        probabilities: Array = self._in_batches(self._matrices(X), Client.predict_proba, len(self.classes_))
        return probabilities[:, self._columns]

    def predict(self, X: ArrayLike) -> Array:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])
