"""The views of series and of images from a model's `bases`, in NumPy and double precision."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.support.data import Array


def bells(places: int, cells: int) -> Array:
    weights = np.exp(-2 * ((np.arange(places) + 0.5) * cells / places - np.arange(cells)[:, None] - 0.5) ** 2)
    return np.array(weights / weights.sum(axis=1, keepdims=True))


def bins(places: int, count: int) -> Array:
    """The weights that average `places` into `count` stretches."""
    edges = np.arange(count + 1) * places // count
    inside = (edges[:-1, None] <= np.arange(places)) & (np.arange(places) < edges[1:, None])
    return np.array(inside / inside.sum(axis=1, keepdims=True))


def standardised(own: Any, channels: Array) -> Array:
    values = ((channels.T - own["centres"]) * own["factors"]).T
    return np.array(values if own["mixing"] is None else np.tensordot(own["mixing"], values, 1))


def series_of(own: Any, matrix: Array) -> Array:
    return standardised(own, matrix.T if own["time_runs_down"] else matrix.reshape(len(own["centres"]), -1))


def responses(dictionary: Any, patches: Array) -> tuple[Array, Array]:
    """Each patch's products with the atoms, and its kernel values."""
    white = patches @ dictionary["whitener"][:, :-1].T + dictionary["whitener"][:, -1]
    lengths = np.linalg.norm(white, axis=-1, keepdims=True) + dictionary["floor"]
    products = white @ dictionary["atoms"]
    return products, np.exp(dictionary["sharpness"] * (products / lengths - 1)) * lengths ** dictionary["power"]


def motif_view(name: str, views: Any, matrix: Array) -> Array:
    own, found = views["motif"], []
    series = series_of(own, matrix)
    for dictionary in own["dictionaries"]:
        reach = (own["steps"] - 1) * dictionary["gap"]
        padded = np.pad(series, ((0, 0), (reach // 2, reach - reach // 2)))
        windows = sliding_window_view(padded, reach + 1, 1)[:, ::own["stride"], ::dictionary["gap"]]
        products, kernel = responses(dictionary, np.hstack(list(windows)))
        above = products > dictionary["thresholds"]
        quarters = bells(own["segments"], 4) @ bins(len(kernel), own["segments"])
        found.append({"motif1": np.sqrt(kernel.mean(axis=0)), "motif4": np.sqrt(quarters @ kernel),
                      "share1": above.mean(axis=0), "share4": quarters @ above,
                      "peak": np.sqrt(kernel.max(axis=0))}[name])
    return np.ravel(found)


def quantiles_to_depth(series: Array, depth: int) -> Array:
    found = []
    for channel in series:
        for values in (channel, np.diff(channel)):
            for level in range(depth):
                edges = np.arange((2 << level) + 1) * len(values) >> (level + 1)
                for first, end in zip(edges, edges[2:]):
                    wanted = min(max(2, (end - first) // 4), 16 >> level // 2)
                    ranks = (np.arange(wanted) * (end - first - 1) + (wanted - 1) // 2) // (wanted - 1)
                    found.append(np.sort(values[first:end])[ranks])
    return np.concatenate(found)


def quantile_view(name: str, views: Any, matrix: Array) -> Array:
    series = series_of(views[name], matrix)
    deeper = (quantiles_to_depth(series, depth) for depth in range(5, 1, -1) if 2 << depth < series.shape[1])
    return next((view for view in deeper if len(view) <= 8192), quantiles_to_depth(series, 1))


def spectrum_view(name: str, views: Any, matrix: Array) -> Array:
    series = series_of(views[name], matrix)
    channels, length = series.shape
    waves = np.fft.rfft(series - series.mean(axis=1, keepdims=True), 1 << (length - 1).bit_length())[:, 1:]
    bands = min(length // 2, 128, 4096 // channels)
    edges = np.arange(bands + 1) + (waves.shape[1] - bands) * np.arange(bands + 1) ** 2 // bands ** 2
    power = np.add.reduceat(np.abs(waves) ** 2, edges[:-1], axis=1) / np.diff(edges) / length
    return np.ravel((power + 1e-10) ** 0.25)


def covariance_view(name: str, views: Any, matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(np.cov(series_of(views[name], matrix), bias=True))
    return np.array((vectors * np.log(np.maximum(values, 0) + 1e-4) @ vectors.T)[np.tril_indices(len(values))])


def layer(dictionary: Any, planes: Array) -> Array:
    """From planes x rows x columns to rows - 2 x columns - 2 x atoms."""
    patches = sliding_window_view(planes, (len(planes), 3, 3))[0]
    return responses(dictionary, patches.reshape(*patches.shape[:2], -1))[1]


def halving(places: int) -> Array:
    weights = np.zeros(((places + 1) // 2, places))
    for half, row in enumerate(weights):
        np.add.at(row, np.clip(2 * half + np.arange(-1, 3), 0, places - 1), np.array([1, 3, 3, 1]) / 8)
    return weights


def pooled(maps: Array, weights: Callable[[int], Array]) -> Array:
    return np.array(np.einsum("ai,bj,ijk->abk", weights(maps.shape[0]), weights(maps.shape[1]), maps, optimize=True))


def layer_view(name: str, views: Any, matrix: Array) -> Array:
    own = views["layers"]
    planes = np.array(np.hsplit(matrix, len(own["centres"])))
    down, across = map(bins, planes.shape[1:], own["sides"])
    halved = pooled(layer(own["lower"], standardised(own, down @ planes @ across.T)), halving)
    if name == "stroke4":
        return np.ravel(np.sqrt(pooled(halved, lambda places: bells(places, 4))))
    between = np.moveaxis(np.sqrt(halved) @ own["axes"], 2, 0)
    upper = layer(own["upper"], np.pad(between, ((0, 0), (1, 1), (1, 1)), mode="edge"))
    parts = {"part1": upper.mean(axis=(0, 1)), "part3": pooled(upper, lambda places: bells(places, 3)),
             "top": upper.max(axis=(0, 1))}
    return np.ravel(np.sqrt(parts[name]))


SERIES_VIEWS = {**dict.fromkeys(("motif1", "motif4", "share1", "share4", "peak"), motif_view),
                "quantiles": quantile_view, "spectrum": spectrum_view, "covariance": covariance_view}
IMAGE_VIEWS = dict.fromkeys(("stroke4", "part1", "part3", "top"), layer_view)
SOFT_VIEWS = {**SERIES_VIEWS, **IMAGE_VIEWS}
