"""Powers of terms that are nearly zero, whose cones are lopsided and close to their tips."""

import cvxpy as cp
import numpy as np
import pytest

from cvxpy_qpal import backward, derivative

pytestmark = pytest.mark.filterwarnings("ignore:Power atom")
SPREAD = 0.005


def assert_has_derivative(problem, parameter, variable, expected, tolerance):
    derivative(problem)
    assert np.abs(variable.delta - expected).max() <= tolerance * np.abs(expected).max()
    variable.gradient = expected
    backward(problem)
    assert parameter.gradient @ parameter.delta == pytest.approx(expected @ expected, tolerance)


def slopes_of_trades(gains, held, impact):
    """Each holding follows from the budget's price, which bisection finds."""
    low, high = -10.0, 10.0
    for _ in range(70):
        price = (low + high) / 2
        root = np.maximum(np.abs(gains - price) - SPREAD, 0) / (1.5 * impact)
        w = np.maximum(held + np.sign(gains - price) * root**2, 0)
        low, high = (price, high) if w.sum() > 1 else (low, price)
    return (w > 0) * 2 * root / (1.5 * impact)


@pytest.mark.parametrize("approx", [True, False])
@pytest.mark.parametrize(("share", "impact"), [(1.0, 0.05), (0.3, 1.0)])
@pytest.mark.parametrize("seed", range(4))
def test_market_impact_with_assets_that_are_not_traded(seed, share, impact, approx):
    rng, w = np.random.default_rng(seed), cp.Variable(200)
    held = rng.exponential(size=200) * (rng.random(200) < share)
    held, gains = held / held.sum(), cp.Parameter(200, value=rng.uniform(0, 0.1, 200))
    trades = cp.abs(w - held)
    cost = SPREAD * cp.sum(trades) + impact * cp.sum(cp.power(trades, 1.5, approx=approx))
    problem = cp.Problem(cp.Maximize(gains @ w - cost), [cp.sum(w) == 1, w >= 0])
    problem.solve(solver="QPPAL")
    gains.delta, slopes = rng.standard_normal(200), slopes_of_trades(gains.value, held, impact)
    expected = slopes * (gains.delta - slopes @ gains.delta / slopes.sum())
    assert_has_derivative(problem, gains, w, expected, 5e-3)


@pytest.mark.parametrize("unit", [1e-3, 0.03, 1.0, 1e3])
@pytest.mark.parametrize("seed", range(4))
def test_a_quartic_fit_with_a_small_residual(seed, unit):
    rng, beta = np.random.default_rng(seed), cp.Variable(10)
    X, residuals = rng.standard_normal((60, 10)), unit * np.r_[0.002, rng.standard_normal(59)]
    X[1:] -= np.outer(residuals[1:] ** 3, residuals**3 @ X) / np.sum(residuals[1:] ** 6)
    y = cp.Parameter(60, value=unit * X.sum(axis=1) + residuals)  # so these are the residuals
    problem = cp.Problem(cp.Minimize(cp.sum((X @ beta - y) ** 4)))
    problem.solve(solver="QPPAL")
    y.delta, weighted = rng.standard_normal(60), X.T * residuals**2
    expected = np.linalg.solve(weighted @ X, weighted @ y.delta)
    assert_has_derivative(problem, y, beta, expected, 1e-3 if unit > 0.01 else 2e-2)
