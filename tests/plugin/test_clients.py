"""Portfolio libraries built on CVXPY give the same answers with our solver as with their own."""

import numpy as np
import pytest
from models import every_name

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
    tight = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}
    ours = frontier(with_cash, solver=name)
    theirs = frontier(with_cash, solver="CLARABEL", solver_options=tight)
    weights = [list(getattr(one, goal)(*arguments).values()) for one in (ours, theirs)]
    assert ours._opt.status == "optimal" and weights[0][-1] > 0.1
    np.testing.assert_allclose(*weights, atol=1e-6)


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
