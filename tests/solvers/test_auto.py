"""The automatic choice follows the structure, and each choice reaches the planted solution."""

import numpy as np
import pytest
from planted import plant

from cvxpy_qpal import Status, solve


def test_equalities_alone_take_one_factorisation():
    rng = np.random.default_rng(0)
    P, A = plant(0, 20)[0].P, rng.standard_normal((8, 20))
    x, y = rng.standard_normal(20), rng.standard_normal(8)
    result = solve(P, -P @ x - A.T @ y, A, A @ x, A @ x)
    assert (result.algorithm, result.factorizations) == ("active set", 1)
    np.testing.assert_allclose(np.r_[result.x, result.y], np.r_[x, y], atol=1e-10)


def test_equalities_with_no_solution_go_on_to_a_certificate():
    A = np.array([[1.0, 2.0, 3.0], [3.0, 1.0, 2.0], [4.0, 3.0, 5.0]])
    assert solve(np.eye(3), None, A, 1.0, 1.0, presolve=False).status is Status.INFEASIBLE
    assert solve(None, [1, 0, 0], A[:2], 1.0, 1.0, presolve=False).status is Status.UNBOUNDED


@pytest.mark.parametrize(
    ("size", "rank", "engine"), [(20, 20, "dqp"), (20, 0, "ippmm"), (150, 150, "ippmm")]
)
def test_small_dense_curved_problems_go_to_the_dual_method(size, rank, engine):
    qp, x = plant(0, size, 10, rank=rank, density=1.0)
    result = qp.solve()
    assert result.algorithm == engine
    assert result.objective == pytest.approx(x @ qp.P @ x / 2 + qp.q @ x, rel=1e-8)
