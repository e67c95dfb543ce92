"""Whatever went before, a re-solve gives the answer of a fresh one."""

import pickle
import warnings

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import answer, every_model, every_name, fresh, mpc, reference

from cvxpy_qpal import Solver

N = 5


class Box:
    """A strictly convex model whose every piece of data is a parameter."""

    def __init__(self, rng):
        self.rng, self.x = rng, cp.Variable(N)
        self.weights, self.q = cp.Parameter(N, nonneg=True), cp.Parameter(N)
        self.rows, self.low, self.high = cp.Parameter((2, N)), cp.Parameter(2), cp.Parameter(2)
        self.floor, self.cap = cp.Parameter(N), cp.Parameter(N)
        x, image = self.x, self.rows @ self.x
        cost = cp.sum_squares(x) + self.weights @ cp.square(x) + self.q @ x
        limits = [image >= self.low, image <= self.high, x >= self.floor, x <= self.cap]
        self.problem = cp.Problem(cp.Minimize(cost), limits)
        for change in (self.new_cost, self.new_matrices, self.new_limits):
            change()

    def sometimes(self, special, ordinary):
        return np.where(self.rng.random(ordinary.shape) < 0.5, special, ordinary)

    def new_cost(self):
        self.q.value = 4 * self.rng.standard_normal(N)

    def new_matrices(self):
        self.weights.value = self.rng.random(N)
        self.rows.value = self.rng.standard_normal((2, N))

    def new_limits(self):
        self.low.value, self.high.value = -self.rng.random(2), self.rng.random(2)
        self.floor.value, self.cap.value = -self.rng.random(N), self.rng.random(N)

    def zero_entries(self):
        self.rows.value = self.sometimes(0.0, self.rows.value)
        self.weights.value = self.sometimes(0.0, self.weights.value)

    def infinite_limits(self):
        self.cap.value = self.sometimes(np.inf, self.cap.value)
        self.low.value = self.sometimes(-np.inf, self.low.value)

    def close_pairs(self):
        self.low.value = self.high.value = np.zeros(2)
        self.cap.value = self.sometimes(self.floor.value, self.cap.value)

    def cross_bounds(self):
        self.cap.value = self.floor.value - 0.1

    def unreachable_rows(self):
        self.new_limits()
        self.low.value, self.high.value = np.full(2, 50.0), np.full(2, 60.0)

    def nothing(self):
        pass


CHANGES = [Box.new_cost, Box.new_matrices, Box.new_limits, Box.new_limits, Box.zero_entries]
CHANGES += [Box.infinite_limits, Box.close_pairs, Box.cross_bounds, Box.unreachable_rows]
OPTIONS = [{}, {}, {"max_iter": 1}, {"warm_start": False}, {"presolve": False}, {"eps_abs": 1e-9}]
steps = st.tuples(st.sampled_from([*CHANGES, Box.nothing]), st.sampled_from(OPTIONS))


@every_name
@settings(derandomize=True, deadline=None, max_examples=12)
@given(seed=st.integers(0, 1000), history=st.lists(steps, min_size=4, max_size=12))
def test_any_sequence_of_updates(name, seed, history):
    box = Box(np.random.default_rng(seed))
    problem, twin = box.problem, fresh(box.problem)
    for change, options in history:
        change(box)
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=name, **options)
        if "max_iter" in options:
            continue
        x = box.x.value
        twin.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, warm_start=False)
        assert problem.status == twin.status
        if x is not None:
            np.testing.assert_allclose(x, box.x.value, atol=1e-4)
            assert problem.value == pytest.approx(twin.value, abs=1e-6)


def cached_solver(problem):
    return problem._solver_cache["QPPAL"][0]


def test_warm_start_keeps_the_solver_and_cold_start_does_not():
    problem, draw = mpc(np.random.default_rng(0))
    problem.solve(solver="QPPAL")
    first = cached_solver(problem)
    draw()
    problem.solve(solver="QPPAL")
    assert cached_solver(problem) is first
    problem.solve(solver="QPPAL", warm_start=False)
    assert cached_solver(problem) is not first
    cold, twin = answer(problem), fresh(problem)
    twin.solve(solver="QPPAL")
    np.testing.assert_array_equal(cold, answer(twin))


@every_name
def test_after_an_interrupt_a_bad_option_and_another_solver(name, monkeypatch):
    problem, draw = mpc(np.random.default_rng(1))

    def interrupt():
        def half_update(solver, q, update=Solver.update, **others):
            update(solver, q=q + 1)
            raise KeyboardInterrupt

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Solver, "update", half_update)
            problem.solve(solver=name)

    def bad_option():
        with pytest.raises(ValueError, match="eps_abs"):
            problem.solve(solver=name, eps_abs=-1.0)

    problem.solve(solver=name)
    for upset in (interrupt, bad_option, lambda: problem.solve(solver="CLARABEL")):
        draw()
        upset()
        expected = reference(problem)
        problem.solve(solver=name)
        np.testing.assert_allclose(answer(problem), expected, atol=1e-5)


@every_name
@pytest.mark.filterwarnings("ignore:.*not DPP")
def test_problem_that_is_not_dpp(name):
    """CVXPY compiles it anew each time, with another pattern, but keeps the solver cache."""
    a, x = cp.Parameter(3), cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.multiply(a, a) @ x >= 1])
    for a.value in np.array([[1.0, 0, 0], [1, 2, 0], [0, 1, 1], [1, 1, 3]]):
        problem.solve(solver=name)
        np.testing.assert_allclose(x.value, a.value**2 / np.sum(a.value**4), atol=1e-6)


@every_name
@every_model
def test_solved_problem_pickles_and_solves_again(name, build):
    problem, draw = build(np.random.default_rng(2))
    problem.solve(solver=name)
    twin = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(
        twin.solver_stats.extra_stats.x, problem.solver_stats.extra_stats.x
    )
    draw()
    for theirs, ours in zip(twin.parameters(), problem.parameters(), strict=True):
        theirs.value = ours.value
    twin.solve(solver=name)
    np.testing.assert_allclose(answer(twin), reference(problem), atol=1e-5)


def test_without_a_solver_cache():
    problem, _ = mpc(np.random.default_rng(3))
    expected = reference(problem)
    _, chain, _ = problem.get_problem_data("QPPAL")
    assert chain.solve(problem, True, False, {}).opt_val == pytest.approx(expected[0])
