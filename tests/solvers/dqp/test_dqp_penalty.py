"""The penalty forms against the same models, stated in CVXPY and solved by OSQP."""

import cvxpy as cp
import numpy as np
import pytest

from cvxpy_qpal import InverseHessian, Status, solve, solve_penalized

N, M = 12, 20


def model(sides, seed=0):
    rng = np.random.default_rng(seed)
    V = rng.standard_normal((N, 2))
    inverse = np.eye(N) + V @ V.T
    A, c = rng.standard_normal((M, N)), 2 * rng.standard_normal(M)
    l, u = {"lower": (c, c + np.inf), "equal": (c, c), "range": (c - 0.5, c + 0.5)}[sides]
    return InverseHessian(1.0, V, np.eye(2)), np.linalg.inv(inverse), rng.normal(size=N), A, l, u


def reference(P, q, A, l, u, weight, norm):
    x, weight = cp.Variable(N), np.broadcast_to(weight, M)
    soft, u = np.isfinite(weight), np.minimum(u, 1e3)
    violation = cp.maximum(l - A @ x, A @ x - u, 0)
    weighted = cp.multiply(weight[soft], violation[soft])
    penalty = cp.sum(weighted) if norm == 1 else cp.max(weighted)
    hard = [A[~soft] @ x >= l[~soft], A[~soft] @ x <= u[~soft]] if not soft.all() else []
    cost = cp.quad_form(x, cp.psd_wrap(P)) / 2 + q @ x + penalty
    problem = cp.Problem(cp.Minimize(cost), [x >= -2, x <= 2, *hard])
    problem.solve(solver="OSQP", eps_abs=1e-9, eps_rel=1e-9, max_iter=10**6)
    return x.value, problem.value


@pytest.mark.parametrize("weight", [0.3, 20.0, np.r_[np.inf, np.inf, np.linspace(0.1, 3, M - 2)]])
@pytest.mark.parametrize("sides", ["lower", "equal", "range"])
@pytest.mark.parametrize("norm", [1, np.inf])
def test_penalties_match_osqp(norm, sides, weight):
    structured, P, q, A, l, u = model(sides)
    x, value = reference(P, q, A, l, u, weight, norm)
    bordered = {"dqp_subspace": "direct", "linear_solver": "simplicial"}
    for hessian, options in [
        (P, {}),
        (P, {"dqp_search": "backtracking", "dqp_subspace": "cg"}),
        (P, {"algorithm": "ippmm"}),
        (structured, {}),
        (structured, bordered),
    ]:
        result = solve_penalized(hessian, q, A, l, u, -2, 2, weight=weight, norm=norm, **options)
        assert result.status is Status.OPTIMAL
        np.testing.assert_allclose(result.x, x, atol=1e-5)
        assert result.objective == pytest.approx(value, rel=1e-6, abs=1e-6)
        assert np.abs(P @ result.x + q + A.T @ result.y + result.z).max() < 1e-6
        assert np.linalg.norm(result.y / weight, np.inf if norm == 1 else 1) <= 1 + 1e-6


@pytest.mark.parametrize("norm", [1, np.inf])
def test_a_large_weight_is_an_exact_penalty(norm):
    _, P, q, A, l, u = model("range")
    hard = solve(P, q, A[:6], l[:6], u[:6])
    soft = solve_penalized(P, q, A[:6], l[:6], u[:6], weight=2 * np.abs(hard.y).sum(), norm=norm)
    np.testing.assert_allclose(soft.x, hard.x, atol=1e-7)


def test_the_l1_form_restarts_from_its_multipliers_alone():
    _, P, q, A, l, u = model("equal")
    first = solve_penalized(P, q, A, l, u, weight=0.5, presolve=False)
    again = solve_penalized(P, q, A, l, u, weight=0.5, presolve=False, y0=first.y)
    assert again.iterations <= 1 < first.iterations
    np.testing.assert_allclose(again.x, first.x, atol=1e-7)


@pytest.mark.parametrize("norm", [1, np.inf])
@pytest.mark.parametrize("stage", ["presolve", "dqp"])
def test_hard_rows_can_still_be_infeasible(norm, stage):
    A, weight = np.array([[1.0, -1], [1, 1]]), [1, np.inf]
    options = {"weight": weight, "norm": norm, "presolve": stage == "presolve"}
    result = solve_penalized(np.eye(2), [0, 0], A, l=[5, 3], ub=1, **options)
    assert (result.status, result.algorithm) == (Status.INFEASIBLE, stage)
    y, z = result.certificate.y, result.certificate.z
    assert y[0] == 0 > y[1]
    np.testing.assert_allclose(A.T @ y + z, 0, atol=1e-9)


@pytest.mark.parametrize("norm", [1, np.inf])
def test_a_penalty_too_weak_for_a_linear_cost_is_unbounded(norm):
    result = solve_penalized(None, [-2.0], [[1.0]], u=0, weight=1, norm=norm)
    assert result.status is Status.UNBOUNDED and result.certificate.x[0] > 0
    assert result.algorithm.startswith("dqp") and "phase two" not in result.algorithm


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": 0}, "positive"),
        ({"weight": [1, 2]}, "length 1"),
        ({"weight": 1, "norm": 2}, "1 or inf"),
        ({"weight": 1, "l": 2, "u": 1}, "l <= u"),
    ],
)
def test_bad_penalties_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        solve_penalized(np.eye(2), [0, 0], [[1, 1]], **options)
