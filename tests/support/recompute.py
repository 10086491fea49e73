"""An MNDA model's output from its `bases`, in NumPy and double precision, as docs/extensions.md states it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.support.data import Array
from tests.support.soft_views import SOFT_VIEWS, bells


def averaged(matrix: Array, block: list[int]) -> Array:
    for axis, size in enumerate(block):
        starts = np.arange(0, matrix.shape[axis], size)
        lengths = np.diff(starts, append=matrix.shape[axis])
        matrix = np.add.reduceat(matrix, starts, axis) / np.expand_dims(lengths, 1 - axis)
    return matrix


def singular_view(name: str, views: Any, matrix: Array) -> Array:
    model = views["odd" if name == "odd" else "even"]
    u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    rank, rows = model["rank"], {}
    for side, vectors, sigma2 in zip(("left", "right"), (u.T, vt), model["sigma2"]):
        cosines = vectors[:rank] @ np.array(model[side]["basis"]).T
        near, far = np.exp((cosines - 1) / sigma2), np.exp((-cosines - 1) / sigma2)
        rows[side] = near - far if name == "odd" else near + far
    if name in rows:
        return np.array(model[f"{name}_root"] @ (s[:rank] @ rows[name]))
    left, right = (model[side]["coefficients"] @ rows[side].T for side in rows)
    return np.ravel(left * s[:rank] @ right.T - model["mean"])


def patch_view(name: str, views: Any, matrix: Array) -> Array:
    own = views[name[:-1]]
    (down, across), (row_gap, column_gap) = own["stride"], own["gap"]
    reach = tuple((size - 1) * gap + 1 for size, gap in zip(own["size"], own["gap"]))
    patches = sliding_window_view((matrix - own["level"]) * own["scale"], reach)
    patches = patches[::down, ::across, ::row_gap, ::column_gap]
    places = patches.shape[:2]
    flat = patches.reshape(places[0] * places[1], -1)
    whitened = np.c_[flat, np.ones(len(flat))] @ own["whitener"]
    lengths = np.linalg.norm(whitened, axis=1, keepdims=True) + own["floor"]
    features = np.exp(np.c_[whitened / lengths, np.log(lengths) / 2 - 3] @ own["basis"])
    grid = (1, 1) if name.endswith("1") else own["grid"]
    weights = np.kron(*map(bells, places, grid))
    pooled = features.mean(axis=0) if name.endswith("1") else weights @ features
    return np.ravel(pooled @ own["root"])


def view(name: str, views: Any, matrix: Array) -> Array:
    if name in SOFT_VIEWS:
        return SOFT_VIEWS[name](name, views, matrix)
    if name[-1].isdigit():
        return patch_view(name, views, matrix)
    coarse = averaged(matrix, views["block"])
    return coarse.ravel() if name == "cells" else singular_view(name, views, coarse)


def with_arrays(node: Any) -> Any:
    """Turns each matrix into an array, once."""
    if isinstance(node, dict):
        return {key: with_arrays(value) for key, value in node.items()}
    if isinstance(node, list) and node and isinstance(node[0], (list, dict)):
        return np.array(node) if isinstance(node[0], list) else [*map(with_arrays, node)]
    return node


def term_values(bases: Any, matrices: Array) -> list[tuple[Array, Array]]:
    """For each term, the values between the matrices and the landmarks, and the squared lengths of the views."""
    bases, matrices = with_arrays(bases), matrices.astype(float)
    if "standardize" in bases:
        matrices = (matrices - bases["standardize"]["offsets"]) * bases["standardize"]["factors"]
    terms = []
    for term in bases["terms"]:
        z = np.array([view(term["view"], bases["views"], matrix) for matrix in matrices]) - term["centre"]
        z *= np.multiply(term.get("factors", 1), term["scale"])
        z /= np.maximum(1, np.linalg.norm(z, axis=1, keepdims=True) / bases.get("radius", np.inf))
        x = z if term["axes"] is None else z @ term["axes"]
        values = np.c_[x, (z * z).sum(axis=1), np.ones(len(z))] @ term["landmarks"]
        terms.append((np.exp(values) if term["kernel"] == "gaussian" else values, (z * z).sum(axis=1)))
    return terms


def kernel_values(bases: Any, matrices: Array) -> Array:
    return np.array(np.sum([values for values, _ in term_values(bases, matrices)], axis=0))


def novelty(bases: Any, matrices: Array) -> Array:
    own, standard = bases["novelty"], []
    for term, part, (values, squares) in zip(bases["terms"], own["terms"], term_values(bases, matrices)):
        k, root = values[:, own["places"]] / term["weight"], np.tril(part["root"])
        a = k @ root.T @ root
        explained, is_gaussian = (k * a).sum(axis=1), term["kernel"] == "gaussian"
        left = own["ridge"] + np.maximum(0, (1 if is_gaussian else squares) - explained)
        unexplained = np.log(left / (own["ridge"] + explained) if is_gaussian else left)
        weights = np.maximum(a, 0) ** 2 + 1e-10
        excess = unexplained - weights @ part["unexplained"] / weights.sum(axis=1)
        standard.append((excess - part["centre"]) / part["spread"])
    return np.array(np.mean(standard, axis=0) + np.max(standard, axis=0))


def probabilities_of(bases: Any, scores: Array) -> Array:
    odds = bases["sharpness"] * scores + bases["offsets"]
    odds = np.exp(odds - odds.max(axis=1, keepdims=True))
    return np.array(odds / odds.sum(axis=1, keepdims=True))


def outputs(bases: Any, matrices: Array) -> tuple[Array, Array]:
    """The features, flattened, and the probabilities."""
    scores = kernel_values(bases, matrices) @ np.transpose(bases["weights"]) + bases["biases"]
    probabilities = probabilities_of(bases, scores)
    return (scores + bases["pull"] * probabilities) @ np.transpose(bases["axes"]) - bases["mean"], probabilities
