"""`use_guess=True` starts from the variables' values, and without it they change nothing."""

import cvxpy as cp
import numpy as np
import pytest

from cvxpy_qpal.plugin.guesses import stacked_values, start_from


def portfolio(conic):
    rng = np.random.default_rng(0)
    F, mean, w = rng.standard_normal((40, 100)), rng.random(100), cp.Variable(100, nonneg=True)
    cost = cp.sum_squares(F @ w) + cp.sum_squares(w) - mean @ w
    return cp.Problem(cp.Minimize(cost), [cp.sum(w) == 1] + conic * [cp.norm(w) <= 0.15]), w


def solved(conic, value, **options):
    problem, w = portfolio(conic)
    w.value = value
    problem.solve(solver="QPPAL", **options)
    return w.value, problem.solver_stats.extra_stats


@pytest.mark.parametrize("conic", [False, True])
def test_a_good_guess_saves_factorisations(conic):
    w, _ = solved(conic, None)
    again, warm = solved(conic, w, use_guess=True)
    np.testing.assert_allclose(again, w, atol=1e-8)
    assert warm.algorithm == "active set" and warm.factorizations <= (4 if conic else 1)


@pytest.mark.parametrize("conic", [False, True])
@pytest.mark.parametrize("options", [{}, {"use_guess": False}])
def test_without_the_setting_values_change_nothing(conic, options):
    w, cold = solved(conic, None)
    again, second = solved(conic, w, **options)
    assert np.array_equal(again, w) and second.algorithm == cold.algorithm


@pytest.mark.parametrize("conic", [False, True])
@pytest.mark.parametrize("value", [None, np.zeros(100), np.full(100, 1e6)])
def test_a_poor_guess_does_no_harm(conic, value):
    found, _ = solved(conic, value, use_guess=True)
    np.testing.assert_allclose(found, solved(conic, None)[0], atol=1e-8)


def test_the_guess_picks_the_local_minimum_even_after_a_solve():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(-np.eye(2)))), [cp.abs(x) <= 1])
    for corner in ([1, -1], [-1, -1]):
        x.value = 0.9 * np.array(corner)
        problem.solve(solver="QPPAL", nonconvex=True, use_guess=True)
        np.testing.assert_allclose(x.value, corner, atol=1e-7)


def test_the_last_solution_as_a_guess_keeps_its_multipliers():
    problem, _ = portfolio(conic=True)
    problem.solve(solver="QPPAL")
    problem.solve(solver="QPPAL", use_guess=True)
    assert problem.solver_stats.extra_stats.factorizations == 1


@pytest.mark.parametrize("gp", [False, True])
def test_the_start_has_the_models_objective(gp):
    """So each value has found its place, and CVXPY's own variables follow from them."""
    x, S, z = (
        cp.Variable(2, pos=True),
        cp.Variable((2, 2), symmetric=True),
        cp.Variable(1, complex=True),
    )
    x.value, S.value, z.value = (
        np.array([2.0, 3.0]),
        np.array([[1.0, 2.0], [2.0, 5.0]]),
        np.array([3 - 4j]),
    )
    cost = (
        cp.norm(x - 1)
        + cp.sum(cp.abs(S - 4))
        + cp.sum(cp.abs(z + 1j))
        + cp.exp(x[0])
        - cp.log(x[1])
    )
    cost = x[0] ** 2 / x[1] if gp else cost
    problem = cp.Problem(cp.Minimize(cost))
    data, chain, _ = problem.get_problem_data("QPPAL", gp=gp)
    x0, _ = start_from(data.arrays, stacked_values(chain, problem, data))
    assert data.arrays.q @ x0 == pytest.approx(np.log(cost.value) if gp else cost.value)


def test_the_setting_is_a_flag():
    with pytest.raises(ValueError, match="use_guess must be True or False"):
        solved(False, None, use_guess="yes")
