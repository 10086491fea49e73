"""The peer of method=auto: much the same views, mixture and regression in NumPy, in single precision where ours is.

Every training matrix is a landmark, so it suits a few thousand.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.support.data import Array

Views = dict[str, Array]
RIDGES = 10.0 ** np.arange(-4, 1.6, 0.5)
SAMPLED_PATCHES, SURVEYED, BLOCK, TINY = 4000, 600, 8, 1e-30


def pooling(places: int, cells: int) -> Array:
    """Weights of `cells` overlapping bells along `places` positions."""
    cells = max(1, min(cells, places))
    distance = (np.arange(places) + 0.5) * cells / places - (np.arange(cells)[:, None] + 0.5)
    weights = np.exp(-2 * distance ** 2)
    return np.asarray((weights / weights.sum(axis=1, keepdims=True)).astype("f4"))


def in_blocks(work: Callable[[Array], Views], inputs: Array) -> Views:
    pieces = [work(inputs[i:i + BLOCK]) for i in range(0, len(inputs), BLOCK)]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


class Dictionary:
    """Whitens patches and compares them with sampled ones. Images and series both use it."""

    def __init__(self, sample: Array, levels: Array, size: int, axes: int, ridge: float,
                 rng: np.random.Generator) -> None:
        """`levels` is the matrix that removes from a patch the levels that should not count."""
        sample = sample @ levels
        centre = sample.mean(axis=0)
        spectrum, vectors = np.linalg.eigh(np.cov(sample.T))
        whitener = (vectors / np.sqrt(np.maximum(spectrum, 0) + ridge * spectrum.mean() + TINY))[:, -axes:]
        white = (sample - centre) @ whitener
        lengths = np.linalg.norm(white, axis=1)
        self.floor = np.float32(1e-4 * lengths.mean() + TINY)
        chances = np.sqrt(lengths) + self.floor
        picks = rng.choice(len(white), size, replace=False, p=chances / chances.sum())
        self.directions = (white[picks] / (lengths[picks, None] + self.floor)).T.astype("f4")
        self.thresholds = (white @ self.directions)[rng.integers(len(white), size=size), np.arange(size)].astype("f4")
        self.whitener, self.offset = (levels @ whitener).astype("f4"), (centre @ whitener).astype("f4")

    def __call__(self, patches: Array, sharpness: float, power: float) -> tuple[Array, Array]:
        """Each patch's products with the directions, and its kernel values."""
        white = patches.reshape(-1, patches.shape[-1]) @ self.whitener - self.offset
        lengths = np.sqrt((white * white).sum(axis=1, keepdims=True)) + self.floor
        products = white @ self.directions
        kernel = np.exp(products * (sharpness / lengths) - sharpness) * lengths ** power
        return products.reshape(*patches.shape[:-1], -1), kernel.reshape(*patches.shape[:-1], -1)


