"""The composed map gives the data of CVXPY's own `QpSolver.apply`."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from hypothesis import given, settings
from hypothesis import strategies as st
from models import answer, every_model, random_qp, reference

from cvxpy_qpal.plugin import layout
from cvxpy_qpal.plugin.problem_data import ProblemData, arrays_of


def dense(value):
    return value.toarray() if sp.issparse(value) else value


def assert_same_as_stock(problem):
    data, chain, inverse = problem.get_problem_data("QPPAL")
    assert isinstance(data, ProblemData)
    stock, stock_inverse = QpSolver.apply(chain.solver, data["param_prob"])
    ours, theirs = arrays_of(data), arrays_of(stock)
    P, _ = ours.matrices()
    assert (P != P.T).nnz == 0
    pairs = [*zip(ours.matrices(), theirs.matrices(), strict=True), (ours.l, theirs.l)]
    pairs += [(data[key], stock[key]) for key in "PqAbFG"]
    for got, expected in [*pairs, (inverse[-1]["offset"], stock_inverse["offset"])]:
        np.testing.assert_allclose(dense(got), dense(expected), rtol=1e-13, atol=1e-13)
    assert set(data) == set(stock)
    for raw in (ours.P, ours.A):
        assert raw.indptr.dtype == raw.indices.dtype == np.int32
        parts = raw.data, raw.indices, raw.indptr
        assert sp.csr_array(parts, shape=raw.shape).has_canonical_format


COSTS = [
    lambda x, n: cp.sum_squares(x - cp.Parameter(n)),
    lambda x, n: cp.sum_squares(cp.Parameter((2, n)) @ x),
    lambda x, n: cp.Parameter(nonneg=True) * cp.norm1(x),
    lambda x, n: cp.Parameter(n, nonneg=True) @ cp.square(x),
    lambda x, n: cp.quad_form(x, cp.Parameter((n, n), PSD=True)),
    lambda x, n: cp.quad_form(x, np.eye(n) + 1),
    lambda x, n: cp.Parameter(n) @ x + cp.Parameter() + 3,
    lambda x, n: cp.sum(cp.huber(x - cp.Parameter(n))),
    lambda x, n: cp.sum_squares(cp.Variable((2, 3)) - cp.Parameter((2, 3))),
    lambda x, n: cp.sum_squares(cp.Variable((2, 2), symmetric=True) - 1),
]
CONSTRAINTS = [
    lambda x, n: cp.Parameter((3, n)) @ x <= cp.Parameter(3),
    lambda x, n: cp.Parameter(n) @ x == 1,
    lambda x, n: cp.Parameter((n, n), diag=True) @ x >= -1,
    lambda x, n: cp.Parameter((n, n), symmetric=True) @ x == cp.Parameter(),
    lambda x, n: x >= 2 * cp.Parameter(n) - cp.Parameter() + 1,
    lambda x, n: cp.norm_inf(x) <= cp.Parameter(),
    lambda x, n: x <= np.inf,
    lambda x, n: np.zeros(n) @ x == 0,
    lambda x, n: cp.Variable((2, n)) == cp.Parameter((2, n)) + cp.vstack([x, x]),
    lambda x, n: cp.Variable(n, bounds=[cp.Parameter(n), 5], nonneg=True) <= x,
]


def redraw(parameter, rng):
    value = rng.standard_normal(parameter.shape) * (rng.random(parameter.shape) < 0.7)
    parameter.value = dense(parameter.project(value))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.integers(1, 4),
    st.lists(st.sampled_from(COSTS), min_size=1, max_size=3),
    st.lists(st.sampled_from(CONSTRAINTS), max_size=4),
    st.sampled_from([None, "SCIPY", "COO"]),
)
@pytest.mark.filterwarnings("error:.*not DPP")
def test_composed_models(n, costs, constraints, backend):
    x, rng = cp.Variable(n), np.random.default_rng(n)
    problem = cp.Problem(cp.Minimize(sum(f(x, n) for f in costs)), [f(x, n) for f in constraints])
    for _ in range(2):
        for parameter in problem.parameters():
            redraw(parameter, rng)
        problem.get_problem_data("QPPAL", canon_backend=backend)
        assert_same_as_stock(problem)


@every_model
def test_applications(build):
    problem, draw = build(np.random.default_rng(0))
    for _ in range(3):
        assert_same_as_stock(problem)
        draw()


def solve_data(problem, data, chain, inverse):
    problem.unpack_results(chain.solve_via_data(problem, data, warm_start=True), chain, inverse)
    return answer(problem)


@every_model
def test_data_obtained_in_turn_stay_independent(build):
    problem, draw = build(np.random.default_rng(1))
    cases = []
    for _ in range(2):
        draw()
        cases.append((problem.get_problem_data("QPPAL"), reference(problem)))
    for parts, expected in cases + cases:
        # CVXPY evaluates the objective, entry 0, at the parameters' present values.
        np.testing.assert_allclose(solve_data(problem, *parts)[1:], expected[1:], atol=1e-5)


@pytest.mark.parametrize("edit", ["in place", "replace", "copy", "pickle"])
def test_edited_data_are_honoured_and_leave_no_trace(edit):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(2)) - 2 * cp.sum(x)), [x <= 5])
    data, chain, inverse = problem.get_problem_data("QPPAL")
    if edit == "copy":
        data = dict(data)
    if edit == "pickle":
        data = pickle.loads(pickle.dumps(data))
    if edit == "replace":
        data["q"] = np.array([-1.0, -1.0])
    else:
        data["P"].data *= 2
    np.testing.assert_allclose(solve_data(problem, data, chain, inverse)[1:3], 0.5, atol=1e-6)
    problem.solve(solver="QPPAL")
    np.testing.assert_allclose(x.value, 1.0, atol=1e-6)


@every_model
def test_a_resolve_builds_no_scipy_matrix(build, monkeypatch):
    problem, draw = build(np.random.default_rng(2))
    problem.get_problem_data("QPPAL")
    draw()
    built = []
    monkeypatch.setattr(sp._base._spbase, "__init__", lambda *args, **kw: built.append(args))
    data, _, _ = problem.get_problem_data("QPPAL")
    assert arrays_of(data) is data.arrays and "P" not in data
    assert not built


def test_stock_apply_serves_when_internals_differ(monkeypatch):
    def missing(program):
        raise AttributeError("param_id_to_col")

    monkeypatch.setattr(layout, "ParameterMap", missing)
    problem, draw = random_qp(np.random.default_rng(3))
    for _ in range(2):
        expected = reference(problem)
        assert type(problem.get_problem_data("QPPAL")[0]) is dict
        problem.solve(solver="QPPAL")
        np.testing.assert_allclose(answer(problem), expected, atol=1e-5)
        draw()
