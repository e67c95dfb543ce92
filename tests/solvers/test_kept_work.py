"""What the native Solver keeps, renews and prepares between solves."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from planted import assert_optimal, plant

from cvxpy_qpal import Solver, Status, solve
from cvxpy_qpal.driver import route


def revised(P, q, held):
    """The point on a face of x >= 0, and the face that comes of mending all misfits at once."""
    x = np.zeros(q.size)
    x[~held] = np.linalg.solve(P[np.ix_(~held, ~held)], -q[~held])
    return x, np.where(held, P @ x + q > 0, x < 0)


def cycling_problems(n=5):
    """P, q and a face to which that rule returns."""
    for seed in itertools.count():
        rng = np.random.default_rng(seed)
        F, q = rng.standard_normal((n, n - 2)), rng.standard_normal(n)
        P, faces = F @ F.T + 0.01 * np.eye(n), [rng.random(n) < 0.5]
        for _ in range(12):
            faces.append(revised(P, q, faces[-1])[1])
        if np.any(faces[-1] != faces[-2]):
            yield P, q, faces[-1]


def test_the_active_set_method_leaves_most_cycles():
    ran = []
    for P, q, held in itertools.islice(cycling_problems(), 10):
        x = 1.0 * ~held
        solver = Solver(P, held - P @ x, lb=0.0, linear_solver="simplicial")
        np.testing.assert_allclose(solver.solve().x, x, atol=1e-9)
        solver.update(q=q)
        result = solver.solve()
        gradient = P @ result.x + q
        np.testing.assert_allclose(np.minimum(result.x, gradient), 0, atol=1e-9)
        ran.append(result.algorithm)
    assert ran.count("active set") >= 7


@pytest.mark.parametrize("algorithm", ["ippmm", "cqp"])
def test_a_large_problem_may_gain_bounds(algorithm):
    n = 2500
    target = np.random.default_rng(0).standard_normal(n)
    solver = Solver(sp.eye_array(n), -target, algorithm=algorithm, presolve=False, polishing=False)
    for share in (0.01, 0.5, 0.1, 1.0):
        limit = np.where(np.arange(n) < share * n, 0.5, np.inf)
        solver.update(lb=-limit, ub=limit)
        result = solver.solve()
        assert result.status is Status.OPTIMAL
        np.testing.assert_allclose(result.x, np.clip(target, -limit, limit), atol=1e-3)


@pytest.fixture
def workspaces(monkeypatch):
    made, workspace = [], route.Workspace
    monkeypatch.setattr(route, "Workspace", lambda *given: made.append(1) or workspace(*given))
    return made


def with_a_redundant_row():
    """Presolve drops the row by a rule that does not last."""
    qp, _ = plant(0, 30, 10, rank=10)
    qp.lb, qp.ub = np.maximum(qp.lb, -9), np.minimum(qp.ub, 9)
    qp.l[0], qp.u[0] = -1e4, 1e4
    return qp


def test_a_solver_presolves_for_its_re_solves_in_its_first_solve(workspaces):
    qp = with_a_redundant_row()
    solver = Solver(**vars(qp))
    solver.solve()
    assert len(workspaces) == 2
    qp.l[0], qp.u[0] = -0.1, 0.1
    solver.update(l=qp.l, u=qp.u)
    assert_optimal(qp, solver.solve())
    assert len(workspaces) == 2


def test_a_single_solve_prepares_nothing(workspaces):
    qp = with_a_redundant_row()
    assert_optimal(qp, solve(**vars(qp)))
    assert len(workspaces) == 1