class Motifs:
    """Nine steps of all channels, at gaps that grow by the root of two until a motif spans the series."""

    def __init__(self, series: Array, rng: np.random.Generator) -> None:
        _, channels, length = series.shape
        self.steps = max(2, min(9, length // 2))
        gaps = {int(2 ** (k / 2) + 0.01) for k in range(60) if 2 ** (k / 2) * (self.steps - 1) < length}
        self.dictionaries = {}
        for turn, gap in enumerate(sorted(gaps)):
            windows = self.windows(series, gap)
            sample = windows[tuple(rng.integers(side, size=SAMPLED_PATCHES) for side in windows.shape[:2])]
            levels = np.kron(np.eye(channels), np.eye(self.steps) - (turn % 2 == 0) / self.steps)
            self.dictionaries[gap] = Dictionary(sample.reshape(SAMPLED_PATCHES, -1), levels, 128, 32, 0.1, rng)

    def windows(self, series: Array, gap: int) -> Array:
        reach = (self.steps - 1) * gap
        padded = np.pad(series, ((0, 0), (0, 0), (reach // 2, reach // 2)))
        stride = -(-series.shape[2] // 512)
        return sliding_window_view(padded, reach + 1, 2)[:, :, ::stride, ::gap].transpose(0, 2, 1, 3)

    def __call__(self, series: Array) -> Views:
        parts = []
        for gap, dictionary in self.dictionaries.items():
            windows = self.windows(series, gap)
            products, kernel = dictionary(windows.reshape(*windows.shape[:2], -1), 12, 0.5)
            above, quarters = (products > dictionary.thresholds).astype("f4"), pooling(windows.shape[1], 4)
            parts.append({"share1": above.mean(axis=1), "share4": quarters @ above,
                          "motif1": np.sqrt(kernel.mean(axis=1)), "motif4": np.sqrt(quarters @ kernel),
                          "peak": np.sqrt(kernel.max(axis=1))})
        return {name: np.hstack([part[name].reshape(len(series), -1) for part in parts]) for name in parts[0]}


def quantiles(series: Array) -> Array:
    """Of the values and of their differences, over the whole, its halves, quarters and so on."""
    found = []
    for values in (series, np.diff(series, axis=2)):
        for depth in range(max(1, min(5, int(np.log2(values.shape[2])) - 1))):
            edges = np.linspace(0, values.shape[2], 2 ** (depth + 1) + 1).astype(int)
            for first, last in zip(edges[:-2], edges[2:]):
                wanted = min(max(2, (last - first) // 4), 16 >> depth // 2)
                ranks = np.linspace(0, last - first - 1, wanted).round().astype(int)
                found.append(np.sort(values[..., first:last], axis=2)[..., ranks].reshape(len(series), -1))
    return np.hstack(found)


def spectrum(series: Array) -> Array:
    """The fourth root of each channel's power, in up to 128 bands."""
    power = np.abs(np.fft.rfft(series, axis=2))[..., 1:] ** 2
    top = power.shape[2] + 1
    edges = np.unique(np.r_[np.geomspace(1, top, 64), np.linspace(1, top, 64)].round().astype(int)) - 1
    return np.asarray(((np.add.reduceat(power, edges[:-1], axis=2) / np.diff(edges)) ** 0.25).reshape(len(series), -1))


def covariance(series: Array) -> Array:
    """The matrix logarithm of the channels' covariance."""
    centred = series - series.mean(axis=2, keepdims=True)
    values, vectors = np.linalg.eigh(centred @ centred.transpose(0, 2, 1) / series.shape[2])
    logarithm = vectors * np.log(np.maximum(values, 0) + 1e-4)[:, None] @ vectors.transpose(0, 2, 1)
    return np.asarray(logarithm[(slice(None), *np.triu_indices(series.shape[1]))])


class SeriesViewer:
    def __init__(self, series: Array, rng: np.random.Generator) -> None:
        self.centre, self.spread = series.mean(axis=(0, 2))[:, None], series.std(axis=(0, 2))[:, None] + TINY
        self.motifs = Motifs((series - self.centre) / self.spread, rng)

    def __call__(self, series: Array) -> Views:
        series = (series - self.centre) / self.spread
        views = in_blocks(self.motifs, series) | {"quantiles": quantiles(series), "spectrum": spectrum(series)}
        if series.shape[1] > 1:
            views["covariance"] = covariance(series)
        return views | {"cells": series.reshape(len(series), -1)}


class Layer:
    """Kernel features of 3 x 3 patches of a map with channels."""

    def __init__(self, maps: Array, size: int, first: bool, rng: np.random.Generator) -> None:
        self.first = first
        patches = self.patches(maps)
        sample = patches[tuple(rng.integers(side, size=SAMPLED_PATCHES) for side in patches.shape[:3])]
        sample = sample.reshape(SAMPLED_PATCHES, -1)
        levels = np.eye(sample.shape[1]) - first / sample.shape[1]  # brightness goes, and hue stays
        self.dictionary = Dictionary(sample, levels, size, 48 if first else 64, 0.01 if first else 1, rng)

    def patches(self, maps: Array) -> Array:
        padded = maps if self.first else np.pad(maps, ((0, 0), (1, 1), (1, 1), (0, 0)), mode="edge")
        return sliding_window_view(sliding_window_view(padded, 3, 1), 3, 2)

    def __call__(self, maps: Array) -> Array:
        patches = self.patches(maps)
        return self.dictionary(patches.reshape(*patches.shape[:3], -1), *((6, 0.5) if self.first else (5, 1)))[1]


def pooled(maps: Array, down: int, across: int) -> Array:
    count, rows, cols, channels = maps.shape
    by_rows = (pooling(rows, down) @ maps.reshape(count, rows, -1)).reshape(count, -1, cols, channels)
    return np.asarray(np.sqrt(pooling(cols, across) @ by_rows))


def principal_axes(maps: Array, count: int) -> Array:
    vectors = np.linalg.eigh(np.atleast_2d(np.cov(maps.reshape(-1, maps.shape[3]).T)))[1]
    return np.asarray(vectors[:, -count:], "f4")


class ImageViewer:
    """Two layers: strokes and colours, then, at half the size, arrangements of those."""

    def __init__(self, images: Array, rng: np.random.Generator) -> None:
        self.centre, self.spread = images.mean(), images.std() + TINY
        some = images[rng.permutation(len(images))[:200]]
        self.mixing = principal_axes(some, 12) if images.shape[3] > 12 else np.eye(images.shape[3], dtype="f4")
        self.lower = Layer(self.prepared(some), 128, True, rng)
        halved = self.halved(self.lower(self.prepared(some)))
        self.axes = principal_axes(halved, 32)
        self.upper = Layer(halved @ self.axes, 256, False, rng)

    def prepared(self, images: Array) -> Array:
        """Averaged over blocks, to at most 40 a side."""
        count, rows, cols, _ = images.shape
        down, across = -(-rows // 40), -(-cols // 40)
        whole = (images[:, :rows // down * down, :cols // across * across] - self.centre) / self.spread @ self.mixing
        return np.asarray(whole.reshape(count, rows // down, down, cols // across, across, -1).mean(axis=(2, 4)))

    @staticmethod
    def halved(maps: Array) -> Array:
        return pooled(maps, maps.shape[1] // 2, maps.shape[2] // 2)

    def block(self, images: Array) -> Views:
        images = self.prepared(images)
        lower = self.lower(images)
        upper = self.upper(self.halved(lower) @ self.axes)
        views = {"stroke4": pooled(lower, 4, 4), "part1": pooled(upper, 1, 1), "part3": pooled(upper, 3, 3),
                 "peak": np.sqrt(upper.max(axis=(1, 2))), "cells": images}
        return {name: view.reshape(len(images), -1) for name, view in views.items()}

    def __call__(self, images: Array) -> Views:
        return in_blocks(self.block, images)


class Term:
    """A Gaussian kernel on one view. Its numbers are standardised softly, and its centred trace is one a matrix."""

    def __init__(self, view: Array, name: str) -> None:
        self.centre, spread = view.mean(axis=0), view.std(axis=0)
        softness = 1 if name == "spectrum" else 0.1
        scale = np.ones_like(spread) if name == "cells" else spread + softness * spread.mean() + TINY
        self.scale = scale * np.sqrt(2 * ((spread / scale) ** 2).sum() + TINY)  # typical squared distances are 1
        self.sharpness = 1.0 if name == "cells" else 0.25
        self.landmarks = ((view - self.centre) / self.scale).astype("f4")
        gram = self.values(view)
        self.means, self.trace = gram.mean(axis=0), 1 - gram.mean() + TINY

    def values(self, view: Array) -> Array:
        x = ((view - self.centre) / self.scale).astype("f4")
        distances = (x * x).sum(axis=1)[:, None] + (self.landmarks ** 2).sum(axis=1) - 2 * x @ self.landmarks.T
        return np.asarray(np.exp(-self.sharpness * np.maximum(distances, 0).astype(float)))

    def __call__(self, view: Array) -> Array:
        k = self.values(view) - self.means
        return np.asarray((k - k.mean(axis=1, keepdims=True)) / self.trace)


def leave_one_out(gram: Array, targets: Array) -> tuple[float, Array]:
    """At the best ridge: the held-out squared error, and the regression's weights."""
    values, vectors = np.linalg.eigh((gram + gram.T) / 2)
    values, rotated, squares, results = np.maximum(values, 0), vectors.T @ targets, vectors ** 2, []
    for ridge in RIDGES:
        shrink = values / (values + ridge)
        freedom = np.maximum(1 - squares @ shrink - 1 / len(gram), 1e-9)
        missed = (targets - vectors @ (shrink[:, None] * rotated)) / freedom[:, None]
        results.append(((missed ** 2).sum(axis=1).mean(), ridge))
    error, ridge = min(results)
    return error, vectors @ (rotated / (values + ridge)[:, None])


def choose_mix(grams: Views, targets: Array) -> dict[str, float]:
    """The mix starts equal, and up to three views gain weight."""
    centred = {name: gram - gram.mean(axis=0) - gram.mean(axis=1)[:, None] + gram.mean()
               for name, gram in grams.items()}

    def error(mix: dict[str, float]) -> float:
        gram = sum(weight * centred[name] for name, weight in mix.items()) / sum(mix.values())
        return leave_one_out(np.asarray(gram), targets - targets.mean(axis=0))[0]

    mix = dict.fromkeys(grams, 2 / len(grams))
    least = error(mix)
    for _ in range(3):
        tried, best = min((error(mix | {name: mix[name] + 1}), name) for name in grams)
        if tried > 0.99 * least:
            break
        least = tried
        mix[best] += 1
    return mix


class Sketch:
    """A classifier of series (n x channels x steps) or of images (n x rows x columns x channels)."""

    def __init__(self, matrices: Array, labels: Array) -> None:
        floats, rng = np.asarray(matrices, "f4"), np.random.default_rng(0)
        self.viewer: ImageViewer | SeriesViewer
        self.viewer = ImageViewer(floats, rng) if matrices.ndim == 4 else SeriesViewer(floats, rng)
        views = self.viewer(floats)
        self.terms = {name: Term(view, name) for name, view in views.items()}
        targets = np.eye(labels.max() + 1)[labels]
        some = rng.permutation(len(targets))[:SURVEYED]
        grams = {name: term(views[name][some])[:, some] for name, term in self.terms.items()}
        self.mix, self.mean = choose_mix(grams, targets[some]), targets.mean(axis=0)
        self.weights = leave_one_out(self.kernel(views), targets - self.mean)[1]

    def kernel(self, views: Views) -> Array:
        total = sum(weight * self.terms[name](views[name]) for name, weight in self.mix.items())
        return np.asarray(total / sum(self.mix.values()))

    def predict(self, matrices: Array) -> Array:
        scores = self.kernel(self.viewer(np.asarray(matrices, "f4"))) @ self.weights + self.mean
        return np.asarray(scores.argmax(axis=1))
