"""A sweep takes the models and options that `solve` takes, and gives the answers of a loop."""

import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.reductions.solvers.qp_solvers.osqp_qpif import OSQP

from cvxpy_qpal import sweep


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(params=["here", "threads"])
def nearby(request):
    with ThreadPoolExecutor(2) as pool:
        yield pool if request.param == "threads" else None


@pytest.fixture(params=["here", "threads", "processes"])
def executor(request, processes):
    with ThreadPoolExecutor(2) as pool:
        yield {"here": None, "threads": pool, "processes": processes}[request.param]


def values(outcomes, part):
    assert [outcome.error for outcome in outcomes] == [None] * len(outcomes)
    return np.array([outcome[part] for outcome in outcomes])


def near(expected):
    return pytest.approx(np.array(expected, float), abs=1e-4)


def floor_problem(floor):
    x = cp.Variable()
    return cp.Problem(cp.Minimize(x**2), [x >= floor]), x


GAIN = cp.Parameter(value=1.0)


def gain_squared():
    return GAIN.value**2


def test_a_callback_sees_the_item(executor):
    problem, x = floor_problem(cp.CallbackParam(gain_squared) + GAIN)
    outcomes = sweep(problem, [{GAIN: 2.0}, {GAIN: 3.0}, {}], executor=executor)
    assert values(outcomes, x) == near([6, 12, 2])
    assert GAIN.value == 1 and x.value is None


def test_callbacks_in_a_chain_read_a_parameter_outside_the_problem(executor):
    side = cp.Parameter(value=1.0)
    area = cp.CallbackParam(lambda: side.value**2)
    x = cp.Variable(bounds=[cp.CallbackParam(lambda: area.value + 1), None])
    outcomes = sweep(cp.Problem(cp.Minimize(x**2)), [{side: 2}, {}, {side: 3}], executor=executor)
    assert values(outcomes, x) == near([5, 2, 10]) and side.value == 1


def test_a_callback_sees_what_a_generator_changes(executor):
    state = {}
    problem, x = floor_problem(cp.CallbackParam(lambda: state["floor"]))
    outcomes = sweep(problem, ({} for state["floor"] in (1.0, 2.0, 3.0)), executor=executor)
    assert values(outcomes, x) == near([1, 2, 3])


def test_a_subclass_that_computes_its_value(executor):
    class Doubled(cp.Parameter):
        value = property(lambda self: 2 * GAIN.value)

    problem, x = floor_problem(Doubled())
    assert values(sweep(problem, [{GAIN: 2}, {GAIN: 3}], executor=executor), x) == near([4, 6])


def test_a_callback_that_raises_leaves_the_parameters_as_they_were():
    def floor():
        if GAIN.value == 3:
            raise KeyboardInterrupt
        return 1 / int(GAIN.value)

    problem, x = floor_problem(cp.CallbackParam(floor))
    with pytest.warns(UserWarning, match="item 0: ZeroDivisionError"):
        assert sweep(problem, [{GAIN: 0}, {GAIN: 2}])[1][x] == near(0.5)
    with pytest.raises(KeyboardInterrupt):
        sweep(problem, [{GAIN: 3}])
    assert GAIN.value == 1


def test_a_callback_sees_the_solution_from_before_the_sweep(executor):
    step = cp.Parameter(value=1.0)
    problem, x = floor_problem(cp.CallbackParam(lambda: x.value or 0.0) + step)
    problem.solve(solver="QPPAL")
    outcomes = sweep(problem, [{step: 2.0}, {step: 0.5}], executor=executor)
    assert values(outcomes, x) == near([3, 1.5]) and x.value == near(1)


def test_a_custom_solver_that_reuses_its_buffers_and_does_not_pickle(nearby):
    pytest.importorskip("osqp")

    class Reusing(OSQP):
        def __init__(self):
            self.buffers, self.calls = threading.local(), []

        def name(self):
            return "REUSING"

        def invert(self, *args):
            self.calls.append(None)
            solution = super().invert(*args)
            for found in (solution.primal_vars, solution.dual_vars):
                for key, value in found.items():
                    found[key] = vars(self.buffers).setdefault(str(key), value)
                    found[key][...] = value
            return solution

    a, x, solver = cp.Parameter(2), cp.Variable(2), Reusing()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - a)), [x >= 0])
    items = [{a: [1, -2]}, {a: [-4, 5]}]
    outcomes = sweep(problem, items, solver=solver, executor=nearby, chunk_size=2)
    assert values(outcomes, x) == near([[1, 0], [0, 5]])
    assert values(outcomes, problem.constraints[0]) == near([[0, 4], [8, 0]])
    assert len(solver.calls) == 2


