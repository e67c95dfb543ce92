"""Models with second-order, exponential and power cones, as users write them in CVXPY."""

from functools import partial

import cvxpy as cp
import numpy as np
from harness import Builder
from made_up import Rng, factor_risk, masses, returns, risk_root, samples


def risk_limit(rng: Rng, assets: int) -> cp.Problem:
    R, w = returns(rng, 250 + 2 * assets, assets), cp.Variable(assets, nonneg=True)
    limit = cp.norm(risk_root(R) @ w) <= R.mean(1).std()
    return cp.Problem(cp.Maximize(R.mean(0) @ w), [cp.sum(w) == 1, limit])


def market_impact(rng: Rng) -> cp.Problem:
    w, held = cp.Variable(1000, nonneg=True), rng.dirichlet(np.ones(1000))
    impact = rng.uniform(0.2, 1, 1000) @ cp.abs(w - held) ** 1.5
    utility = rng.normal(0.03, 0.03, 1000) @ w - 20 * factor_risk(rng, w, 20) - impact
    return cp.Problem(cp.Maximize(utility), [cp.sum(w) == 1])


def risk_parity(rng: Rng) -> cp.Problem:
    root, w = risk_root(returns(rng, 800, 300)), cp.Variable(300)
    return cp.Problem(cp.Minimize(cp.sum_squares(root @ w) - cp.sum(cp.log(w))))


def growth(rng: Rng) -> cp.Problem:
    gross, w = 1 + returns(rng, 1000, 40) / 100, cp.Variable(40, nonneg=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(gross @ w))), [cp.sum(w) == 1])


def least_fuel(rng: Rng) -> cp.Problem:
    (A, B), x, u = masses(3), cp.Variable((6, 151)), cp.Variable((3, 150))
    thrust, ends = cp.norm(u, axis=0), [x[:, 0] == rng.uniform(-2, 2, 6), x[:, -1] == 0]
    rules = [*ends, x[:, 1:] == A @ x[:, :-1] + B @ u, thrust <= 0.3]
    return cp.Problem(cp.Minimize(cp.sum(thrust)), rules)


def grouped_lasso(rng: Rng) -> cp.Problem:
    (X, y), beta = samples(rng, 400, 300), cp.Variable((5, 60))
    misfit = cp.sum_squares(X @ cp.vec(beta, order="F") - y)
    return cp.Problem(cp.Minimize(misfit + 500 * cp.sum(cp.norm(beta, axis=0))))


def logistic(rng: Rng) -> cp.Problem:
    (X, y), beta = samples(rng, 1500, 40), cp.Variable(40)
    loss = cp.sum(cp.logistic(-cp.multiply(np.sign(y), X @ beta)))
    return cp.Problem(cp.Minimize(loss + 5 * cp.norm1(beta)))


def denoising(rng: Rng) -> cp.Problem:
    picture, x = np.kron(rng.random((8, 8)), np.ones((10, 10))), cp.Variable((80, 80))
    noisy = picture + rng.normal(0, 0.2, picture.shape)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - noisy) + 0.4 * cp.tv(x)))


MODELS: dict[str, Builder] = {
    "risk limit, 10 assets": partial(risk_limit, assets=10),
    "least fuel, 150 steps": least_fuel,
    "risk limit, 400 assets": partial(risk_limit, assets=400),
    "market impact, 1,000 assets": market_impact,
    "risk parity, 300 assets": risk_parity,
    "Kelly, 1,000 days": growth,
    "group lasso, 400 by 300": grouped_lasso,
    "logistic fit, 1,500 by 40": logistic,
    "total variation, 80 by 80": denoising,
}
