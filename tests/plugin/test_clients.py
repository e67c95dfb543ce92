"""Portfolio libraries built on CVXPY give the same answers with our solver as with their own."""

import cvxpy as cp
import numpy as np
import pytest
from models import every_name
from scipy.optimize import nnls

from cvxpy_qpal.plugin import explain

pd = pytest.importorskip("pandas")


@pytest.fixture(scope="module")
def returns():
    """Daily returns of ten assets that share one factor."""
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2020-01-01", periods=320, tz="UTC")
    market = 0.008 * rng.standard_normal((days.size, 1)) * rng.uniform(0.5, 1.5, 10)
    own = rng.uniform(0.005, 0.02, 10) * rng.standard_normal((days.size, 10))
    return pd.DataFrame(6e-4 + market + own, days, [f"asset{i}" for i in range(10)])


def frontier(returns, **options):
    pypfopt = pytest.importorskip("pypfopt")
    return pypfopt.EfficientFrontier(252 * returns.mean(), 252 * returns.cov(), (0, 0.4), **options)


def clarabel_to(tolerance):
    return dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], tolerance)


def we_solved_cones(problem):
    stats = problem.solver_stats
    ours = problem.status == "optimal" and stats.solver_name == "QPPAL"
    return ours and stats.extra_stats.y_cones.size > 0


@every_name
@pytest.mark.parametrize("goal", ["min_volatility", "max_sharpe", "max_quadratic_utility"])
def test_pyportfolioopt(name, goal, returns):
    ours, theirs = frontier(returns, solver=name), frontier(returns)
    weights = [list(getattr(optimiser, goal)().values()) for optimiser in (ours, theirs)]
    assert ours._opt.solver_stats.solver_name == name
    np.testing.assert_allclose(*weights, atol=1e-4)


@every_name
@pytest.mark.parametrize("rate", [1e-4, 2.5e-4])
@pytest.mark.parametrize("goal", ["efficient_return", "max_quadratic_utility", "min_volatility"])
def test_pyportfolioopt_with_a_cash_column(name, goal, rate, returns):
    """Cash from compounded prices has a sample variance that is rounding noise."""
    growth = pd.Series((1 + rate) ** np.arange(len(returns) + 1)).pct_change().to_numpy()[1:]
    with_cash = returns.assign(cash=growth)
    assert 0 < with_cash["cash"].var() < 1e-28
    arguments = {"efficient_return": [0.12], "max_quadratic_utility": [30]}.get(goal, [])
    ours = frontier(with_cash, solver=name)
    theirs = frontier(with_cash, solver="CLARABEL", solver_options=clarabel_to(1e-12))
    weights = [list(getattr(one, goal)(*arguments).values()) for one in (ours, theirs)]
    assert ours._opt.status == "optimal" and weights[0][-1] > 0.1
    np.testing.assert_allclose(*weights, atol=1e-6)


def test_pyportfolioopt_volatility_limit(returns):
    """The portfolio with the best Sharpe ratio earns the most at its own volatility."""
    pypfopt = pytest.importorskip("pypfopt")
    mean, covariance = 252 * returns.mean(), 252 * returns.cov()
    root = np.linalg.cholesky(covariance)
    best = nnls(root.T, np.linalg.solve(root, mean))[0]
    best /= best.sum()
    ours = pypfopt.EfficientFrontier(mean, covariance, solver="QPPAL")
    weights = ours.efficient_risk(float(np.linalg.norm(best @ root)))
    assert we_solved_cones(ours._opt)
    np.testing.assert_allclose(list(weights.values()), best, atol=1e-5)


def test_pyportfolioopt_semideviation_limit(returns):
    pypfopt = pytest.importorskip("pypfopt")
    ours, theirs = (
        pypfopt.EfficientSemivariance(252 * returns.mean(), returns, **options)
        for options in (
            {"solver": "QPPAL"},
            {"solver": "CLARABEL", "solver_options": clarabel_to(1e-9)},
        )
    )
    weights = [list(one.efficient_risk(0.11).values()) for one in (ours, theirs)]
    losses = np.minimum(returns @ weights[0], 0)
    assert we_solved_cones(ours._opt)
    assert np.sqrt(252 * np.mean(losses**2)) == pytest.approx(0.11)
    np.testing.assert_allclose(*weights, atol=1e-5)