@pytest.mark.parametrize(
    ("cost", "options", "expected"),
    [
        (lambda x, y: x / y, {"qcp": True, "solver": "QPPAL", "low": 0, "high": 4}, [1, 1.5]),
        (lambda x, y: cp.ceil(x - cp.log(y)), {"qcp": True}, [2, 3]),
        (lambda x, y: x * y, {"gp": True}, [2, 3]),
        (lambda x, y: x * y, {"gp": True, "solver": "CLARABEL"}, [2, 3]),
        (lambda x, y: x + y, {"solver_path": [("QPPAL", {"eps_abs": 1e-7}), "SCS"]}, [3, 4]),
        (lambda x, y: x - cp.log(y), {"solver_path": ["QPPAL", "CLARABEL"]}, [2, 3] - np.log(2)),
        (lambda x, y: x - cp.log(y), {"solver": None}, [2, 3] - np.log(2)),
        (lambda x, y: x + y, {"ignore_dpp": True, "verbose": True}, [3, 4]),
    ],
)
def test_the_options_of_solve(executor, cost, options, expected):
    a, x, y = cp.Parameter(pos=True), cp.Variable(pos=True), cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(cost(x, y)), [x >= a, y >= 1, y <= 2])
    outcomes = sweep(problem, [{a: 2.0}, {a: 3.0}], executor=executor, **options)
    assert [outcome.value for outcome in outcomes] == near(expected)


def rounded(problem):
    problem.solve(solver="QPPAL")
    for variable in problem.variables():
        variable.value = np.ceil(variable.value)


def guessed(problem, solver):
    assert solver == "QPPAL"
    problem.variables()[0].value = problem.parameters()[0].value
    return 7.0


def test_custom_methods(executor, monkeypatch):
    monkeypatch.setattr(cp.Problem, "REGISTERED_SOLVE_METHODS", {"up": rounded, "guess": guessed})
    problem, x = floor_problem(GAIN)
    items = [{GAIN: 1.5}, {GAIN: 2.5}]
    assert values(sweep(problem, items, method="up", executor=executor), x) == near([2, 3])
    outcome = sweep(problem, items, method="guess", executor=executor)[1]
    assert (outcome.status, outcome.value, outcome[x]) == ("unknown", 7.0, 2.5)


def test_a_method_that_cannot_reach_a_process_is_named(processes, monkeypatch):
    monkeypatch.setitem(cp.Problem.REGISTERED_SOLVE_METHODS, "local", lambda problem: 0.0)
    with pytest.warns(UserWarning, match="KeyError: 'local'"):
        sweep(floor_problem(GAIN)[0], [{}], method="local", executor=processes)


def test_nlp_goes_to_cvxpy_without_our_solver(monkeypatch):
    def solve_nlp(problem, solver, *args):
        assert solver is None
        problem.variables()[0].value = np.arcsin(problem.parameters()[0].value)

    monkeypatch.setattr("cvxpy.reductions.solvers.nlp_solving_chain.solve_nlp", solve_nlp)
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x**2), [cp.nlp.sin(x) == GAIN])
    assert values(sweep(problem, [{GAIN: 0.5}], nlp=True), x) == near([np.pi / 6])


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"solver": "QPPAL", "solver_path": ["SCS"]}, ValueError, "both"),
        ({"solver": "MISSING"}, cp.SolverError, "MISSING"),
        ({"gp": True}, cp.error.DGPError, "DGP"),
    ],
)
def test_faults_in_the_options_are_raised(options, error, words):
    with pytest.raises(error, match=words):
        sweep(floor_problem(GAIN)[0], [{}], **options)


@pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression")
def test_sparse_values(executor):
    places = ([0, 1], [0, 1])
    A, X = cp.Parameter((2, 2), sparsity=places), cp.Variable((2, 2), sparsity=places)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - A)))
    dense = [np.diag([1.0, 2]), np.diag([0.0, 3]), np.diag([4.0, 5]), np.diag([6.0, 7])]
    forms = [sp.coo_array, sp.csr_array, sp.coo_matrix, np.array]
    items = [{A: form(value)} for form, value in zip(forms, dense, strict=True)]
    items += [{A: sp.coo_array(np.ones((2, 2)))}, {A: sp.eye_array(3)}]
    with pytest.warns(UserWarning, match="2 of 6"):
        *outcomes, outside, too_large = sweep(problem, items, executor=executor)
    assert values(outcomes, X) == near(dense)
    assert "outside its sparsity pattern" in outside.error and "shape" in too_large.error


def test_a_malformed_sparse_value_fails_its_item_alone():
    A, x = cp.Parameter((2, 2), sparsity=([0, 1], [0, 1]), name="A"), cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [A @ x >= 1])
    spoilt, sound = sp.csr_array(np.eye(2)), sp.csr_array(2 * np.eye(2))
    spoilt.indptr[1] = 10**9
    with pytest.warns(UserWarning, match="1 of 2"):
        failed, solved = sweep(problem, [{A: spoilt}, {A: sound}])
    assert "A is a malformed CSR matrix" in failed.error
    assert solved[x] == near([0.5, 0.5])


@pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression")
def test_a_sparse_pattern_out_of_order():
    places = ([1, 0, 1], [1, 1, 0])
    A, x = cp.Parameter((2, 2), sparsity=places), cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - A @ np.array([1, 10]))))
    outcomes = sweep(problem, [{A: sp.coo_array(([1.0, 2.0, 3.0], places), shape=(2, 2))}])
    assert values(outcomes, x) == near([[20, 13]])


def test_a_long_roll_out(executor):
    start, pushes = cp.Parameter(1), cp.Variable((100, 1))
    state = start
    for push in pushes:
        state = np.eye(1) @ state + push
    problem = cp.Problem(cp.Minimize(cp.sum_squares(state) + cp.sum_squares(pushes)))
    outcomes = sweep(problem, [{start: [101.0]}], executor=executor)
    assert values(outcomes, pushes) == near(-np.ones((1, 100, 1)))


def chain(depth):
    x, start = cp.Variable(), cp.Parameter(value=0.0)
    total = x - start
    for _ in range(depth):
        total = -total
    return cp.Problem(cp.Minimize(total**2)), x, start


def test_the_deepest_model_that_solves(executor):
    solves, overflows, limit = 1, sys.getrecursionlimit(), sys.getrecursionlimit()
    while overflows - solves > 1:
        depth = (solves + overflows) // 2
        try:
            chain(depth)[0].solve(solver="QPPAL")
            solves = depth
        except RecursionError:
            overflows = depth
    problem, x, start = chain(solves)
    for options in ({}, {"ignore_dpp": True}):
        outcomes = sweep(problem, [{start: 2}, {start: 3}], executor=executor, **options)
        assert values(outcomes, x) == near([2, 3])
    assert sys.getrecursionlimit() == limit


DEEP = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
import cvxpy as cp, cvxpy_qpal

sys.setrecursionlimit(20_000)
x, start = cp.Variable(), cp.Parameter(value=0.0)
total = x - start
for _ in range(1200):
    total = -total
problem = cp.Problem(cp.Minimize(total**2))
problem.solve(solver="QPPAL")
for pool in ThreadPoolExecutor(1), ProcessPoolExecutor(1, multiprocessing.get_context("spawn")):
    with pool:
        (outcome,) = cvxpy_qpal.sweep(problem, [{start: 2}], executor=pool, ignore_dpp=True)
    print(outcome.error or round(float(outcome[x]), 4))
print("distributed" in sys.modules)
"""


def test_a_raised_recursion_limit_reaches_the_workers():
    child = subprocess.run([sys.executable, "-c", DEEP], capture_output=True, text=True)
    assert child.stdout.split() == ["2.0", "2.0", "False"], child.stderr
