"""The paper's examples, degenerate problems, and every variant of the engine."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import INF, QP, plant, plant_infeasible, plant_unbounded

import cvxpy_qpal
from cvxpy_qpal import Status
from cvxpy_qpal.settings.cqp import TRAJECTORIES

ALONE = {"algorithm": "cqp", "polishing": False, "presolve": False}
TIGHT = ALONE | {"eps_abs": 1e-12, "eps_rel": 1e-12}
T1 = {"cqp_trajectory": "linear", "cqp_order": 1}
P2 = {"cqp_trajectory": "quadratic", "cqp_order": 2}
P4 = {"cqp_trajectory": "quadratic", "cqp_order": 4}


def example(bound, variant):
    """Section 1.2: minimise x^2 / 2 with x >= bound, from x = bound + 1 and a dual of 2."""
    solver = cvxpy_qpal.Solver(np.eye(1), [0.0], lb=[bound], scaling=0, **TIGHT, **variant)
    result = solver.solve(x0=[bound + 1])
    assert result.status is Status.OPTIMAL
    return result.iterations, abs(result.x[0] - bound)


def test_example_1_is_easy_for_a_first_order_method():
    iterations, error = example(2.0, T1)
    assert iterations <= 6 and error < 1e-12


def test_example_2_is_slow_and_inaccurate_for_a_first_order_method():
    iterations, error = example(0.0, T1)
    assert 17 <= iterations <= 23 and 1e-8 < error < 1e-5


@pytest.mark.parametrize("variant", [P2, P4])
def test_example_2_is_easy_on_a_puiseux_arc(variant):
    iterations, error = example(0.0, variant)
    assert iterations <= 5 and error < 1e-12


@pytest.mark.parametrize("variant", [{}, P2, P4])
@pytest.mark.parametrize("all_degenerate", [False, True])
def test_a_degenerate_band_problem_gets_most_digits(variant, all_degenerate):
    n = 2001
    P = sp.diags_array([0.5, 1.0, 0.5], offsets=[-1, 0, 1], shape=(n, n))
    x = np.r_[0.0, np.ones(n - 1)]
    result = cvxpy_qpal.solve(P, -P @ x, lb=x * all_degenerate, **TIGHT, **variant)
    assert result.iterations <= 15
    assert np.abs(result.x - x).max() < 1e-9


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6))
def test_bounds_that_touch_with_no_price_cost_no_digits(seed):
    qp, x = plant(seed, 30, 10)
    touching = (qp.lb < x) & (np.arange(30) % 4 == 0)
    result = replace(qp, lb=np.where(touching & (x < qp.ub), x, qp.lb)).solve(**ALONE)
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x, x, atol=1e-6)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(0, 10**6),
    st.fixed_dictionaries(
        {
            "cqp_trajectory": st.sampled_from(TRAJECTORIES),
            "cqp_order": st.none() | st.integers(1, 12),
            "cqp_every_order": st.booleans(),
            "cqp_gamma_lower": st.sampled_from([1e-5, 1e-2, 0.3]),
            "cqp_gamma_upper": st.sampled_from([INF, 10.0]),
            "cqp_start": st.sampled_from(["estimate", "far"]),
            "cqp_system": st.sampled_from(["full", "range"]),
        }
    ),
)
def test_every_variant_finds_a_planted_solution(seed, variant):
    qp, x = plant(seed)
    result = qp.solve(**ALONE, **variant)
    assert (result.status, result.algorithm) == (Status.OPTIMAL, "cqp")
    np.testing.assert_allclose(result.x, x, atol=1e-5)


def test_higher_orders_save_factorisations():
    problems = [plant(seed, 60, 40, rank=10)[0] for seed in range(5)]
    totals = []
    for order in (1, 2, 4, 8):
        results = [qp.solve(**ALONE, cqp_trajectory="linear", cqp_order=order) for qp in problems]
        # One is for the start, and rounding may spoil one near the end.
        assert all(result.factorizations <= result.iterations + 2 for result in results)
        totals.append(sum(result.factorizations for result in results))
    assert totals[0] > totals[1] > totals[2] > totals[3]


def with_dependent_rows(shift):
    """Two fixed variables, and three equalities of which the last is the sum of the others."""
    rng = np.random.default_rng(3)
    A, x = rng.standard_normal((2, 6)), rng.uniform(1, 2, 6)
    A = np.vstack([A, A.sum(axis=0)])
    b = A @ x + [0, 0, shift]
    lb, ub = np.r_[x[:2], np.zeros(4)], np.r_[x[:2], np.full(4, INF)]
    return QP(np.eye(6), -x - A.T @ [1.0, 2.0, 0.0], A, b, b, lb, ub), x


@pytest.mark.parametrize("system", ["full", "range"])
def test_fixed_variables_and_dependent_rows(system):
    qp, x = with_dependent_rows(0.0)
    result = qp.solve(**ALONE, cqp_system=system)
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x, x, atol=1e-7)


@pytest.mark.parametrize("shift", [1.0, 1e-4])
def test_inconsistent_rows_are_proved_infeasible(shift):
    result = with_dependent_rows(shift)[0].solve(**ALONE)
    assert (result.status, result.algorithm) == (Status.INFEASIBLE, "cqp")
    y = result.certificate.y
    np.testing.assert_allclose(y / -y[2], [1, 1, -1], atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_engine_finds_certificates_itself(seed):
    infeasible, unbounded = (
        plant_infeasible(seed).solve(**ALONE),
        plant_unbounded(seed).solve(**ALONE),
    )
    assert (infeasible.status, infeasible.algorithm) == (Status.INFEASIBLE, "cqp")
    assert unbounded.status is Status.UNBOUNDED
    assert unbounded.algorithm.startswith("cqp") and "phase two" not in unbounded.algorithm


def test_an_unreachable_tolerance_ends_in_an_honest_status():
    qp, x = plant(0)
    result = qp.solve(**ALONE, eps_abs=1e-30, eps_rel=0)
    assert result.status is Status.INACCURATE
    assert result.iterations < 1000  # rounding decides: 400 to 700 over seeds
    np.testing.assert_allclose(result.x, x, atol=1e-10)


def test_a_solution_far_beyond_the_start_is_reached():
    """x[j + 1] <= 10 x[j] + 1: the last variable ends near 1e7."""
    n = 8
    A = np.eye(n) - 10 * np.eye(n, k=-1)
    result = cvxpy_qpal.solve(
        None, -np.ones(n), A, None, np.ones(n), np.zeros(n), scaling=0, **ALONE
    )
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x, np.linalg.solve(A, np.ones(n)), rtol=1e-6)


def test_final_steps_respect_the_iteration_limit():
    qp, _ = plant(1)
    plain = qp.solve(**ALONE, cqp_final_steps=0)
    limited = qp.solve(**ALONE, max_iter=plain.iterations)
    assert (limited.status, limited.iterations) == (Status.OPTIMAL, plain.iterations)


def test_the_range_space_system_follows_a_new_matrix():
    qp, _ = plant(2)
    solver = cvxpy_qpal.Solver(**vars(qp), **ALONE, cqp_system="range")
    solver.solve()
    solver.update(P=3 * qp.P)
    np.testing.assert_allclose(solver.solve().x, replace(qp, P=3 * qp.P).solve().x, atol=1e-6)


def test_the_range_space_system_refuses_qdldl():
    with pytest.raises(ValueError, match="qdldl"):
        plant(0)[0].solve(**ALONE, cqp_system="range", linear_solver="qdldl")