def test_pyportfolioopt_conflict_is_explained(returns):
    optimiser = frontier(returns, solver="QPPAL")
    optimiser.add_constraint(lambda w: (w[2] >= 0.5).set_label("mandate"))
    with pytest.raises(pytest.importorskip("pypfopt.exceptions").OptimizationError):
        optimiser.min_volatility()
    cap, mandate = explain(optimiser._opt).causes
    assert cap.entries == ((2,),) and mandate.name == "mandate"


@pytest.mark.parametrize("horizon", [1, 2])
def test_cvxportfolio_backtest(horizon, returns, tmp_path):
    cvx = pytest.importorskip("cvxportfolio")

    def backtest(**options):
        data = cvx.UserProvidedMarketData(
            returns=returns.assign(cash=1e-4),
            cash_key="cash",
            min_history=pd.Timedelta(0),
            base_location=tmp_path,
        )
        objective = cvx.ReturnsForecast() - 5 * cvx.FullCovariance() - cvx.TransactionCost(a=1e-4)
        policy = cvx.MultiPeriodOptimization(
            objective, [cvx.LongOnly(), cvx.LeverageLimit(1)], planning_horizon=horizon, **options
        )
        simulator = cvx.MarketSimulator(market_data=data, base_location=tmp_path)
        return simulator.backtest(policy, start_time=returns.index[-12]).w.to_numpy()

    ours = backtest(solver="QPPAL")
    assert ours[-1, :-1].sum() > 0.5
    np.testing.assert_allclose(ours, backtest(), atol=1e-3)


@pytest.mark.parametrize("horizon", [1, 2])
def test_cvxportfolio_backtest_with_market_impact(horizon, returns, tmp_path, monkeypatch):
    """The default cost of trading stocks grows as the 3/2 power of the trade."""
    cvx = pytest.importorskip("cvxportfolio")
    data = cvx.UserProvidedMarketData(
        returns=returns.assign(cash=1e-4),
        volumes=0 * returns + np.geomspace(1e7, 1e8, 10),
        prices=100 * (1 + returns).cumprod(),
        cash_key="cash",
        min_history=pd.Timedelta(0),
        base_location=tmp_path,
    )

    def backtest(**options):
        objective = cvx.ReturnsForecast() - 5 * cvx.FullCovariance() - cvx.StocksTransactionCost()
        policy = cvx.MultiPeriodOptimization(
            objective, [cvx.LongOnly(), cvx.LeverageLimit(1)], planning_horizon=horizon, **options
        )
        simulator = cvx.StockMarketSimulator(
            market_data=data, round_trades=False, base_location=tmp_path
        )
        return simulator.backtest(policy, start_time=returns.index[-12]).w.to_numpy()

    def solve_and_record(problem, solve=cp.Problem.solve, **options):
        solve(problem, **options)
        by_us.append(we_solved_cones(problem))

    theirs, by_us = backtest(solver="CLARABEL", **clarabel_to(1e-11)), []
    monkeypatch.setattr(cp.Problem, "solve", solve_and_record)
    ours = backtest(solver="QPPAL")
    assert by_us == [True] * (len(ours) - 1)  # cvxportfolio turns to SCS when a solver fails
    assert ours[-1, :-1].sum() > 0.5
    np.testing.assert_allclose(ours, theirs, atol=2e-4)


def test_pyportfolioopt_allocates_whole_shares_as_well_as_highs():
    pypfopt, rng = pytest.importorskip("pypfopt"), np.random.default_rng(0)
    weights, prices = pd.Series(rng.dirichlet(np.ones(8))), pd.Series(rng.uniform(20, 500, 8))

    def deviation(solver):
        allocation = pypfopt.DiscreteAllocation(weights.to_dict(), prices, 10_000)
        shares, cash = allocation.lp_portfolio(solver=solver)
        return (
            cash
            + (10_000 * weights - prices * pd.Series(shares)).fillna(10_000 * weights).abs().sum()
        )

    assert deviation("QPPAL") == pytest.approx(deviation("HIGHS"), rel=2e-4)
