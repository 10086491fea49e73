"""A quick, seeded part of `make paper` and `make selection`."""

import functools

import numpy as np
import pytest

from tests.paper.experiments import POWERS, Panel, average, replicate
from tests.paper.selection import compare, simulated
from tests.python.helpers import plain_build_only

pytestmark = plain_build_only


def test_only_mnpca_with_a_narrow_kernel_separates_the_simulation(daemon):
    curves = average([replicate(daemon, Panel(50, 0.125), number) for number in range(8)])
    for parity in ("Odd", "Even"):
        assert max(curves[parity]) > 0.95 and curves[parity][POWERS.index(0)] < 0.75
    assert max(curves["Kong et al."] + curves["(2D)²PCA"]) < 0.85


def test_every_method_does_about_as_well_on_shoes(daemon):
    curves = average([replicate(daemon, Panel(100, None), number) for number in range(4)])
    best = [max(curve) for curve in curves.values()]
    assert min(best) > 0.88 and max(best) - min(best) < 0.06


@pytest.mark.parametrize("alpha", [0.125, 0.1, 0.075])
def test_labels_find_the_bandwidth(daemon, alpha):
    tuned, linear, default = np.mean([compare(daemon, functools.partial(simulated, alpha), 2, seed)
                                      for seed in range(3)], axis=0)
    assert tuned >= 0.97 and max(linear, default) < 0.7
