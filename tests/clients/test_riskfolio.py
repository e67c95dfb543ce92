"""Riskfolio-Lib's models, checked by formulas or against Clarabel. `.ci/clients` installs it."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from models import every_name
from scipy.optimize import nnls

riskfolio = pytest.importorskip("riskfolio")
pd = pytest.importorskip("pandas")

TIGHT = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-10)

pytestmark = pytest.mark.filterwarnings(r"ignore:\s*This use of ``\*``")  # by Riskfolio


@pytest.fixture
def portfolio():
    """Daily returns of eight assets that share one factor with heavy tails."""
    rng = np.random.default_rng(0)
    market = 0.008 * rng.standard_t(5, (120, 1)) * rng.uniform(0.5, 1.5, 8)
    noise = market + rng.uniform(0.005, 0.02, 8) * rng.standard_normal((120, 8))
    returns = noise - noise.mean(0) + rng.uniform(2e-4, 1.5e-3, 8)
    portfolio = riskfolio.Portfolio(pd.DataFrame(returns, columns=list("abcdefgh")))
    portfolio.assets_stats()
    portfolio.solvers = ["QPPAL"]
    return portfolio


@pytest.fixture
def solved(monkeypatch):
    """Every problem that a solver answered. Riskfolio keeps none, and hides solvers' errors."""
    problems = []

    def solve_and_record(problem, solve=cp.Problem.solve, **options):
        solve(problem, **options)
        problems.append(problem)

    monkeypatch.setattr(cp.Problem, "solve", solve_and_record)
    return problems


def assert_ours(solved, cone, name="QPPAL"):
    (problem,) = solved
    assert problem.status == "optimal" and problem.solver_stats.solver_name == name
    assert any(isinstance(constraint, cone) for constraint in problem.constraints)


def best_sharpe_ratio(portfolio):
    """Its long-only weights, by nonnegative least squares."""
    root = np.linalg.cholesky(portfolio.returns.cov())
    weights = nnls(root.T, np.linalg.solve(root, portfolio.returns.mean()))[0]
    return weights / weights.sum()


@every_name
def test_default_model_has_the_best_sharpe_ratio(name, portfolio, solved):
    """Its cone disguises a QP, so the engines without cones take it too."""
    portfolio.solvers = [name]
    weights = portfolio.optimization()["weights"]
    assert_ours(solved, cp.SOC, name)
    np.testing.assert_allclose(weights, best_sharpe_ratio(portfolio), atol=1e-6)


def test_risk_limit(portfolio, solved):
    """The portfolio with the best Sharpe ratio earns the most at its own risk."""
    best = best_sharpe_ratio(portfolio)
    portfolio.upperdev = (portfolio.returns @ best).std()
    weights = portfolio.optimization(obj="MaxRet")["weights"]
    assert_ours(solved, cp.SOC)
    np.testing.assert_allclose(weights, best, atol=1e-5)


def test_risk_parity(portfolio, solved):
    weights = portfolio.rp_optimization()["weights"]
    assert_ours(solved, cp.SOC)
    shares = weights * (portfolio.returns.cov() @ weights)
    np.testing.assert_allclose(shares / shares.sum(), 1 / 8, atol=1e-5)


@pytest.mark.parametrize("goal", ["MinRisk", "Sharpe"])
@pytest.mark.parametrize(
    ("risk", "cone"),
    [("EVaR", cp.ExpCone), ("EDaR", cp.ExpCone), ("RLVaR", cp.PowCone3D), ("RLDaR", cp.PowCone3D)],
)
def test_entropic_and_relativistic_risk(risk, cone, goal, portfolio, solved):
    ours = portfolio.optimization(rm=risk, obj=goal)
    assert_ours(solved, cone)
    portfolio.solvers, portfolio.sol_params = ["CLARABEL"], {"CLARABEL": TIGHT}
    theirs = portfolio.optimization(rm=risk, obj=goal)
    assert solved[0].value == pytest.approx(solved[1].value, rel=1e-6)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_semidefinite_model_goes_to_the_next_solver(portfolio, solved):
    portfolio.assets_stats(method_kurt="hist")
    assert portfolio.optimization(rm="KT", obj="MinRisk") is None
    portfolio.solvers = ["QPPAL", "CLARABEL"]
    assert portfolio.optimization(rm="KT", obj="MinRisk") is not None
    assert [problem.solver_stats.solver_name for problem in solved] == ["CLARABEL"]


@pytest.mark.parametrize("goal", ["MinRisk", "Sharpe"])
def test_cardinality_gives_the_best_subset(portfolio, solved, goal):
    returns, portfolio.card = portfolio.returns.to_numpy(), 3
    reward = returns.mean(0) if goal == "Sharpe" else np.ones(8)
    weights = portfolio.optimization(obj=goal)["weights"].to_numpy()
    assert_ours(solved, cp.SOC)
    best = 0.0
    for held in map(list, itertools.combinations(range(8), 3)):
        root = np.linalg.cholesky(np.cov(returns[:, held].T))
        own = nnls(root.T, np.linalg.solve(root, reward[held]))[0]
        best = max(reward[held] @ own / np.std(returns[:, held] @ own), best)
    assert np.count_nonzero(weights > 1e-12) <= 3
    assert reward @ weights / np.std(returns @ weights) == pytest.approx(best, rel=1e-4)
