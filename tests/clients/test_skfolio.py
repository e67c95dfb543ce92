"""skfolio's models, checked by formulas or against Clarabel. `.ci/clients` installs the library."""

import itertools
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from models import every_name
from scipy.optimize import minimize_scalar, nnls
from scipy.special import logsumexp

skfolio = pytest.importorskip("skfolio")
datasets = pytest.importorskip("skfolio.datasets")
optimization = pytest.importorskip("skfolio.optimization")
uncertainty_set = pytest.importorskip("skfolio.uncertainty_set")
Risk, Goal = skfolio.RiskMeasure, optimization.ObjectiveFunction

TIGHT = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-11)


@pytest.fixture(autouse=True)
def imported_after_us(monkeypatch):
    """skfolio lists the solvers on import, and this process may have imported it before us."""
    monkeypatch.setattr(optimization.convex._base, "INSTALLED_SOLVERS", cp.installed_solvers())


@pytest.fixture(scope="module")
def returns():
    """A year of daily returns of twenty stocks, which ship with skfolio."""
    return datasets.load_sp500_dataset().pct_change().loc["2021"].to_numpy()


def fit(returns, model=optimization.MeanRisk, solver="QPPAL", **options):
    """The weights, once it is sure that our solver found them and was given cones."""
    fitted = model(solver=solver, save_problem=True, **options).fit(returns)
    stats = fitted.problem_.solver_stats
    assert fitted.problem_.status == "optimal" and stats.solver_name == solver
    assert stats.extra_stats.y_cones.size > 0
    return fitted.weights_


def best_ratio(returns, reward):
    """The long-only weights with the most reward per volatility, by nonnegative least squares."""
    root = np.linalg.cholesky(np.atleast_2d(np.cov(returns.T)))
    weights = nnls(root.T, np.linalg.solve(root, reward))[0]
    return weights / weights.sum()


def entropic_risk(losses):
    def bound(z):
        return z * (logsumexp(losses / z) - np.log(0.05 * losses.size))

    return minimize_scalar(bound, bounds=(1e-9, 1), options={"xatol": 1e-12}).fun


def drawdowns(gains):
    wealth = np.cumsum(gains)
    return np.maximum.accumulate(np.maximum(wealth, 0)) - wealth


@every_name
def test_default_model_has_the_least_variance(name, returns):
    """Its cone disguises a QP, so the engines without cones take it too."""
    expected = best_ratio(returns, np.ones(20))
    np.testing.assert_allclose(fit(returns, solver=name), expected, atol=1e-6)


def test_best_sharpe_ratio(returns):
    weights = fit(returns, objective_function=Goal.MAXIMIZE_RATIO)
    np.testing.assert_allclose(weights, best_ratio(returns, returns.mean(0)), atol=1e-5)


@pytest.mark.parametrize(("limit", "power"), [("max_standard_deviation", 1), ("max_variance", 2)])
def test_risk_limit(limit, power, returns):
    """The portfolio with the best Sharpe ratio earns the most at its own risk."""
    best = best_ratio(returns, returns.mean(0))
    risk = np.std(returns @ best, ddof=1) ** power
    weights = fit(returns, objective_function=Goal.MAXIMIZE_RETURN, **{limit: risk})
    np.testing.assert_allclose(weights, best, atol=1e-5)


def test_risk_parity(returns):
    weights = fit(returns, optimization.RiskBudgeting)
    shares = weights * (np.cov(returns.T) @ weights)
    np.testing.assert_allclose(shares / shares.sum(), 1 / 20, atol=1e-5)


@pytest.mark.parametrize(
    ("risk", "losses"), [(Risk.EVAR, np.negative), (Risk.EDAR, drawdowns)], ids=["EVaR", "EDaR"]
)
def test_least_entropic_risk(risk, losses, returns):
    theirs = optimization.MeanRisk(risk_measure=risk, solver_params=TIGHT).fit(returns).weights_
    ours = fit(returns, risk_measure=risk)
    risks = [entropic_risk(losses(returns @ weights)) for weights in (ours, theirs)]
    assert risks[0] == pytest.approx(risks[1], rel=1e-6)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_semidefinite_models_are_refused(returns):
    uncertain = uncertainty_set.EmpiricalCovarianceUncertaintySet()
    with pytest.raises(cp.SolverError) as failure:
        fit(returns[:, :3], covariance_uncertainty_set_estimator=uncertain)
    assert "semidefinite" in str(failure.value.__cause__)


def subsets(count, most):
    return [list(c) for k in range(1, most + 1) for c in itertools.combinations(range(count), k)]


def test_cardinality_gives_the_best_subset(returns):
    returns = returns[:, :8]
    weights = fit(returns, cardinality=3)
    least = min(
        np.var(returns[:, c] @ best_ratio(returns[:, c], np.ones(len(c)))) for c in subsets(8, 3)
    )
    assert np.count_nonzero(np.abs(weights) > 1e-12) <= 3
    assert np.var(returns @ weights) == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("risk", [Risk.VARIANCE, Risk.STANDARD_DEVIATION, Risk.CVAR])
def test_threshold_gives_the_best_subset(returns, risk):
    def measure(solver, columns, **options):
        model = optimization.MeanRisk(risk_measure=risk, solver=solver, **options)
        return getattr(model.fit_predict(returns[:, columns]), risk.value)

    least = min(measure("CLARABEL", c, min_weights=0.3) for c in subsets(5, 3))
    assert measure("QPPAL", list(range(5)), threshold_long=0.3) == pytest.approx(least, rel=2e-4)


def test_cardinality_with_the_best_sharpe_ratio(returns):
    returns = returns[:, :6]
    gains = returns @ fit(returns, objective_function=Goal.MAXIMIZE_RATIO, cardinality=2)
    each = [returns[:, c] @ best_ratio(returns[:, c], returns[:, c].mean(0)) for c in subsets(6, 2)]
    best = np.nanmax([one.mean() / one.std() for one in each])
    assert gains.mean() / gains.std() == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("imports", "error"),
    [
        ("cvxpy_qpal, skfolio.optimization", None),
        ("skfolio.optimization, cvxpy_qpal", "ValueError: The solver QPPAL is not installed."),
    ],
    ids=["after", "before"],
)
def test_skfolio_must_be_imported_after_us(imports, error):
    code = f"""import numpy, {imports}
returns = numpy.random.default_rng(0).normal(0, 0.01, (50, 3))
skfolio.optimization.MeanRisk(solver="QPPAL").fit(returns)"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.stderr.splitlines()[-1] if run.returncode else None) == error
