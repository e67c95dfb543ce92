"""The exact line search against a brute-force minimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from cvxpy_qpal.solvers.alm.linesearch import LineSearch


def multipliers(above, below):
    return np.maximum(above, 0) + np.minimum(below, 0)


def random_line(rng, size, ties):
    """Boxes, one-sided constraints, free rows and equalities; with `ties`, on a coarse grid."""

    def draw():
        return rng.integers(-3, 4, size).astype(float) if ties else rng.standard_normal(size)

    above, rate = draw(), draw() * rng.choice([0.125, 1.0, 8.0])
    below = above + np.abs(draw()) * (rng.random(size) < 0.9)
    above[rng.random(size) < 0.3] = -np.inf
    below[rng.random(size) < 0.3] = np.inf
    return above, below, rate, 10.0 ** rng.uniform(-2, 2, size), 10.0 ** rng.uniform(-4, 1)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 2**32), st.integers(1, 60), st.booleans())
def test_step_is_the_brute_force_minimum(seed, size, ties):
    above, below, rate, penalty, smooth = random_line(np.random.default_rng(seed), size, ties)
    active = (above >= 0) | (below <= 0)
    start = multipliers(above, below)
    newton_slope = -smooth - np.sum(rate[active] ** 2 / penalty[active])
    linear = newton_slope - np.sum(start * rate / penalty)

    def value(t):
        squares = multipliers(above + t * rate, below + t * rate) ** 2
        return linear * t + 0.5 * smooth * t * t + 0.5 * np.sum(squares / penalty)

    def slope(t):
        forces = multipliers(above + t * rate, below + t * rate)
        return linear + smooth * t + np.sum(forces * rate / penalty)

    step = LineSearch(size).minimise(above, below, rate, penalty, smooth)
    assert step == pytest.approx(brentq(slope, 0, 1e12, xtol=1e-15, maxiter=500), rel=1e-6)
    on_grid = min(value(t) for t in np.linspace(0, 3 * step, 31))
    assert value(step) <= on_grid + 1e-9 * (1 + abs(on_grid))


def test_a_huge_penalty_that_leaves_does_not_swamp_a_small_curvature():
    above, below = np.array([1e20]), np.array([np.inf])
    rate, penalty = np.array([-1e20]), np.array([1e20])
    step = LineSearch(1).minimise(above * (1 - 2.0**-10), below, rate, penalty, 1e-3)
    assert step == pytest.approx(1 + 1e20 * 2.0**-10 / 1e-3, rel=1e-9)
