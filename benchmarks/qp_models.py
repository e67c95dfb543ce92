"""Linear and quadratic programs as users write them in CVXPY."""

from functools import partial

import cvxpy as cp
import numpy as np
from harness import Builder
from made_up import Rng, factor_risk, masses, returns, samples


def mean_variance(rng: Rng, assets: int) -> cp.Problem:
    R, w = returns(rng, 250 + 2 * assets, assets), cp.Variable(assets)
    utility = R.mean(0) @ w - 0.1 * cp.quad_form(w, np.cov(R.T), assume_PSD=True)
    return cp.Problem(cp.Maximize(utility), [cp.sum(w) == 1, w >= 0])


def long_short(rng: Rng) -> cp.Problem:
    w, held = cp.Variable(3000), rng.dirichlet(np.ones(3000))
    utility = rng.normal(0.03, 0.03, 3000) @ w - 20 * factor_risk(rng, w, 40)
    rules = [cp.sum(w) == 1, cp.norm1(w) <= 1.6, cp.abs(w) <= 0.01]
    return cp.Problem(cp.Maximize(utility - 0.005 * cp.norm1(w - held)), rules)


def with_cash(rng: Rng) -> cp.Problem:
    prices, R = rng.lognormal(4, 1, 200), returns(rng, 600, 200) / 100
    shares, cash = cp.Variable(200, nonneg=True), cp.Variable(nonneg=True)
    dollars = cp.multiply(prices, shares)
    risk = cp.quad_form(dollars, np.cov(R.T), assume_PSD=True)
    gain = R.mean(0) @ dollars + 1e-4 * cash
    return cp.Problem(cp.Maximize(gain - 2e-5 * risk), [cp.sum(dollars) + cash == 1e6])


def shortfall(rng: Rng) -> cp.Problem:
    R, w, level = returns(rng, 2500, 80), cp.Variable(80, nonneg=True), cp.Variable()
    rules = [cp.sum(w) == 1, R.mean(0) @ w >= np.quantile(R.mean(0), 0.7)]
    return cp.Problem(cp.Minimize(level + cp.mean(cp.pos(-R @ w - level)) / 0.05), rules)


def control(rng: Rng, count: int, steps: int) -> cp.Problem:
    (A, B), x, u = masses(count), cp.Variable((2 * count, steps + 1)), cp.Variable((count, steps))
    cost = cp.sum_squares(x) + cp.sum_squares(u) + 100 * cp.sum(cp.pos(cp.abs(x) - 1.2))
    rules = [x[:, 0] == rng.uniform(-1.5, 1.5, 2 * count), cp.abs(u) <= 0.5]
    return cp.Problem(cp.Minimize(cost), [*rules, x[:, 1:] == A @ x[:, :-1] + B @ u])


def storage(rng: Rng) -> cp.Problem:
    hours = np.arange(4380)
    price = 50 + 20 * np.sin(hours * np.pi / 12) + rng.normal(0, 8, hours.size)
    flow, level = cp.Variable(hours.size), cp.Variable(hours.size + 1, bounds=[0, 8])
    cost = price @ flow + 2 * cp.norm1(flow) + 0.5 * cp.sum_squares(flow)
    rules = [level[1:] == 0.999 * level[:-1] + flow, level[0] == 4, cp.abs(flow) <= 2]
    return cp.Problem(cp.Minimize(cost), rules)


def lasso(rng: Rng) -> cp.Problem:
    (X, y), beta = samples(rng, 200, 1000), cp.Variable(1000)
    return cp.Problem(cp.Minimize(cp.sum_squares(X @ beta - y) + 300 * cp.norm1(beta)))


def huber(rng: Rng) -> cp.Problem:
    (X, y), beta = samples(rng, 3000, 40), cp.Variable(40)
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(X @ beta - y - rng.standard_cauchy(3000)))))


def support_vectors(rng: Rng) -> cp.Problem:
    (X, y), beta, bias = samples(rng, 2000, 50), cp.Variable(50), cp.Variable()
    hinge = cp.pos(1 - cp.multiply(np.sign(y), X @ beta + bias))
    return cp.Problem(cp.Minimize(cp.sum(hinge) + cp.sum_squares(beta)))


def monotone(rng: Rng) -> cp.Problem:
    y, x = np.sqrt(np.linspace(0, 9, 20_000)) + rng.standard_normal(20_000), cp.Variable(20_000)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - y)), [cp.diff(x) >= 0])


def trend(rng: Rng) -> cp.Problem:
    y, x = 1e5 + np.cumsum(rng.standard_normal(2000)), cp.Variable(2000)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - y) + 200 * cp.norm1(cp.diff(x, 3))))


MODELS: dict[str, Builder] = {
    "mean-variance, 10 assets": partial(mean_variance, assets=10),
    "MPC, 4 states, 10 steps": partial(control, count=2, steps=10),
    "mean-variance, 500 assets": partial(mean_variance, assets=500),
    "long-short with costs, 3,000 assets": long_short,
    "shares and cash in dollars, 200 assets": with_cash,
    "CVaR, 2,500 days": shortfall,
    "MPC, 20 states, 50 steps": partial(control, count=10, steps=50),
    "battery, 4,380 hours": storage,
    "lasso, 200 by 1,000": lasso,
    "Huber fit, 3,000 by 40": huber,
    "SVM, 2,000 by 50": support_vectors,
    "isotonic fit, 20,000 points": monotone,
    "trend of 2,000 prices near 1e5": trend,
}
