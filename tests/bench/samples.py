"""Data for the benchmark. Its classes are hard to tell apart, since method=auto makes light models of easy ones."""

from __future__ import annotations

import numpy as np

from tests.support.data import Array, Labelled, fashion


def mosaics(count: int, rows: int, cols: int) -> Array:
    """Larger matrices with the spectra of real images: tiles of Fashion-MNIST."""
    down, across = -(-rows // 28), -(-cols // 28)
    tiles = fashion()[0][np.random.default_rng(0).integers(0, 60000, (count, down, across))]
    tiled: Array = tiles.transpose(0, 1, 3, 2, 4).reshape(count, down * 28, across * 28)
    return tiled[:, :rows, :cols]


def colour_images(count: int) -> Labelled:
    """32 x 32 x 3: Fashion-MNIST in random colours, at random places on noisy backgrounds."""
    rng = np.random.default_rng(0)
    shapes, labels = (part[:count] for part in fashion())
    opacity = np.zeros((count, 32, 32, 1))
    for i, (top, left) in enumerate(rng.integers(0, 5, (count, 2))):
        opacity[i, top:top + 28, left:left + 28, 0] = shapes[i] / 255
    front, back = rng.uniform(0, 255, (2, count, 1, 1, 3))
    pixels = opacity * front + (1 - opacity) * back + rng.normal(0, 4, (count, 32, 32, 3))
    return pixels.clip(0, 255).astype(np.uint8), labels


def series(count: int, channels: int, steps: int) -> Labelled:
    """Noise, in which each of six classes has a short and a long pattern of its own, at random places."""
    classes, rng = 6, np.random.default_rng(0)
    labels = np.arange(count) % classes
    values = rng.standard_normal((count, channels, steps), np.float32)
    for length, strength in ((max(3, steps // 16), 1.2), (steps // 2, 0.25)):
        knots = strength * rng.normal(size=(classes, channels, 8))
        patterns = knots[:, :, np.arange(length) * 8 // length].astype(np.float32)
        starts = rng.integers(0, steps - length + 1, count)
        for start in range(steps - length + 1):
            values[starts == start, :, start:start + length] += patterns[labels[starts == start]]
    return values, labels
