"""IP-PMM with Krylov solvers against the direct engine, and the choice between the two."""

import numpy as np
import public
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxpy_qpal
from cvxpy_qpal import Status
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.ippmm.choice import needs_krylov

KRYLOV = {"algorithm": "ippmm", "linear_solver": "krylov"}


def random_problem(seed, hessian, n=60, m=30, density=0.15):
    """Feasible and bounded, with equalities, ranges, one-sided and free rows, a fixed variable."""
    rng = np.random.default_rng(seed)
    A = sp.random_array((m, n), density=density, random_state=rng, data_sampler=rng.standard_normal)
    root = sp.random_array((n, n), density=2 / n, random_state=rng)
    P = {"zero": None, "diagonal": sp.diags_array(rng.random(n)), "full": root @ root.T}[hessian]
    x = rng.random(n)
    below = rng.choice([0.0, 0.0, 1.0, np.inf], m)
    above = np.where(below > 0, rng.choice([0.5, np.inf], m), 0.0)
    lb, ub = np.zeros(n), np.full(n, 2.0)
    lb[0] = ub[0] = x[0]
    return P, rng.standard_normal(n), A, A @ x - below, A @ x + above, lb, ub


def assert_agrees(result, problem):
    direct = cvxpy_qpal.solve(*problem, algorithm="ippmm", linear_solver="supernodal")
    assert result.status is direct.status is Status.OPTIMAL
    assert direct.krylov_iterations == 0
    assert result.objective == pytest.approx(direct.objective, rel=1e-6, abs=1e-6)
    return direct


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["zero", "diagonal", "full"]),
    st.sampled_from(["auto", "minres"]),
    st.sampled_from([0.0, 0.1, 1.0]),
    st.booleans(),
)
def test_krylov_and_direct_answers_agree(seed, hessian, method, compensation, presolve):
    problem = random_problem(seed, hessian)
    options = {"krylov_method": method, "krylov_compensation": compensation, "presolve": presolve}
    result = cvxpy_qpal.solve(*problem, **KRYLOV, **options)
    direct = assert_agrees(result, problem)
    assert result.krylov_iterations > 0
    if hessian == "diagonal":
        assert np.allclose(result.x, direct.x, atol=5e-3)


@pytest.mark.parametrize("hessian", ["zero", "diagonal", "full"])
def test_a_memory_limit_moves_auto_to_krylov(hessian, capsys):
    problem = random_problem(1, hessian, n=900, m=400, density=0.01)
    result = cvxpy_qpal.solve(*problem, memory_limit=4e5, verbose=True)
    method = "minres" if hessian == "full" else "pcg"
    assert f"linear solver krylov ({method})" in capsys.readouterr().out
    assert_agrees(result, problem)


def test_the_starting_point_needs_no_factorisation():
    result = cvxpy_qpal.solve(*random_problem(0, "zero"), **KRYLOV, history=True)
    assert result.history[0].factorizations == 0 < result.history[0].krylov_iterations


def test_inaccurate_steps_are_rejected_until_the_preconditioner_is_good():
    problem = random_problem(2, "zero")
    assert_agrees(cvxpy_qpal.solve(*problem, **KRYLOV, krylov_max_iter=2), problem)


@pytest.mark.parametrize("seed", [0, 2])
def test_the_low_rank_update_saves_iterations_when_memory_is_short(seed):
    problem = random_problem(seed, "diagonal", n=600, m=300, density=0.008)
    options = KRYLOV | {"memory_limit": 8e4, "krylov_compensation": 0.0}
    updated = cvxpy_qpal.solve(*problem, **options)
    plain = cvxpy_qpal.solve(*problem, **options, krylov_rank=0)
    assert_agrees(updated, problem)
    assert updated.krylov_iterations < 0.7 * plain.krylov_iterations


def test_a_problem_without_rows():
    P, q, *_, lb, ub = random_problem(3, "full")
    problem = P, q, None, None, None, lb, ub
    assert_agrees(cvxpy_qpal.solve(*problem, **KRYLOV), problem)


def test_a_solver_follows_new_data_and_repeats_itself_exactly():
    P, q, A, *bounds = random_problem(4, "full")
    solver = cvxpy_qpal.Solver(P, q, A, *bounds, **KRYLOV, warm_starting=False)
    assert np.array_equal(solver.solve().x, solver.solve().x)
    solver.update(P=3 * P, q=-q)
    assert_agrees(solver.solve(), (3 * P, -q, A, *bounds))


def test_infeasible_and_unbounded_problems():
    A = np.array([[1.0, 2, -1, 0], [1, -1, 0, 2], [2, 1, -1, 2]])
    options = KRYLOV | {"presolve": False, "lb": np.zeros(4)}
    b = np.array([1.0, 1, 3])
    conflict = cvxpy_qpal.solve(None, np.ones(4), A, b, b, **options)
    assert (conflict.status, conflict.algorithm) == (Status.INFEASIBLE, "ippmm")
    b[2] = 2
    ray = cvxpy_qpal.solve(None, -np.ones(4), A, b, b, **options)
    assert ray.status is Status.UNBOUNDED
    assert ray.algorithm.startswith("ippmm") and "phase two" not in ray.algorithm


def test_pcg_refuses_a_hessian_that_is_not_diagonal():
    with pytest.raises(ValueError, match="needs a diagonal P"):
        cvxpy_qpal.solve(*random_problem(0, "full"), **KRYLOV, krylov_method="pcg")


def test_the_choice_follows_the_predicted_factor():
    def krylov_for(A, **options):
        P = sp.csc_array((A.shape[1], A.shape[1]))
        matrix = KktMatrix(from_scipy(P), from_scipy(A), from_scipy(A.T))
        return needs_krylov(matrix, Settings(**options), Watch())

    m = 15000
    banded = sp.diags_array([1.0, 2.0, 3.0], offsets=[0, 1, 2], shape=(m, m + 2))
    rows = np.random.default_rng(0).integers(m, size=8 * m)
    expander = sp.csc_array((np.ones(8 * m), rows, np.arange(0, 8 * m + 1, 4)))
    assert not krylov_for(banded)
    assert krylov_for(banded, memory_limit=1e5)
    assert krylov_for(expander)
    assert not krylov_for(expander, linear_solver="supernodal")


@pytest.mark.parametrize(
    "path",
    public.files("netlib/e226", "netlib/scagr25") + public.maros_meszaros("CVXQP1_S", "QSCTAP1"),
)
def test_public_problems(path):
    problem = public.load_rows(path)
    assert_agrees(cvxpy_qpal.solve(*problem, **KRYLOV), problem)
