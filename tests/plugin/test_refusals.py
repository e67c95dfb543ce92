"""What a CVXPY user gets when we cannot solve: the reason, and the next solver's turn."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.problems.problem_form import ProblemForm
from cvxpy.reductions.solvers import defines
from models import answer, every_name, random_qp, reference

from cvxpy_qpal import Solver
from cvxpy_qpal.core import intake
from cvxpy_qpal.plugin import register


@pytest.fixture
def problem():
    return random_qp(np.random.default_rng(0)).problem


def run(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


@every_name
def test_semidefinite_cones_are_refused_with_the_reason(name):
    register()
    X = cp.Variable((2, 2), PSD=True)
    with pytest.raises(cp.SolverError, match=rf"{name} cannot solve.*semidefinite.*CLARABEL"):
        cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 1] == 1]).solve(solver=name.lower())
    with pytest.raises(cp.SolverError, match=f"{name} cannot solve.*semidefinite"):
        cp.Problem(cp.Minimize(cp.sigma_max(cp.Variable((2, 2))))).solve(solver=name)


@pytest.mark.parametrize("name", ["QPPAL_ALM", "QPPAL_CQP", "QPPAL_DQP"])
@pytest.mark.parametrize("atom", [cp.norm, cp.log_sum_exp])
def test_an_engine_without_cones_says_to_use_qppal(name, atom):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 2)), [atom(x) <= 1])
    with pytest.raises(cp.SolverError, match=r"Use (solver )?QPPAL\b"):
        problem.solve(solver=name)
    problem.solve(solver_path=[name, "QPPAL"])
    assert (problem.status, problem.solver_stats.solver_name) == ("optimal", "QPPAL")


def test_a_search_for_a_solver_passes_us_by_quietly():
    k = cp.Variable(2, integer=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(k)), [cp.diag(k) >> 0])
    assert defines.SOLVER_MAP_QP["QPPAL"].can_solve(ProblemForm(problem)) is False
    with pytest.raises(cp.SolverError, match="need a mixed-integer solver"), pytest.warns():
        problem.solve()


def test_solver_path(problem):
    expected = reference(problem)
    problem.solve(solver_path=[("QPPAL", {"eps_abs": 1e-9}), "OSQP"])
    assert problem.solver_stats.solver_name == "QPPAL"
    np.testing.assert_allclose(answer(problem), expected, atol=1e-5)

    X = cp.Variable((2, 2), PSD=True)
    semidefinite = cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 1] == 1])
    assert semidefinite.solve(solver_path=["QPPAL", "CLARABEL"]) == pytest.approx(2)


def assert_next_solver_is_tried(problem, kind, message, **options):
    with pytest.raises(kind, match=message) as caught:
        problem.solve(solver="QPPAL", **options)
    copy = pickle.loads(pickle.dumps(caught.value))  # as from a pool of processes
    assert isinstance(copy, kind) and isinstance(copy, cp.SolverError)
    assert str(copy) == str(caught.value)
    problem.solve(solver_path=[("QPPAL", options), "CLARABEL"])
    assert (problem.status, problem.solver_stats.solver_name) == ("optimal", "CLARABEL")


def test_an_indefinite_matrix_behind_psd_wrap():
    x, P = cp.Variable(2), cp.psd_wrap(np.array([[1.0, 2.0], [2.0, 1.0]]))
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P)), [x[0] == x[1], x >= 1])
    assert_next_solver_is_tried(problem, ValueError, "nonconvex")


def test_another_solvers_option(problem):
    assert_next_solver_is_tried(problem, ValueError, "unknown setting", tol_feas=1e-7)


def test_a_size_past_the_limit(problem, monkeypatch):
    monkeypatch.setattr(intake, "LARGEST_INDEX", 5)
    assert_next_solver_is_tried(problem, ValueError, "too large")


@pytest.mark.parametrize("kind", [MemoryError, FloatingPointError, np.linalg.LinAlgError, KeyError])
def test_a_failure_inside_the_solver(kind, problem, monkeypatch):
    def fail(self):
        raise kind("the cause")

    monkeypatch.setattr(Solver, "solve", fail)
    assert_next_solver_is_tried(problem, kind, "the cause")


def test_numpy_out_of_memory(problem, monkeypatch):
    monkeypatch.setattr(Solver, "solve", lambda self: np.empty(2**58))
    assert_next_solver_is_tried(problem, MemoryError, "Unable to allocate")


class Deadline(RuntimeError):
    """What a user's signal handler might raise."""


@pytest.mark.parametrize("kind", [Deadline, TimeoutError, KeyboardInterrupt])
def test_an_interruption_ends_the_path(kind, problem, monkeypatch):
    def interrupt(self):
        raise kind

    monkeypatch.setattr(Solver, "solve", interrupt)
    with pytest.raises(kind):
        problem.solve(solver_path=["QPPAL", "CLARABEL"])


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_data_that_no_solver_takes_end_the_path(bad):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [np.array([1, bad]) @ x <= 1])
    with pytest.raises(ValueError, match="A has an entry that is NaN") as caught:
        problem.solve(solver_path=["QPPAL"])
    assert type(caught.value) is ValueError and "CVXPY compiles" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    "damage, found",
    [
        ("import cvxpy; cvxpy.__version__ = '1.8.2'", "is 1.8.2"),
        ("import sys; sys.modules['cvxpy.settings'] = None", "importing it fails"),
    ],
)
def test_an_unsupported_cvxpy_is_named_with_its_cure(damage, found):
    said = run(f"{damage}; import cvxpy_qpal").stderr
    assert "needs CVXPY 1.9" in said and found in said and "--force-reinstall" in said
