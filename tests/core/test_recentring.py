"""A recentred or sheared problem is the same problem, exactly where that matters."""

from fractions import Fraction

import numpy as np
import pytest
from by_hand import point_of
from planted import INF, plant

from cvxpy_qpal import Status
from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.core.recentring import Recentring
from cvxpy_qpal.driver import pipeline
from cvxpy_qpal.presolve.clocks import has_clock
from cvxpy_qpal.presolve.shear import find_shear

rational = np.vectorize(Fraction, otypes=[object])


@pytest.mark.parametrize("seed", range(5))
def test_the_new_data_lose_no_digit(seed):
    rng = np.random.default_rng(seed)
    qp, _ = plant(seed)
    x, y = 1e10 * rng.standard_normal(12), 1e10 * rng.standard_normal(8)
    q = rng.uniform(1, 2, 12) - qp.P @ x - qp.A.T @ y
    b = qp.A @ x + rng.uniform(1, 2, 8)
    problem = read_problem(qp.P, q, qp.A, b, b, None, None)
    seen = Recentring(problem, point_of(problem, x=x, y=y), 0.0).reduced
    P, A = rational(problem.P.to_scipy().toarray()), rational(qp.A)
    cost = rational(q) + P @ rational(x) + A.T @ rational(y)
    np.testing.assert_allclose(seen.q, cost.astype(float), rtol=1e-15)
    bounds = (rational(b) - A @ rational(x)).astype(float)
    np.testing.assert_allclose(seen.lower[12:], bounds, rtol=1e-15)


def test_only_dominant_multipliers_on_their_bounds_are_held():
    problem = read_problem(None, [1e10, 1, 1e10], None, None, None, 0.0, None)
    point = point_of(problem, x=[1e-9, 1e-9, 0.5], z=[-1e10, -1, -1e10])
    seen = Recentring(problem, point, 1e-6).reduced
    assert list(seen.upper) == [-1e-9, INF, INF] and list(seen.q) == [0, 1, 1e10]
    assert Recentring(problem, point, 0.0).held == 0


def test_a_shear_makes_the_powers_of_a_time_independent():
    t = 1e6 + np.arange(30.0)
    A = np.c_[np.ones(30), t, t**2]
    problem = read_problem(None, np.zeros(3), A, -1, 1, None, None)
    sheared = find_shear(problem).reduced.A.to_scipy().toarray()[:30]
    assert has_clock(problem)
    assert np.linalg.cond(A / np.linalg.norm(A, axis=0)) > 1e9
    assert np.linalg.cond(sheared / np.linalg.norm(sheared, axis=0)) < 100


def test_ordinary_and_dependent_columns_need_no_shear():
    A = np.random.default_rng(0).standard_normal((30, 4))
    problem = read_problem(None, np.zeros(5), np.c_[A, 3 * A[:, 0]], -1, 1, None, None)
    assert not has_clock(problem) and find_shear(problem) is None


def test_a_stall_tries_the_units_as_given(monkeypatch):
    """Every route stalls here but the one with the other scaling."""
    solve = pipeline.Route.solve

    def stalling(route, start, run):
        found = solve(route, start, run)
        if not route.view.trusts_units:
            found.status, found.gave_up, found.near = Status.STALLED, True, False
        return found

    monkeypatch.setattr(pipeline.Route, "solve", stalling)
    qp, x = plant(0)
    result = qp.solve("ippmm")
    assert result.status is Status.OPTIMAL and result.algorithm == "ippmm+ippmm"
    np.testing.assert_allclose(result.x, x, atol=1e-7)
