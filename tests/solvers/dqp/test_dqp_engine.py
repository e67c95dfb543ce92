"""The engine on planted problems, in each of its variants."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from cvxpy_qpal import Solver, Status, solve

ALONE = {"algorithm": "dqp", "presolve": False, "polishing": False}
VARIANTS = [
    {"dqp_search": search, "dqp_subspace": subspace}
    for search, subspace in itertools.product(["exact", "backtracking"], ["auto", "cg", "direct"])
]
VARIANTS += [{"dqp_start": start} for start in ("interior", "linear", "identity")]
VARIANTS += [
    {"dqp_subspace": "direct", "linear_solver": name}
    for name in ("simplicial", "supernodal", "qdldl")
]
each_variant = pytest.mark.parametrize("variant", VARIANTS, ids=lambda v: "-".join(v.values()))


def planted(seed, n, m, kind="sparse"):
    """Data, and a solution at which bounds are slack, active, weakly active or equalities."""
    rng = np.random.default_rng(seed)
    root = sp.random_array((n, max(n // 2, 1)), density=min(1, 3 / n), random_state=rng)
    diagonal = sp.diags_array(rng.uniform(0.1, 2, n))
    P = {
        "diagonal": diagonal,
        "sparse": diagonal + root @ root.T,
        "singular": root @ root.T,
        "linear": 0 * diagonal,
    }[kind]
    A = sp.random_array(
        (m, n), density=min(1, 4 / n), random_state=rng, data_sampler=rng.standard_normal
    )
    x = rng.standard_normal(n)
    v = np.r_[x, A @ x]
    role = rng.choice(5, n + m, p=[0.55, 0.15, 0.15, 0.05, 0.1])
    w = rng.uniform(0.1, 2, n + m) * np.array([0, 1, -1, 0, 1])[role]
    below, above = np.where(rng.random((2, n + m)) < 0.4, np.inf, rng.uniform(0.1, 2, (2, n + m)))
    lower = v - np.where(np.isin(role, [2, 3, 4]), 0, below)
    upper = v + np.where(np.isin(role, [1, 4]), 0, above)
    q = -(P @ x + A.T @ w[n:] + w[:n])
    data = {"P": P, "q": q, "A": A, "l": lower[n:], "u": upper[n:]}
    return data | {"lb": lower[:n], "ub": upper[:n]}, x


def assert_matches(result, data, x):
    assert result.status is Status.OPTIMAL
    P, q = data["P"], data["q"]
    assert result.objective == pytest.approx(x @ (P @ x) / 2 + q @ x, rel=1e-6, abs=1e-6)
    stationarity = P @ result.x + q + data["A"].T @ result.y + result.z
    assert np.abs(stationarity).max() < 1e-6


@each_variant
@pytest.mark.parametrize("kind", ["diagonal", "sparse", "singular", "linear"])
def test_every_variant_finds_the_planted_solution(variant, kind):
    data, x = planted(1, 60, 45, kind)
    result = solve(**data, **ALONE, **variant)
    assert_matches(result, data, x)
    if kind in ("diagonal", "sparse"):
        np.testing.assert_allclose(result.x, x, atol=1e-6)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(0, 10**6),
    st.integers(1, 30),
    st.integers(0, 60),
    st.sampled_from(["diagonal", "sparse", "singular", "linear"]),
    st.sampled_from(VARIANTS),
)
def test_random_shapes_and_dependent_constraints(seed, n, m, kind, variant):
    data, x = planted(seed, n, m, kind)
    assert_matches(solve(**data, **ALONE, **variant), data, x)


def stages_that_prove_a_conflict(variant, equalities, kind):
    data, x = planted(2, 30, 12, kind)
    rows = np.random.default_rng(3).standard_normal((4, 30))
    rows = np.vstack([rows, -rows.sum(axis=0)])
    limit = rows @ x - 0.1  # these add up to 0 <= -0.5
    data["A"], data["u"] = sp.vstack([data["A"], rows]), np.r_[data["u"], limit]
    data["l"] = np.r_[data["l"], limit if equalities else np.full(5, -np.inf)]
    result = solve(**data, **ALONE, **variant)
    assert result.status is Status.INFEASIBLE
    y, z = result.certificate.y, result.certificate.z
    w = np.r_[z, y]
    bound = np.where(w > 0, np.r_[data["ub"], data["u"]], np.r_[data["lb"], data["l"]])
    support = w[w != 0] @ bound[w != 0]
    assert np.abs(data["A"].T @ y + z).max() < 1e-5 * -support
    return result.algorithm


@each_variant
@pytest.mark.parametrize("equalities", [False, True])
def test_infinite_descent_is_returned_as_a_certificate(variant, equalities):
    assert stages_that_prove_a_conflict(variant, equalities, "sparse") == "dqp"


@each_variant
@pytest.mark.parametrize("equalities", [False, True])
def test_an_infeasible_lp_may_need_phase_two(variant, equalities):
    """Most variants give up on this one. They must do so without a verdict, so that it can run."""
    assert stages_that_prove_a_conflict(variant, equalities, "linear") in ("dqp", "dqp+phase two")


def test_a_flat_direction_of_descent_is_unbounded():
    P, A = np.array([[1.0, -1, 0], [-1, 1, 0], [0, 0, 1]]), np.array([[1.0, -1, 1]])
    result = solve(P, [-1, -1, 0], A, [0], [1], lb=0, **ALONE)
    assert result.status is Status.UNBOUNDED
    assert result.algorithm.startswith("dqp") and "phase two" not in result.algorithm
    ray = result.certificate.x
    np.testing.assert_allclose(ray / ray[0], [1, 1, 0], atol=1e-7)


def test_the_subspace_setting_decides_between_iterating_and_factoring():
    data, _ = planted(4, 200, 100, "diagonal")
    iterative = solve(**data, **ALONE, dqp_subspace="cg")
    direct = solve(**data, **ALONE, dqp_subspace="direct")
    assert iterative.factorizations == 0 < iterative.krylov_iterations
    assert direct.krylov_iterations == 0 < direct.factorizations


def test_the_default_factors_when_cg_is_slow():
    n = 400
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    q = -np.sqrt(np.linspace(0, 1, n)) - 0.1 * np.sin(np.arange(n))
    result = solve(sp.eye_array(n), q, A, l=0, **ALONE)
    assert result.status is Status.OPTIMAL
    assert result.krylov_iterations < 500
    slow = solve(sp.eye_array(n), q, A, l=0, dqp_subspace="cg", max_iter=result.iterations, **ALONE)
    assert slow.status is Status.ITERATION_LIMIT


@pytest.mark.parametrize("linear_solver", ["auto", "simplicial"])
def test_a_small_change_updates_the_factors(linear_solver):
    data, _ = planted(5, 120, 60)
    solver = Solver(**data, **ALONE, dqp_subspace="direct", linear_solver=linear_solver)
    first = solver.solve()
    j = np.flatnonzero((first.z == 0) & (first.x - data["lb"] > 0.1))[0]
    data["q"][j] += 1e-3
    solver.update(q=data["q"])
    result = solver.solve()
    assert result.iterations <= 3 and result.factorizations <= 1
    np.testing.assert_allclose(result.x, solve(**data, **ALONE).x, atol=1e-6)


def test_the_optimal_multipliers_are_a_start_that_needs_no_iteration():
    data, _ = planted(6, 40, 25)
    del data["lb"], data["ub"]
    first = solve(**data, **ALONE)
    again = solve(**data, **ALONE, y0=first.y)
    assert first.iterations > 0 == again.iterations
    np.testing.assert_allclose(again.x, first.x, atol=1e-8)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from(["sparse", "singular"]), st.sampled_from(VARIANTS))
def test_any_sequence_of_updates_gives_the_fresh_answer(seed, kind, variant):
    rng = np.random.default_rng(seed)
    data, x = planted(seed, 20, 15, kind)
    solver = Solver(**data, **ALONE, **variant)
    solver.solve()
    for step in range(4):
        other, y = planted(seed + step + 1, 20, 15, kind)
        if step % 2:
            data["P"], data["A"] = data["P"] * rng.uniform(0.5, 2), data["A"] * rng.uniform(0.5, 2)
        shift = data["A"] @ y - other["A"] @ y
        data |= {"l": other["l"] + shift, "u": other["u"] + shift}
        data |= {"lb": np.maximum(other["lb"], -9), "ub": np.minimum(other["ub"], 9)}
        data["q"] = data["q"] + rng.standard_normal(20)
        solver.update(**data)
        assert_matches(solver.solve(), data, solve(**data, algorithm="ippmm").x)


def test_the_iteration_limit_is_kept():
    data, _ = planted(7, 80, 80, "linear")
    result = solve(**data, **ALONE, max_iter=2)
    assert result.status is Status.ITERATION_LIMIT and result.iterations == 2
