"""A variable whose coefficients are rounding noise behaves as if they were zeros."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from disguised import dust
from hypothesis import given, settings
from hypothesis import strategies as st
from models import every_name
from planted import ENGINES, INF, plant_infeasible, support

from cvxpy_qpal import Solver, Status, explain, solve

NOISE = 0.1 + 0.2 - 0.3
VARIANCES, EXCESS = np.array([0.04, 0.09, 1e-35]), np.array([0.03, 0.05, NOISE])


@every_name
def test_cash_does_not_raise_the_sharpe_ratio(name):
    y = cp.Variable(3, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.quad_form(y, np.diag(VARIANCES))), [EXCESS @ y == 1])
    problem.solve(solver=name)
    assert problem.status == "optimal"
    assert 1 / problem.value == pytest.approx(np.sum(EXCESS[:2] ** 2 / VARIANCES[:2]))


@every_name
def test_cash_does_not_meet_a_target_return(name):
    x, target = cp.Variable(3), cp.Parameter()
    limits = [EXCESS @ x >= target, x >= 0, cp.sum(x[:2]) <= 1]
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.diag(VARIANCES))), limits)
    for target.value in (0.02, 0.08, 0.05, 0.06):
        problem.solve(solver=name)
        assert problem.status == ("optimal" if target.value <= 0.05 else "infeasible")
        assert x.value is None or EXCESS[:2] @ x.value[:2] == pytest.approx(target.value)
    assert {cause.source.id for cause in explain(problem).causes} >= {limits[0].id, limits[2].id}


@every_name
def test_a_noisy_return_is_no_endless_gain(name):
    x = cp.Variable(3, nonneg=True)
    problem = cp.Problem(cp.Maximize(EXCESS @ x), [cp.sum(x[:2]) <= 1])
    problem.solve(solver=name)
    assert problem.status == "optimal" and problem.value == pytest.approx(0.05)


@every_name
@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_variance_does_not_limit_an_arbitrage(name, seed):
    rng, x = np.random.default_rng(seed), cp.Variable(6)
    returns = rng.normal(0, [0.1, 0.1, 0.1, 0.1, 1e-16, 1e-16], (100, 6))
    utility = np.r_[4 * [0.05], 0.02, 0.01] @ x - cp.quad_form(x, cp.psd_wrap(np.cov(returns.T)))
    problem = cp.Problem(cp.Maximize(utility), [cp.sum(x) == 1, x[:5] >= 0])
    problem.solve(solver=name)
    assert problem.status == "unbounded"
    assert [cause.entries for cause in explain(problem).causes] == [((4,), (5,))]


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([1e4, 1e8]))
def test_noise_without_a_limit_settles_no_conflict(engine, seed, size):
    qp = plant_infeasible(seed)
    dusty, _ = dust(qp, np.random.default_rng(seed), size)
    result = replace(dusty, ub=np.r_[qp.ub, INF]).solve(engine)
    assert result.status is Status.INFEASIBLE
    y, z = result.certificate.y, result.certificate.z[:-1]
    assert support(qp, y, z) < 0 and np.abs(qp.A.T @ y + z).max() < 1e-13


@every_name
def test_parallel_walls_do_not_meet_far_away(name):
    angles, x, ends = np.array([0, np.pi]), cp.Variable(2), cp.Parameter(2)
    walls = np.c_[np.cos(angles), np.sin(angles)] @ x <= ends
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 3)), [walls])
    for ends.value in ([1, 1], [1, -2], [3, 1], [0, -0.5]):
        problem.solve(solver=name)
        assert problem.status == ("optimal" if sum(ends.value) > 0 else "infeasible")


def test_a_large_total_shows_a_tiny_unit():
    A, l, u = [[1, 1e-16, 0], [0, 1, 1]], [2, -INF], [INF, 1e17]
    result = solve(None, [1, 2e-16, 1], A, l, u, 0.0, [1, INF, INF])
    assert result.status is Status.OPTIMAL and result.x == pytest.approx([1, 1e16, 0])


@pytest.mark.parametrize("as_row", [False, True])
def test_a_large_bound_shows_a_tiny_unit(as_row):
    A, l, u = [[1, 1e-15], [0, 1]], [2, -INF], [INF, 1e16 if as_row else INF]
    result = solve(None, [1, 2e-15], A, l, u, 0.0, [1, INF if as_row else 1e16])
    assert result.status is Status.OPTIMAL and result.x == pytest.approx([1, 1e15])


@pytest.mark.parametrize("rows, unit", [(1e-18, 1e-12), (1e18, 1e-15), (1.0, 1e-12)])
def test_noise_is_tiny_both_in_its_row_and_beside_one(rows, unit):
    A = rows * np.array([[1, unit]])
    result = solve(None, [1, 2 * unit], A, 2 * rows, None, 0.0, [1, INF])
    assert result.status is Status.OPTIMAL and result.x == pytest.approx([1, 1 / unit])


def test_the_solver_keeps_its_data():
    solver = Solver(None, [1, 1e-15], [[1, 1e-15]], 2, None, 0.0, [1, INF])
    assert solver.solve().status is Status.INFEASIBLE
    solver.update(q=[1, 2e-15], ub=[1, 1e16])
    assert solver.solve().x == pytest.approx([1, 1e15])
