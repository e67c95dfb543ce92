"""Norms that disguise a QP are solved as one, by every engine, with the cones' duals recovered."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import ENGINES, INF
from planted_cones import ConeProgram, assert_infeasible, assert_optimal, assert_unbounded

from cvxpy_qpal import Cone, Solver, solve

every_engine = pytest.mark.parametrize("engine", ENGINES)
seeded = settings(max_examples=10, derandomize=True, deadline=None)
N = 8


def portfolio(seed, squared, head=2.0):
    """Weights and t, with |Fw - g| <= head * t. Also the same problem as a plain QP."""
    rng = np.random.default_rng(seed)
    F, g, mean = rng.standard_normal((N + 2, N)), rng.standard_normal(N + 2), rng.random(N)
    P, q = np.zeros((N + 1, N + 1)), np.r_[np.zeros(N), 3.0 * np.sign(head)]
    if squared:
        P[N, N], q = head**2, np.r_[-mean, 0]
    G = -np.block([[np.zeros(N), head], [F, np.zeros((N + 2, 1))]])
    budget = np.r_[np.ones(N), 0][None], np.ones(1), np.ones(1)
    bounds = np.r_[np.zeros(N), -INF], np.full(N + 1, INF)
    program = ConeProgram(P, q, *budget, *bounds, G, np.r_[0, -g], [Cone.second_order(N + 3)])
    return program, solve(F.T @ F, q[:N] - F.T @ g, np.ones((1, N)), 1, 1, lb=0).x


@every_engine
@pytest.mark.parametrize("squared", [False, True])
@seeded
@given(st.integers(0, 10**6), st.sampled_from([2.0, -0.5]))
def test_the_qp_and_its_duals(engine, squared, seed, head):
    program, w = portfolio(seed, squared, head)
    result = program.solve(engine)
    assert_optimal(program, result, 1e-11)
    np.testing.assert_allclose(result.x[:N], w, atol=1e-9)


@every_engine
def test_a_norm_that_can_be_zero(engine):
    program, _ = portfolio(0, squared=False)
    w = np.full(N, 1 / N)
    program = replace(program, h=program.G @ np.r_[w, 0])
    result = program.solve(engine)
    assert_optimal(program, result)
    np.testing.assert_allclose(result.x, np.r_[w, 0], atol=1e-10)


@every_engine
@pytest.mark.parametrize("squared", [False, True])
def test_infeasible(engine, squared):
    program = replace(portfolio(0, squared)[0], ub=np.r_[np.full(N, 0.1), INF])
    assert_infeasible(program, program.solve(engine))


@every_engine
def test_unbounded(engine):
    program, _ = portfolio(0, squared=True)
    program.G[:, 0], program.A[:, 0] = 0.0, 0.0
    assert_unbounded(program, program.solve(engine))


def test_unbounded_with_a_krylov_solver():
    program, _ = portfolio(0, squared=True)
    program.G[:, 0], program.A[:, 0] = 0.0, 0.0
    assert_unbounded(program, program.solve(linear_solver="krylov"))


@pytest.mark.parametrize("squared", [False, True])
def test_updates_stay_with_the_qp_while_it_is_one(squared):
    program, _ = portfolio(0, squared)
    solver = Solver(**vars(program))
    solver.solve()
    program = replace(program, G=program.G * 1.01, h=program.h * 0.98, P=program.P * 1.1)
    solver.update(G=program.G, h=program.h, P=program.P)
    assert_optimal(program, result := solver.solve(), 1e-11)
    assert result.algorithm == "active set"
    program = replace(program, q=program.q + np.r_[np.arange(N) / 10, 0.3])
    solver.update(q=program.q)
    assert_optimal(program, solver.solve())


@pytest.mark.parametrize(
    "change",
    [
        {"ub": np.r_[np.full(N, INF), 9.0]},
        {"lb": np.r_[np.zeros(N), 5.0]},
        {"q": np.ones(N + 1)},
        {"h": np.ones(N + 3)},
    ],
    ids=["limit", "floor", "linear cost", "constant in the head"],
)
def test_a_norm_that_does_more_stays_a_cone(change):
    program = replace(portfolio(0, squared=True)[0], **change)
    assert_optimal(program, program.solve())
    with pytest.raises(ValueError, match="disguise a QP.*QPPAL"):
        program.solve("alm")


@pytest.mark.parametrize("squared", [False, True])
def test_other_cones_stay_beside_the_square(squared):
    program, _ = portfolio(1, squared)
    ball = np.vstack([np.zeros(N + 1), -np.eye(N, N + 1)])
    G, h = np.vstack([ball, program.G]), np.r_[0.36, np.zeros(N), program.h]
    program = replace(program, G=G, h=h, cones=[Cone.second_order(N + 1), *program.cones])
    result = program.solve()
    assert_optimal(program, result, 1e-10)
    assert result.y_cones[0] > 0.01 and result.algorithm == "ippmm"


def test_only_the_qp_takes_krylov_solvers():
    program, _ = portfolio(0, squared=True)
    assert_optimal(program, program.solve(linear_solver="krylov"))
    with pytest.raises(ValueError, match="krylov.*disguise a QP"):
        replace(program, q=np.ones(N + 1)).solve(linear_solver="krylov")
