"""The searches along a projected arc, against dense evaluations of the dual."""

import numpy as np
import pytest
import scipy.sparse as sp

from cvxpy_qpal import InverseHessian
from cvxpy_qpal.core import intake
from cvxpy_qpal.core.monitor import Monitor
from cvxpy_qpal.core.problem import Reduction
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.dqp.engine import Dqp
from cvxpy_qpal.solvers.dqp.low_rank import LowRankProblem

N, M = 14, 9
KINDS = ["diagonal", "sparse", "structured"]


class Case:
    """A dual point off all its bounds, and a descent direction that runs into many of them."""

    def __init__(self, kind, seed, search):
        rng = np.random.default_rng(seed)
        root = sp.random_array((N, N), density=0.15, random_state=rng)
        P = sp.diags_array(rng.uniform(0.5, 2, N))
        if kind != "diagonal":
            P = P + root @ root.T
        A = sp.random_array((M, N), density=0.4, random_state=rng)
        self.J, self.q = np.vstack([np.eye(N), A.toarray()]), rng.standard_normal(N)
        self.lower, self.upper = -rng.uniform(1, 30, N + M), rng.uniform(1, 30, N + M)
        self.lower[-2:] = self.upper[-2:]
        bounds = self.lower[N:], self.upper[N:], self.lower[:N], self.upper[:N]
        if kind == "structured":
            V, W = rng.standard_normal((N, 2)), np.array([[0.3, 0.1], [0.1, 0.02]])
            self.inverse = P.toarray() + V @ W @ V.T
            plain = intake.read_problem(None, self.q, A, *bounds)
            problem = LowRankProblem(plain, InverseHessian(P, V, W)._form)
        else:
            self.inverse = np.linalg.inv(P.toarray())
            problem = intake.read_problem(P, self.q, A, *bounds)
        settings, watch = Settings(dqp_search=search), Watch()
        monitor = Monitor(Reduction(problem), Reduction(problem))
        monitor.begin(watch, settings, None)
        self.engine = Dqp(problem, KktMatrix(problem.P, problem.A, problem.At), settings, watch)
        self.w = rng.standard_normal(N + M)
        self.engine.place(monitor, self.w)
        self.gradient = np.where(self.w > 0, self.upper, self.lower) - self.J @ self.primal(self.w)
        self.d = -self.gradient * rng.uniform(0.2, 1, N + M)

    def primal(self, w):
        return -self.inverse @ (self.q + self.J.T @ w)

    def value(self, w):
        force = self.q + self.J.T @ w
        return force @ self.inverse @ force / 2 + w @ np.where(w > 0, self.upper, self.lower)

    def along(self, alpha):
        w = self.w + alpha * self.d
        return np.where((w * self.w < 0) & (self.lower < self.upper), 0.0, w)

    def trace(self, longest):
        alpha, change, w = self.engine.arc.trace(self.d, longest)
        np.testing.assert_allclose(w, self.along(alpha), atol=1e-12)
        np.testing.assert_allclose(self.engine.dual.x, self.primal(w), atol=1e-10)
        assert change == pytest.approx(self.value(w) - self.value(self.w))
        return alpha, change, w


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_exact_search_stops_where_a_fine_walk_first_turns_up(kind, seed):
    case = Case(kind, seed, "exact")
    alpha, _, w = case.trace(10.0)
    grid = np.linspace(0, 2 * alpha, 801)
    values = np.array([case.value(case.along(a)) for a in grid])
    assert np.argmax(np.diff(values) >= 0) == 400
    assert np.count_nonzero(w == 0) >= 5


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_backtracking_takes_the_first_length_that_decreases_enough(kind, seed):
    case = Case(kind, seed, "backtracking")
    image = case.J.T @ case.d
    expected = -2 * case.gradient @ case.d / (image @ case.inverse @ image)

    def enough(alpha):
        w = case.along(alpha)
        return case.value(w) - case.value(case.w) <= 0.1 * case.gradient @ (w - case.w)

    while not enough(expected):
        expected /= 2
    assert case.trace(1e6)[0] == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_backtracking_releases_multipliers_as_it_shortens(kind):
    released = 0
    for seed in range(8):
        case = Case(kind, seed, "backtracking")
        hessian = case.J @ case.inverse @ case.J.T
        case.d = -np.linalg.solve(hessian + 0.05 * np.eye(N + M), case.gradient)
        _, change, w = case.trace(1.0)
        assert change <= 0.1 * case.gradient @ (w - case.w)
        released += np.count_nonzero(case.along(1.0) == 0) - np.count_nonzero(w == 0)
    assert released > 0


@pytest.mark.parametrize("search", ["exact", "backtracking"])
def test_search_keeps_to_its_longest_step(search):
    assert Case("sparse", 0, search).trace(1e-3)[0] == 1e-3
