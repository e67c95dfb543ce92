"""Models with prices, clocks, fees and tails, against closed forms or the same model near zero."""

import cvxpy as cp
import numpy as np
import pytest
from models import every_name
from scipy.optimize import isotonic_regression, linear_sum_assignment, linprog

import cvxpy_qpal
from cvxpy_qpal import Status
from cvxpy_qpal.settings.names import ALGORITHMS

UNIX = 1.7e9


def exact(values):
    """Multiples of 1/256, to which a large number adds without rounding."""
    return np.round(256 * values) / 256


def solved(objective, constraints=(), name="QPPAL", status="optimal", **options):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(solver=name, **options)
    assert problem.status == status
    return problem


def iterations(problem):
    return problem.solver_stats.num_iters


@every_name
@pytest.mark.parametrize("variance", [0, 1e-40, 1e-30, 1e-20, 1e-14])
def test_cash_beside_independent_assets(name, variance):
    """The risky weights are those of the excess return over the variance."""
    variances, excess = np.array([variance, 2e-4, 1e-4, 4e-4]), np.array([0, 4e-4, 3e-4, 9e-4])
    w = cp.Variable(4)
    utility = (excess + 2e-4) @ w - 10 * cp.quad_form(w, np.diag(variances))
    problem = solved(cp.Maximize(utility), [cp.sum(w) == 1, w >= 0], name)
    np.testing.assert_allclose(w.value[1:], excess[1:] / variances[1:] / 20, atol=1e-7)
    assert problem.solver_stats.extra_stats.algorithm.count("+") == 0


@pytest.mark.parametrize("seed", range(3))
def test_cash_in_a_sample_covariance_needs_one_attempt(seed):
    rng, w = np.random.default_rng(seed), cp.Variable(13)
    returns = np.r_[1e-4, np.full(12, 1e-3)] + rng.normal(0, [1e-15] + 12 * [0.01], (250, 13))
    limits = [cp.sum(w) == 1, w >= 0, 252 * returns.mean(axis=0) @ w >= 0.15]
    risk = cp.Minimize(cp.quad_form(w, cp.psd_wrap(252 * np.cov(returns.T))))
    least = solved(risk, limits, "CLARABEL").value
    problem = solved(risk, limits)
    assert problem.value == pytest.approx(least, abs=1e-8)
    assert "+" not in problem.solver_stats.extra_stats.algorithm


@pytest.mark.parametrize("width", [0.03, 0.06])
def test_columns_of_gaussian_tails(width):
    places, lamps = np.linspace(0, 1, 90), np.linspace(-0.6, 1.6, 70)
    light, need = np.exp(-(((places[:, None] - lamps) / width) ** 2)), 2 + np.cos(5 * places)
    result = cvxpy_qpal.solve(None, np.ones(70), light, need, lb=0.0)
    assert result.status is Status.OPTIMAL and result.algorithm == "ippmm"
    assert result.objective == pytest.approx(linprog(np.ones(70), -light, -need).fun, rel=1e-6)


@every_name
@pytest.mark.parametrize("level", [1e4, 1e6, UNIX, 1e3 * UNIX])
@pytest.mark.parametrize("expanded", [False, True])
def test_isotonic_fit_far_from_zero(name, level, expanded):
    y = exact(np.linspace(0, 6, 40) + np.random.default_rng(3).standard_normal(40))
    x = cp.Variable(40)
    loss = cp.sum_squares(x) - 2 * (y + level) @ x if expanded else cp.sum_squares(x - (y + level))
    solved(cp.Minimize(loss), [cp.diff(x) >= 0, x >= 0], name)
    np.testing.assert_allclose(x.value - level, isotonic_regression(y).x, atol=1e-5 + 2e-14 * level)


def assignment(fee, unit, name):
    costs, X = exact(np.random.default_rng(5).random((9, 9))), cp.Variable((9, 9), nonneg=True)
    total = cp.sum(cp.multiply(unit * (costs + fee), X))
    solved(cp.Minimize(total), [cp.sum(X, axis=0) == 1, cp.sum(X, axis=1) == 1], name)
    return np.sum(costs * X.value) - costs[linear_sum_assignment(costs)].sum()


@every_name
@pytest.mark.parametrize("fee", [1e5, 1e8, 1e10])
def test_a_fee_leaves_the_best_assignment(name, fee):
    assert abs(assignment(fee, 1.0, name)) < 1e-3


@pytest.mark.parametrize("fee", [1e5, 1e8])
def test_a_fee_in_units_below_the_tolerance(fee):
    assert abs(assignment(fee, 2.0**-30, "QPPAL")) < 1e-3


