"""The paper's methods, as a scikit-learn transformer."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.multiclass import type_of_target

from mnpca.client import Array
from mnpca.estimator import Estimator, Pair

MOST_CLASSES = 1000


class MNPCA(Estimator):
    """Reduces matrices to d1 * d2 features each, on an mnpca daemon.

    dims ... invertible: the fit's options. Those left as None are chosen by cross-validation if `fit` gets class
        labels and `tune` is true, and take their defaults otherwise.
    The other parameters are those of every `Served`.
    """

    FIT_OPTIONS = ("dims", "method", "kernel", "parity", "sigma2", "sigma2_scale", "degree", "coef0", "rank",
                   "basis_rank", "max_basis", "epsilon", "seed", "standardize", "resize", "channels", "preset",
                   "invertible")

    def __init__(self, url: str | None = None, dims: Pair[float | str] = None, *, method: str | None = None,
                 kernel: Pair[str] = None, parity: str | None = None, sigma2: Pair[float] = None,
                 sigma2_scale: Pair[float] = None, degree: Pair[int] = None, coef0: Pair[float] = None,
                 rank: int | None = None, basis_rank: int | None = None, max_basis: int | str | None = None,
                 epsilon: float | None = None, seed: int | None = None, standardize: str | None = None,
                 resize: Pair[int] = None, channels: str | None = None, preset: str | None = None,
                 invertible: bool | None = None, tune: bool = True, shape: tuple[int, int] | None = None,
                 name: str | None = None, model: str | None = None, version: int | None = None,
                 token: str | None = None, batch_bytes: int = 32 << 20, retries: int = 8,
                 progress: bool | None = None) -> None:
        self.url, self.token, self.retries, self.batch_bytes = url, token, retries, batch_bytes
        self.dims, self.method, self.kernel, self.parity = dims, method, kernel, parity
        self.sigma2, self.sigma2_scale, self.degree, self.coef0 = sigma2, sigma2_scale, degree, coef0
        self.rank, self.basis_rank, self.max_basis, self.epsilon = rank, basis_rank, max_basis, epsilon
        self.standardize, self.resize, self.channels, self.preset = standardize, resize, channels, preset
        self.seed, self.invertible, self.tune, self.shape, self.progress = seed, invertible, tune, shape, progress
        self.name, self.model, self.version = name, model, version

    def _labels(self, y: ArrayLike | None) -> Array | None:
        if y is None or not self.tune or type_of_target(y) not in ("binary", "multiclass"):
            return None
        labels = np.ravel(np.asarray(y)).astype(str)
        sizes = np.unique(labels, return_counts=True)[1]
        # These are the labels that the tuner would refuse.
        if len(sizes) > 1 and ((sizes == 1).sum() > len(labels) // 2 or not 2 <= (sizes > 1).sum() <= MOST_CLASSES):
            warnings.warn(f"y has {len(sizes)} different values among {len(labels)}, so it looks like measurements, "
                          "and the fit is not tuned; tune=False says so", stacklevel=4)
            return None
        return labels
