"""The root finder, against numpy.roots and planted roots."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import polynomial

from cvxpy_qpal.solvers.cqp.roots import smallest_root


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.integers(0, 2**32 - 1), st.integers(1, 24), st.floats(1e-3, 1.0))
def test_agrees_with_numpy(seed, degree, limit):
    rng = np.random.default_rng(seed)
    p = rng.standard_normal(degree + 1) * rng.uniform(0.5, 4) ** np.arange(degree + 1)
    p[0] = abs(p[0])
    roots = np.roots(p[::-1])
    expected = roots.real[(roots.imag == 0) & (roots.real > 0)].min(initial=limit)
    assert smallest_root(p, limit) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "roots",
    [[0.3, 0.30001], [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], [1e-12, 0.5], [0.5, 0.75], [1 - 1e-9, 2]],
)
def test_finds_the_first_of_planted_roots(roots):
    assert smallest_root(polynomial.polyfromroots(roots), 1.0) == pytest.approx(roots[0], rel=1e-10)


def test_passes_a_near_miss():
    assert smallest_root(np.array([0.09 + 1e-12, -0.6, 1.0]), 1.0) == 1.0


def test_a_start_on_the_boundary_counts_only_if_the_polynomial_falls():
    assert smallest_root(np.array([0.0, 1.0, -4.0]), 1.0) == pytest.approx(0.25)
    assert smallest_root(np.array([0.0, -1.0, -4.0]), 1.0) == pytest.approx(0.0, abs=1e-14)


def test_refuses_a_degree_that_it_has_no_room_for():
    with pytest.raises(ValueError, match="degree"):
        smallest_root(np.ones(26), 1.0)