@every_name
@pytest.mark.parametrize("supply", [0.6, 1.5])
def test_a_shortage_penalty_leaves_the_cheapest_plan(name, supply):
    """Any penalty above the costs gives the same plan."""
    rng = np.random.default_rng(2)
    costs, demand = exact(1 + rng.random((6, 6))), exact(1 + rng.random(6))
    X, short = cp.Variable((6, 6), nonneg=True), cp.Variable(6, nonneg=True)
    freight = cp.sum(cp.multiply(costs, X))
    limits = [cp.sum(X, axis=0) + short >= demand, cp.sum(X, axis=1) <= 1.25 * supply]
    solved(cp.Minimize(freight + 10 * cp.sum(short)), limits, "HIGHS")
    cheapest = freight.value
    solved(cp.Minimize(freight + 1e10 * cp.sum(short)), limits, name)
    assert freight.value == pytest.approx(cheapest, abs=1e-3)


@every_name
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("spare", [-10, -1, 0, 10])
def test_jobs_in_a_window_of_unix_milliseconds(name, presolve, spare):
    now, lengths, start = 1e3 * UNIX, np.array([250.0, 600.0, 150.0, 200.0]), cp.Variable(4)
    order = [start >= now, cp.diff(start) >= lengths[:3], start[3] + 200 <= now + 1200 + spare]
    status = "infeasible" if spare < 0 else "optimal"
    solved(cp.Minimize(cp.sum(start)), order, name, status, presolve=presolve)
    if spare >= 0:
        np.testing.assert_allclose(start.value - now, [0, 250, 850, 1000], atol=0.05)


@every_name
@pytest.mark.parametrize("jobs, short", [(100, 1e-3), (1000, 1e-2)])
@pytest.mark.parametrize("weight", [0, 1])
def test_a_conflict_spread_over_many_jobs(name, jobs, short, weight):
    """Shared out, it is 1e-5 s a job, which alone would pass for rounding."""
    lengths = exact(np.random.default_rng(0).uniform(1, 10, jobs - 1))
    start, deadline = cp.Variable(jobs), cp.Parameter()
    order = [start[0] >= UNIX, cp.diff(start) >= lengths, start[-1] <= deadline]
    problem = cp.Problem(cp.Minimize(weight * cp.sum(start)), order)
    for spare in (1, -short, 0, -short):
        deadline.value = UNIX + lengths.sum() + spare
        problem.solve(solver=name)
        assert problem.status == ("infeasible" if spare < 0 else "optimal")


@every_name
@pytest.mark.parametrize("loss", [cp.sum_squares, cp.norm1, cp.norm_inf])
@pytest.mark.parametrize("step", [1, 60])
def test_a_line_against_unix_time(name, loss, step):
    k = np.arange(25)
    y, a, b = 0.3 * k + np.random.default_rng(0).standard_normal(25), cp.Variable(), cp.Variable()
    least = solved(cp.Minimize(loss(a + b * k - y)), name="CLARABEL").value
    fit = solved(cp.Minimize(loss(a + b * (UNIX + step * k) - y)), name=name)
    assert fit.value == pytest.approx(least, rel=1e-5)


@every_name
@pytest.mark.parametrize("scaling", [10, 0])
def test_unix_times_give_no_false_proof(name, scaling):
    """Without scaling there is no shear, and the solve may give up; it must not prove anything."""
    t, sides = UNIX + 60 * np.arange(12), np.repeat([-1.0, 1.0], 6)
    lines = np.c_[np.ones(12), t]
    options = {
        "algorithm": ALGORITHMS[name],
        "scaling": scaling,
        "max_iter": 3000,
    }
    margin = cvxpy_qpal.solve(np.diag([0, 7200]), [0, 0], sides[:, None] * lines, 1, **options)
    band = cvxpy_qpal.solve(None, [0, -660], lines, -1, 1, **options)
    for result, value in ((margin, 4), (band, -2)):
        assert result.certificate is None
        assert result.status is Status.OPTIMAL or not scaling
        assert result.status is not Status.OPTIMAL or result.objective == pytest.approx(value, 1e-4)


def test_classes_that_no_time_separates_are_infeasible():
    t, sides = UNIX + 60 * np.arange(12), np.r_[-1, -1, 1, -1, -1, -1, np.ones(6)]
    a, b = cp.Variable(), cp.Variable()
    solved(cp.Minimize(cp.square(b)), [cp.multiply(sides, a + b * t) >= 1], status="infeasible")


@every_name
def test_weights_with_a_mean_date(name):
    """The least weights that sum to one and have a given mean are linear in the date."""
    k, w = np.arange(-10, 11), cp.Variable(21)
    solved(cp.Minimize(cp.sum_squares(w)), [cp.sum(w) == 1, (UNIX + k) @ w == UNIX + 2], name)
    np.testing.assert_allclose(w.value, 1 / 21 + 2 * k / (k @ k), atol=1e-6)


