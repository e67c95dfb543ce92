"""An InverseHessian against the matrix that it stands for."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from cvxpy_qpal import InverseHessian, Solver, Status, solve

N, M = 50, 25


def constraints(rng):
    A = sp.random_array((M, N), density=0.15, random_state=rng, data_sampler=rng.standard_normal)
    centre = A @ rng.uniform(-0.3, 0.3, N)
    width = np.r_[np.zeros(5), rng.uniform(0, 1, M - 5)]
    rows = {"A": A, "l": centre - width, "u": centre + width}
    return rows | {"q": rng.standard_normal(N), "lb": -0.5, "ub": 0.8}


def hessians(rng, kind, rank=4):
    root = sp.random_array((N, N), density=0.04, random_state=rng)
    diagonal = rng.uniform(1, 2, N)
    base = {"scalar": 1.5, "diagonal": diagonal, "sparse": sp.eye_array(N) + root @ root.T}[kind]
    V = rng.standard_normal((N, rank)) / np.sqrt(N)
    W = np.diag([3.0, -0.3, 1.0, 0.0][:rank])
    dense = base.toarray() if kind == "sparse" else np.eye(N) * base
    return InverseHessian(base, V, W), np.linalg.inv(dense + V @ W @ V.T)


def assert_same(result, reference):
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x, reference.x, atol=1e-6)
    assert result.objective == pytest.approx(reference.objective, abs=1e-6)


@pytest.mark.parametrize("search", ["exact", "backtracking"])
@pytest.mark.parametrize(
    "options",
    [{}, {"dqp_subspace": "cg"}, {"dqp_subspace": "direct", "linear_solver": "simplicial"}],
    ids=["auto", "cg", "bordered"],
)
@pytest.mark.parametrize("rank", [0, 4])
@pytest.mark.parametrize("kind", ["scalar", "diagonal", "sparse"])
def test_structured_and_explicit_hessians_agree(kind, rank, options, search):
    rng = np.random.default_rng(0)
    (structured, P), data = hessians(rng, kind, rank), constraints(rng)
    result = solve(structured, **data, dqp_search=search, **options)
    assert_same(result, solve(P, **data, algorithm="ippmm"))
    assert np.abs(P @ result.x + data["q"] + data["A"].T @ result.y + result.z).max() < 1e-7


def test_the_bordered_system_solves_equalities_in_one_step():
    rng = np.random.default_rng(1)
    (structured, P), data = hessians(rng, "sparse"), constraints(rng)
    data = {"q": data["q"], "A": data["A"], "l": data["u"], "u": data["u"]}
    result = solve(structured, **data, dqp_subspace="direct", linear_solver="simplicial")
    assert_same(result, solve(P, **data))
    assert result.iterations == 1


@pytest.mark.parametrize("base", [None, 2.0])
def test_lbfgs_pairs_give_the_matrix_of_the_bfgs_recursion(base):
    rng = np.random.default_rng(2)
    s = rng.standard_normal((5, N)) * np.logspace(0, -6, 5)[:, None]
    y = s * rng.uniform(0.1, 10, N)
    inverse = np.eye(N) * (base or s[-1] @ y[-1] / (y[-1] @ y[-1]))
    for step, change in zip(s, y, strict=True):
        left = np.eye(N) - np.outer(step, change) / (step @ change)
        inverse = left @ inverse @ left.T + np.outer(step, step) / (step @ change)
    data = constraints(rng)
    result = solve(InverseHessian.from_lbfgs(s, y, base), **data)
    assert_same(result, solve(np.linalg.inv(inverse), **data))


def test_updates_and_pickling():
    rng = np.random.default_rng(3)
    (structured, P), data = hessians(rng, "diagonal"), constraints(rng)
    options = {"dqp_subspace": "direct", "linear_solver": "simplicial"}
    solver = Solver(structured, **data, **options)
    solver.solve()
    data["A"], data["q"] = data["A"] * 1.1, data["q"] + 0.1
    solver.update(A=data["A"], q=data["q"])
    assert_same(solver.solve(), solve(P, **data))
    structured, P = hessians(rng, "sparse")
    for hessian in (structured, P, structured):
        solver.update(P=hessian)
        assert_same(solver.solve(), solve(P, **data))
    assert_same(pickle.loads(pickle.dumps(solver)).solve(), solve(P, **data))


def test_infeasibility_is_proved():
    structured, _ = hessians(np.random.default_rng(4), "sparse")
    result = solve(structured, np.ones(N), np.ones((1, N)), l=N + 1, ub=1)
    assert (result.status, result.algorithm) == (Status.INFEASIBLE, "dqp")
    assert result.certificate.y[0] < 0
    np.testing.assert_allclose(result.certificate.z, -result.certificate.y[0])


@pytest.mark.parametrize(
    ("base", "V", "W", "message"),
    [
        (1.0, np.ones(3), np.eye(1), "two dimensions"),
        (1.0, np.ones((3, 1)), np.eye(2), "W must have shape"),
        (1.0, np.ones((3, 2)), [[1, 1], [0, 1]], "W is not symmetric"),
        (1.0, np.full((3, 1), np.nan), np.eye(1), "not finite"),
        (0.0, np.ones((3, 1)), np.eye(1), "base must be positive definite"),
        (np.ones(2), np.ones((3, 1)), np.eye(1), "length 3"),
        ([[1, 2], [2, 1]], np.ones((2, 1)), np.eye(1), "base must be positive definite"),
        ([[1, 1], [1, 1]], np.ones((2, 1)), np.eye(1), "base must be positive definite"),
        ([[2, 1], [0, 2]], np.ones((2, 1)), np.eye(1), "base is not symmetric"),
        (1.0, np.ones((3, 1)), -np.eye(1), "V W V' must be positive definite"),
    ],
)
def test_bad_parts_are_named(base, V, W, message):
    with pytest.raises(ValueError, match=message):
        InverseHessian(base, V, W)


def test_bad_uses_are_named():
    with pytest.raises(ValueError, match="pair 1"):
        InverseHessian.from_lbfgs([[1, 0], [0, 1]], [[1, 0], [0, -1]])
    hessian = InverseHessian(1.0, np.ones((3, 1)), np.eye(1))
    with pytest.raises(ValueError, match="'auto' or 'dqp'"):
        solve(hessian, np.ones(3), algorithm="ippmm")
    with pytest.raises(ValueError, match="P must have shape"):
        solve(hessian, np.ones(4))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_of_the_rows_do_not_matter(unit):
    rng = np.random.default_rng(1)
    (structured, P), data = hessians(rng, "diagonal"), constraints(rng)
    reference = solve(P, **data, algorithm="ippmm")
    solver = Solver(structured, **data)
    assert_same(solver.solve(), reference)
    rescaled = {name: unit * data[name] for name in ("A", "l", "u")}
    solver.update(**rescaled)
    assert_same(solver.solve(), reference)
    assert_same(solve(structured, **data | rescaled), reference)


def test_a_large_term_does_not_hide_a_small_one():
    result = solve(InverseHessian(1.0, np.diag([1e8, 1.0]), np.eye(2)), [0.0, -1.0])
    np.testing.assert_allclose(result.x, [0.0, 2.0], atol=1e-9)


def test_an_overflowing_term_is_refused():
    with pytest.raises(ValueError, match="not finite"):
        InverseHessian(1.0, np.diag([1e200, 1.0]), np.eye(2))
