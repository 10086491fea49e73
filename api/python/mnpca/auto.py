"""method=auto, as scikit-learn estimators that need no daemon of yours."""

from __future__ import annotations

import math
import numbers
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OutlierMixin, RegressorMixin
from sklearn.utils import check_array, check_random_state

from mnpca.classifier import MNDA
from mnpca.client import Array, Client, Matrices
from mnpca.estimator import Estimator, Self, Served
from mnpca.inputs import as_matrices, check_column_names, unequal_matrices
from mnpca.private import own_daemon, private_daemon

SAMPLE_RANKS = (1, 2, 3)  # a series, a matrix, and an image with channels


class Auto(Served):
    """X is (n, steps), (n, p1, p2) or (n, p1, p2, channels), or a list of such samples in any sizes.

    url: the daemon. Without it, `serve` or MNPCA_URL, a private one is started, and a pickle carries the model.
    random_state: seeds every random choice. None is a fixed seed.
    landmarks: the most training matrices that the model keeps.
    The other parameters are those of every `Served`.
    """

    method = "auto"

    def _is_private(self) -> bool:
        return self.url is None and not private_daemon() and not os.environ.get("MNPCA_URL")

    def _client(self) -> Client:
        if not self._is_private():
            return super()._client()
        if self.name or self.model:
            raise ValueError("name and model need a daemon that outlives this process; give url, or pickle the "
                             "estimator instead")
        return Client(own_daemon()["url"], retries=self.retries)

    def _options(self) -> dict[str, object]:
        seed = self.random_state
        if seed is not None and not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(np.iinfo(np.int32).max)
        return {"method": "auto", "landmarks": self.landmarks, "seed": seed}

    def _training_matrices(self, X: Any) -> Matrices:
        unequal = unequal_matrices(X, SAMPLE_RANKS)
        if unequal:
            return unequal
        matrices = as_matrices(X, (1, -1))
        return matrices.reshape(len(matrices), *self.shape) if self.shape and np.asarray(X).ndim == 2 else matrices

    def _matrices(self, X: ArrayLike) -> Matrices:
        shape, resizes = self.description_["input_shape"], "resize" in self.description_["options"]
        check_column_names(X, getattr(self, "feature_names_in_", None))
        unequal = unequal_matrices(X, SAMPLE_RANKS)
        if unequal:
            return unequal
        matrices = as_matrices(X, (1, -1))
        if np.asarray(X).ndim != 2 or (resizes and shape[0] == 1):
            return matrices
        if matrices.shape[2] != self.n_features_in_:
            raise ValueError(f"X has {matrices.shape[2]} features, but {type(self).__name__} is expecting "
                             f"{self.n_features_in_} features as input")
        return matrices.reshape(len(matrices), *(self.shape or shape))

    def fit(self: Self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None) -> Self:
        """Samples with equal `groups`, such as one subject's, are held out together."""
        Served.fit(self, X, y, groups)
        # The model then outlasts its daemon, which may end with a with block or for want of memory.
        if self.url is None:
            self.handle_.keep_file()
        return self


class Classifier(Auto, MNDA):
    """Predicts classes, and gives features that separate them. class_weight: None or "balanced". See `Auto`."""

    def __init__(self, *, class_weight: str | None = None, landmarks: int | None = None, random_state: Any = None,
                 shape: tuple[int, ...] | None = None, url: str | None = None, token: str | None = None,
                 name: str | None = None, model: str | None = None, version: int | None = None,
                 batch_bytes: int = 32 << 20, retries: int = 8, progress: bool | None = None) -> None:
        self.class_weight = class_weight
        _keep_shared(self, locals())

    def _options(self) -> dict[str, object]:
        if self.class_weight not in (None, "balanced"):
            raise ValueError(f'class_weight is {self.class_weight!r}, expected None or "balanced"')
        return {**super()._options(), "class_weight": self.class_weight}


