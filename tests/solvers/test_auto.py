"""The automatic choice follows the structure, and each choice reaches the planted solution."""

import numpy as np
import pytest
from planted import plant

from cvxpy_qpal import Solver, Status, solve


def test_equalities_alone_take_one_factorisation():
    rng = np.random.default_rng(0)
    P, A = plant(0, 20)[0].P, rng.standard_normal((8, 20))
    x, y = rng.standard_normal(20), rng.standard_normal(8)
    result = solve(P, -P @ x - A.T @ y, A, A @ x, A @ x)
    assert (result.algorithm, result.factorizations) == ("active set", 1)
    np.testing.assert_allclose(np.r_[result.x, result.y], np.r_[x, y], atol=1e-10)


def test_equalities_with_no_solution_go_on_to_a_certificate():
    A = np.array([[1.0, 2.0, 3.0], [3.0, 1.0, 2.0], [4.0, 3.0, 5.0]])
    conflict = solve(np.eye(3), None, A, 1.0, 1.0, presolve=False)
    assert (conflict.status, conflict.algorithm) == (Status.INFEASIBLE, "active set+ippmm")
    ray = solve(None, [1, 0, 0], A[:2], 1.0, 1.0, presolve=False)
    assert (ray.status, ray.algorithm) == (Status.UNBOUNDED, "active set+ippmm+active set")


@pytest.mark.parametrize(
    ("size", "rank", "engine"), [(20, 20, "dqp"), (20, 0, "ippmm"), (150, 150, "ippmm")]
)
def test_small_dense_curved_problems_go_to_the_dual_method(size, rank, engine):
    qp, x = plant(0, size, 10, rank=rank, density=1.0)
    result = qp.solve()
    assert result.algorithm == engine
    assert result.objective == pytest.approx(x @ qp.P @ x / 2 + qp.q @ x, rel=1e-8)


def test_a_path_of_hinge_losses_is_followed_by_the_dual_method():
    rng = np.random.default_rng(0)
    n, m = 10, 300
    rows = np.c_[rng.standard_normal((m, n)) + 0.3, np.eye(m)]
    P, lb = np.diag(np.r_[np.ones(n), np.zeros(m)]), np.r_[np.full(n, -np.inf), np.zeros(m)]
    solver, ran = Solver(P, None, rows, l=1.0, lb=lb), []
    for price in np.logspace(-2, 0, 8):
        q = np.r_[np.zeros(n), np.full(m, price)]
        solver.update(q=q)
        result = solver.solve()
        ran.append(result.algorithm)
        fresh = solve(P, q, rows, l=1.0, lb=lb, algorithm="cqp")
        np.testing.assert_allclose(result.x, fresh.x, atol=1e-6)
    assert ran[0] == "ippmm" and "dqp" in ran
