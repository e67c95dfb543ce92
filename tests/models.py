"""Parametrised CVXPY models of the kinds that users solve, and helpers to compare answers."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from cvxpy_qpal.settings.names import ALGORITHMS

every_name = pytest.mark.parametrize("name", ALGORITHMS)


class Model(NamedTuple):
    """A problem with a unique solution and unique duals; `draw` gives its parameters new values."""

    problem: cp.Problem
    draw: Callable[[], None]


def _drawn(problem, draw):
    draw()
    return Model(problem, draw)


def portfolio(rng, assets=30, factors=4):
    """Long-only factor model; the loadings are a parameter, so the constraint matrix changes."""
    w, loadings = cp.Variable(assets), cp.Parameter((factors, assets))
    returns = cp.Parameter(assets)
    own_risk = cp.sum_squares(cp.multiply(rng.uniform(0.3, 1, assets), w))
    objective = cp.Maximize(returns @ w - cp.sum_squares(loadings @ w) - own_risk)

    def draw():
        loadings.value = rng.standard_normal(loadings.shape)
        returns.value = 0.2 * rng.standard_normal(assets)

    return _drawn(cp.Problem(objective, [cp.sum(w) == 1, w >= 0, w <= 0.17]), draw)


def mpc(rng, states=4, inputs=2, horizon=8):
    """A linear plant steered to rest by inputs that saturate."""
    A = np.eye(states) + 0.1 * rng.standard_normal((states, states))
    B = 0.3 * rng.standard_normal((states, inputs))
    x, u = cp.Variable((states, horizon + 1)), cp.Variable((inputs, horizon))
    start = cp.Parameter(states)
    constraints = [x[:, 0] == start, x[:, 1:] == A @ x[:, :-1] + B @ u, u <= 0.5, u >= -0.5]

    def draw():
        start.value = rng.standard_normal(states)

    objective = cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u))
    return _drawn(cp.Problem(objective, constraints), draw)


def lasso(rng, samples=40, features=15):
    """The residual is a variable of its own, so that there are duals to compare."""
    X = rng.standard_normal((samples, features))
    y = X @ (rng.standard_normal(features) * (rng.random(features) < 0.3)) + rng.random(samples)
    beta, residual, penalty = cp.Variable(features), cp.Variable(samples), cp.Parameter(nonneg=True)

    def draw():
        penalty.value = 10 ** rng.uniform(-1, 1.5)

    objective = cp.Minimize(cp.sum_squares(residual) + penalty * cp.norm1(beta))
    return _drawn(cp.Problem(objective, [residual == X @ beta - y]), draw)


def random_qp(rng, n=20, equalities=5, inequalities=25):
    """Sparse and strictly convex; P's diagonal is a parameter."""
    root = sp.random_array((n, n), density=0.2, random_state=rng, data_sampler=rng.standard_normal)
    E = rng.standard_normal((equalities, n))
    G = rng.standard_normal((inequalities, n)) * (rng.random((inequalities, n)) < 0.3)
    x, inside = cp.Variable(n), rng.standard_normal(n)
    q, ridge, h = cp.Parameter(n), cp.Parameter(n, nonneg=True), cp.Parameter(inequalities)
    cost = cp.quad_form(x, cp.psd_wrap(sp.csc_array(root.T @ root))) + ridge @ cp.square(x) + q @ x

    def draw():
        q.value, ridge.value = 3 * rng.standard_normal(n), rng.uniform(0.1, 1, n)
        h.value = G @ inside + rng.uniform(0.1, 1, inequalities)

    return _drawn(cp.Problem(cp.Minimize(cost + 7), [E @ x == E @ inside, G @ x <= h]), draw)


MODELS = {"portfolio": portfolio, "mpc": mpc, "lasso": lasso, "random": random_qp}
every_model = pytest.mark.parametrize("build", MODELS.values(), ids=list(MODELS))


def answer(problem):
    """The value, then every variable, then every dual, as one vector."""
    parts = [problem.value, *(v.value for v in problem.variables())]
    return np.concatenate(
        [np.ravel(p) for p in parts + [c.dual_value for c in problem.constraints]]
    )


def fresh(problem):
    """The same model with no compiled form and no solver state. It shares the variables."""
    return cp.Problem(problem.objective, problem.constraints)


def reference(problem):
    """The answer of OSQP, run to high accuracy."""
    twin = fresh(problem)
    twin.solve(solver="OSQP", eps_abs=1e-10, eps_rel=1e-10, max_iter=10**6)
    assert twin.status == "optimal"
    return answer(twin)