class Regressor(RegressorMixin, Auto):  # type: ignore[misc]
    """Predicts one or several quantities. coverage: the share that `predict_interval` should hold. See `Auto`."""

    def __init__(self, *, coverage: float = 0.9, landmarks: int | None = None, random_state: Any = None,
                 shape: tuple[int, ...] | None = None, url: str | None = None, token: str | None = None,
                 name: str | None = None, model: str | None = None, version: int | None = None,
                 batch_bytes: int = 32 << 20, retries: int = 8, progress: bool | None = None) -> None:
        self.coverage = coverage
        _keep_shared(self, locals())

    def _options(self) -> dict[str, object]:
        return {**super()._options(), "coverage": self.coverage}

    def _targets(self, y: ArrayLike | None) -> Array:
        if y is None:
            raise ValueError("Regressor requires y to be passed, but the target y is None")
        targets: Array = check_array(y, ensure_2d=False, dtype=float, input_name="y")
        return targets

    def _after_fit(self, y: ArrayLike | None) -> None:
        if "targets" not in self.description_:
            raise ValueError(f"{self.name_} predicts no quantities; use Classifier or Embedding for it")
        self._has_target_axis = self.description_["targets"] > 1 or np.asarray(y).ndim == 2

    def _values_and_ends(self, X: ArrayLike) -> Array:
        count = self.description_["targets"]
        rows = self._in_batches(self._matrices(X), Client.predict_values, 3 * count)
        return rows.reshape((-1, count, 3) if self._has_target_axis else (-1, 3))

    def predict(self, X: ArrayLike) -> Array:
        return self._values_and_ends(X)[..., 0]

    def predict_interval(self, X: ArrayLike) -> Array:
        """As `predict`, with a last axis for the low and the high end."""
        return self._values_and_ends(X)[..., 1:]

    def _more_tags(self) -> dict[str, bool]:
        return {"multioutput": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class Embedding(Auto, Estimator):
    """Gives `n_components` features, by default 16, without labels. See `Auto`."""

    def __init__(self, n_components: int | None = None, *, landmarks: int | None = None, random_state: Any = None,
                 shape: tuple[int, ...] | None = None, url: str | None = None, token: str | None = None,
                 name: str | None = None, model: str | None = None, version: int | None = None,
                 batch_bytes: int = 32 << 20, retries: int = 8, progress: bool | None = None) -> None:
        self.n_components = n_components
        _keep_shared(self, locals())

    def _options(self) -> dict[str, object]:
        return {**super()._options(), "dims": self.n_components, "novelty": False}


class NoveltyDetector(OutlierMixin, Auto):  # type: ignore[misc]
    """Tells new samples that are unlike the training ones. See `Auto`.

    contamination: the share of ordinary new samples that `predict` may flag.
    """

    novelty = True  # as scikit-learn marks a detector that is for new samples

    def __init__(self, *, contamination: float = 0.05, landmarks: int | None = None, random_state: Any = None,
                 shape: tuple[int, ...] | None = None, url: str | None = None, token: str | None = None,
                 name: str | None = None, model: str | None = None, version: int | None = None,
                 batch_bytes: int = 32 << 20, retries: int = 8, progress: bool | None = None) -> None:
        self.contamination = contamination
        _keep_shared(self, locals())

    def _options(self) -> dict[str, object]:
        if not (isinstance(self.contamination, float) and 0 < self.contamination <= 0.5):
            raise ValueError(f"contamination is {self.contamination!r}, expected a share in (0, 0.5]")
        return super()._options()

    def _after_fit(self, y: ArrayLike | None) -> None:
        if "novelty" not in self.description_:
            raise ValueError(f"{self.name_} was fitted without novelty")
        usual = self.description_["novelty"]["usual"]
        flagged = max(1, math.floor(self.contamination * (len(usual) + 1)))
        self.offset_ = -usual[-flagged]

    def score_samples(self, X: ArrayLike) -> Array:
        """The lower, the odder."""
        return -self._in_batches(self._matrices(X), Client.novelty, 2)[:, 0]

    def p_values(self, X: ArrayLike) -> Array:
        """The share of held-out training samples that are at least as odd."""
        return self._in_batches(self._matrices(X), Client.novelty, 2)[:, 1]

    def decision_function(self, X: ArrayLike) -> Array:
        """Negative for a novel sample."""
        decision: Array = self.score_samples(X) - self.offset_
        return decision

    def predict(self, X: ArrayLike) -> Array:
        """-1 for a novel sample, and 1 for an ordinary one."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    @property
    def fit_predict(self) -> Any:
        raise AttributeError("NoveltyDetector judges new samples, and knows its training samples too well; call fit, "
                             "and predict on others")


def _keep_shared(estimator: Auto, parameters: dict[str, Any]) -> None:
    for name in ("landmarks", "random_state", "shape", "url", "token", "name", "model", "version", "batch_bytes",
                 "retries", "progress"):
        setattr(estimator, name, parameters[name])