@every_name
@pytest.mark.parametrize("unit", [1e8, 1e12])
def test_least_squares_in_large_units(name, unit):
    rng = np.random.default_rng(4)
    X, mix, noise = rng.random((200, 4)), np.array([0.1, 0.2, 0.3, 0.4]), rng.standard_normal(200)
    y = X @ mix + noise - X @ np.linalg.lstsq(X, noise)[0]
    w = cp.Variable(4, nonneg=True)
    fit = solved(cp.Minimize(cp.sum_squares(unit * X @ w - unit * y)), [cp.sum(w) == 1], name)
    np.testing.assert_allclose(w.value, mix, atol=1e-7)
    assert name != "QPPAL" or iterations(fit) < 30


@pytest.mark.parametrize("order", [3, 4])
def test_trend_filters_far_from_zero(order):
    y, x = exact(np.cumsum(np.random.default_rng(7).standard_normal(600))), cp.Variable(600)
    roughness = 3e3 * cp.norm1(cp.diff(x, order))
    least = solved(cp.Minimize(cp.sum_squares(x - y) + roughness), name="CLARABEL").value
    far = solved(cp.Minimize(cp.sum_squares(x - (y + 1e5)) + roughness))
    assert far.value == pytest.approx(least, rel=1e-5) and iterations(far) < 150


@pytest.mark.parametrize("total, fee", [(1e12, 0), (1e9, 1e6)])
@pytest.mark.parametrize("seed", [9, 29, 33])
def test_transport_whose_totals_differ_by_rounding(total, fee, seed):
    rng, X = np.random.default_rng(seed), cp.Variable((30, 30), nonneg=True)
    costs = ((rng.random((30, 1, 2)) - rng.random((1, 30, 2))) ** 2).sum(axis=2)
    supply, demand = rng.dirichlet(np.ones(30), 2)

    def freight(total, fee, name):
        marginals = [cp.sum(X, axis=1) == total * supply, cp.sum(X, axis=0) == total * demand]
        solved(cp.Minimize(cp.sum(cp.multiply(costs + fee, X))), marginals, name)
        return np.sum(costs * X.value) / total

    assert freight(total, fee, "QPPAL") == pytest.approx(freight(1, 0, "HIGHS"), rel=1e-6)


def least_fuel(steps, origin, name):
    """Move a mass by 50 in 20 s, from rest to rest."""
    dt, x, force = 20 / steps, cp.Variable((2, steps + 1)), cp.Variable(steps, bounds=[-1, 1])
    ends = [x[:, 0] == [origin, 0], x[:, -1] == [origin + 50, 0]]
    motion = [cp.diff(x[0]) == dt * x[1, :-1] + dt**2 / 2 * force, cp.diff(x[1]) == dt * force]
    return solved(cp.Minimize(dt * cp.norm1(force)), ends + motion, name)


@every_name
def test_control_from_a_map_coordinate(name):
    """Full thrust for a time t, and as long a brake, cover t (20 - t)."""
    assert least_fuel(500, 5e6, name).value == pytest.approx(20 - np.sqrt(200), rel=1e-4)


def test_transport_between_bell_curves_does_not_stall():
    """A shift by 24 bins is the cheapest plan between a curve and its shifted copy."""
    bins, X = np.arange(100), cp.Variable((100, 100), nonneg=True)
    first, second = (np.exp(-(((bins - middle) / 4) ** 2)) for middle in (35, 59))
    marginals = [
        cp.sum(X, axis=1) == first / first.sum(),
        cp.sum(X, axis=0) == second / second.sum(),
    ]
    plan = solved(cp.Minimize(cp.sum(cp.multiply((bins[:, None] - bins) ** 2, X))), marginals)
    assert plan.value == pytest.approx(24**2, rel=1e-7)
    assert iterations(plan) < 75


@every_name
def test_a_loop_on_a_moving_clock_keeps_its_centre(name):
    targets, x = cp.Parameter(6), cp.Variable(6)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - targets)), [cp.diff(x) >= 0])
    rng, stages = np.random.default_rng(0), []
    for step in range(12):
        offsets = exact(5 * step + 3 * rng.standard_normal(6))
        targets.value = 1e3 * UNIX + offsets
        problem.solve(solver=name)
        assert problem.status == "optimal"
        np.testing.assert_allclose(x.value - 1e3 * UNIX, isotonic_regression(offsets).x, atol=0.02)
        stages.append(problem.solver_stats.extra_stats.algorithm)
    assert sum("recentring" in stage for stage in stages) <= 1


def test_an_inverse_hessian_far_from_zero():
    y = exact(np.random.default_rng(1).standard_normal(20))
    P = cvxpy_qpal.InverseHessian(1.0, np.zeros((20, 1)), np.ones((1, 1)))
    result = cvxpy_qpal.solve(P, -(y + 1e3 * UNIX), np.diff(np.eye(20), axis=0), 0.0)
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x - 1e3 * UNIX, isotonic_regression(y).x, atol=0.02)
