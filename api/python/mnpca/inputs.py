"""What scikit-learn users pass as X, as matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mnpca.client import Array


def column_names(X: object) -> Array | None:
    """Of a data frame whose columns all have names."""
    names = list(getattr(X, "columns", ()))
    return np.array(names, dtype=object) if names and all(isinstance(name, str) for name in names) else None


def check_column_names(X: object, fitted: Array | None) -> None:
    names = column_names(X)
    if names is None or fitted is None or np.array_equal(names, fitted):
        return
    missing, unseen = sorted({*fitted} - {*names}), sorted({*names} - {*fitted})
    problem = f"it lacks {missing[:5]} and adds {unseen[:5]}" if missing or unseen else "they are in another order"
    raise ValueError(f"the columns of X are not those of the fit: {problem}; pass X[estimator.feature_names_in_]")


def _as_numbers(array: Array) -> Array:
    return array if array.dtype.kind in "biuf" else array.astype(float)


def unequal_matrices(X: Any, ranks: tuple[int, ...] = (2,)) -> list[Array] | None:
    """X as a list, if it is a sequence of matrices of more than one shape."""
    if not isinstance(X, (list, tuple)) and not (isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 1):
        return None
    if not len(X) or np.ndim(X[0]) not in ranks or len({np.shape(matrix) for matrix in X}) == 1:
        return None
    return [_as_numbers(np.atleast_2d(matrix)) for matrix in X]


def as_matrices(X: ArrayLike, shape: Any) -> Array:
    """One side of `shape` may be -1, as in NumPy."""
    if hasattr(X, "toarray"):
        raise ValueError("X is sparse, and matrices must be dense; pass X.toarray()")
    unequal = unequal_matrices(X)
    if unequal:
        other = next(index for index, matrix in enumerate(unequal) if matrix.shape != unequal[0].shape)
        raise ValueError(f"X[{other}] has shape {unequal[other].shape}, but X[0] has {unequal[0].shape}; "
                         "give resize=(p1, p2) to bring all to one size")
    array = np.asarray(X)
    if array.dtype == object:
        array = np.array(array.tolist(), float)
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported; pass its magnitude or its real part")
    if array.ndim == 2 and not array.shape[1]:
        raise ValueError(f"X has 0 feature(s) (shape={array.shape}) while a minimum of 1 is required.")
    cells = None if shape is None or len(shape) > 2 else shape[0] * shape[1]
    if array.ndim == 2 and cells and (array.shape[1] == cells or (cells < 0 and array.shape[1] % cells == 0)):
        return array.reshape(len(array), *(array.shape[1] // -cells if side < 0 else side for side in shape))
    if array.ndim not in (3, 4):
        rows = "flat rows with shape=(p1, p2)" if cells is None or cells < 0 else f"flat rows of {cells}"
        hint = ". Reshape your data" if array.ndim == 1 else ""
        if array.ndim == 2 and cells and cells > 0:
            hint = f": X has {array.shape[1]} features, but it is expecting {cells} features as input"
        raise ValueError(f"X has shape {array.shape}, expected (n, p1, p2) or {rows}{hint}")
    return array
