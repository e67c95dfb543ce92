"""Polishing gives exact zeros, and full accuracy without strict complementarity."""

import numpy as np
import pytest
import scipy.sparse as sp
from planted import plant

from cvxpy_qpal import Solver, solve


@pytest.mark.parametrize("seed", range(10))
def test_active_bounds_are_met_exactly(seed):
    qp, x = plant(seed, 30, 10)
    result = qp.solve()
    active = (x == qp.lb) | (x == qp.ub)
    assert np.array_equal(result.x[active], x[active]) and not result.z[~active].any()
    np.testing.assert_allclose(result.x, x, atol=1e-11)


@pytest.mark.parametrize("seed", range(10))
def test_weights_at_zero_with_no_price(seed):
    rng = np.random.default_rng(seed)
    S, benchmark = plant(seed, 20)[0].P, np.r_[rng.dirichlet(np.ones(8)), np.zeros(12)]
    result = solve(S, -S @ benchmark, np.ones((1, 20)), 1, 1, 0)
    assert not np.signbit(result.x).any()
    np.testing.assert_allclose(result.x, benchmark, atol=1e-12)


@pytest.mark.parametrize("all_on_bounds", [False, True])
def test_degenerate_and_ill_conditioned(all_on_bounds):
    n = 5000
    P = sp.diags_array([0.5, 1.0, 0.5], offsets=[-1, 0, 1], shape=(n, n))
    x = np.r_[0.0, np.ones(n - 1)]
    np.testing.assert_allclose(solve(P, -P @ x, lb=x * all_on_bounds).x, x, atol=1e-10)


def test_a_wrong_active_set_leaves_no_huge_multipliers():
    """Small integer rows are often degenerate, and their multipliers then unbounded."""
    for seed in range(300):
        rng = np.random.default_rng(seed)
        A, x = rng.integers(-2, 3, (8, 2)), np.zeros(2)
        solver = Solver(np.eye(2), x, A, u=0.0)
        for _ in range(8):
            x = rng.integers(-2, 3, 2)
            solver.update(q=rng.integers(-3, 4, 2), u=A @ x + rng.integers(0, 2, 8))
            assert np.abs(solver.solve().y).max() < 1e6


@pytest.mark.parametrize("algorithm", ["ippmm", "cqp", "alm", "dqp"])
def test_every_engine_ends_exactly_on_its_bounds(algorithm):
    for seed in range(10):
        qp, x = plant(seed, 30, 10)
        active = (x == qp.lb) | (x == qp.ub)
        assert np.array_equal(qp.solve(algorithm=algorithm).x[active], x[active])


def test_a_bound_from_a_negated_row_gives_a_plain_zero():
    assert not np.signbit(solve(np.eye(2), [1.0, 1.0], -np.eye(2), u=0.0).x).any()
