"""Each stage of the search on its own, where no later one can cover for it."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_integers import cardinality, conic, general

import cvxpy_qpal
from cvxpy_qpal import Solver, Status
from cvxpy_qpal.integer import supervisor
from cvxpy_qpal.integer.cuts import Separator
from cvxpy_qpal.integer.elimination import condensed
from cvxpy_qpal.integer.form import relaxed_form
from cvxpy_qpal.integer.model import Model
from cvxpy_qpal.integer.perspective import best_diagonal, separable_diagonal
from cvxpy_qpal.integer.relaxation import Answer, Relaxation
from cvxpy_qpal.integer.squares import squared
from cvxpy_qpal.integer.strengthening import cut_form
from cvxpy_qpal.integer.switches import find_switches
from cvxpy_qpal.integer.tightening import one_sided, tightened, tree_domain, with_bounds
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.plugin.problem_data import arrays_of

INF = np.inf
seeded = settings(max_examples=100, deadline=None, derandomize=True)


def model_of(given):
    """From the arguments of `solve`, or from a CVXPY problem."""
    if isinstance(given, cp.Problem):
        solver = arrays_of(given.get_problem_data("QPPAL")[0]).new_solver()
    else:
        solver = Solver(**given)
    return Model.of(solver._problem, solver._integers)


def root_of(model, diagonal=separable_diagonal):
    """The relaxation, and a function that makes it from another form."""

    def relax(form):
        taken = diagonal(form.scaled.P, form.indicators.columns)
        return Relaxation(form, taken, tree_domain(model), Watch(), INF)

    form = relaxed_form(model, find_switches(model), None)
    return relax(form), form, relax


@pytest.fixture
def searches(monkeypatch):
    """Every tree of a solve."""
    seen, retire = [], supervisor.Supervisor.retire
    monkeypatch.setattr(
        supervisor.Supervisor, "retire", lambda s, t: (seen.append(t), retire(s, t))
    )
    return seen


@seeded
@given(st.integers(0, 10**6))
def test_dual_method_solves_a_relaxation_and_stops_at_a_cutoff(seed):
    data = general(np.random.default_rng(seed), None)
    if seed % 3 == 0 and data["u"].size:
        data["l"], data["u"] = data["l"] + 3.0, data["u"] + 3.0
    expected, model = cvxpy_qpal.solve(**dict(data, integers=None)), one_sided(model_of(data))
    if find_switches(model).indicators.size:
        return
    relaxation = root_of(model)[0]
    assert relaxation.solve(INF, 0) == (
        Answer.SOLVED if expected.objective < INF else Answer.BEYOND
    )
    assert relaxation.bound == pytest.approx(expected.objective, abs=1e-6)
    early, cutoff = root_of(model)[0], min(expected.objective, 1e3) - 1.0
    assert early.solve(cutoff, 0) == Answer.BEYOND
    assert cutoff <= early.bound <= expected.objective + 1e-7
    assert early.method.steps <= relaxation.method.steps


def test_tangents_close_in_on_the_cones():
    closed = 0
    for seed in range(40):
        data = conic(np.random.default_rng(seed), 2.0)
        model = one_sided(model_of(data))
        expected = cvxpy_qpal.solve(**dict(data, integers=None)).objective
        plain = cvxpy_qpal.solve(**dict(data, integers=None, G=None, h=None, cones=None)).objective
        if find_switches(model).indicators.size == 0 and plain + 1e-2 < expected < INF:
            relaxation = root_of(model)[0]
            relaxation.solve(expected + 1e-6, 0)
            assert plain + 0.9 * (expected - plain) < relaxation.bound <= expected + 1e-7
            closed += 1
    assert closed >= 3


@pytest.mark.parametrize("least", [-1.0, 0.0, 0.1])
def test_projected_switches_reach_the_perspective_bound(least):
    rng, w, z = np.random.default_rng(1), cp.Variable(8), cp.Variable(8, boolean=True)
    d, gain, fee = rng.uniform(1, 3, 8), rng.standard_normal(8), rng.uniform(0, 0.02, 8)

    def rules(z):
        return [cp.sum(w) == 1, w >= least * z, w <= z, cp.sum(z) <= 2]

    problem = cp.Problem(cp.Minimize(d @ w**2 - 0.3 * gain @ w + fee @ z), rules(z))
    s = cp.Variable(8, bounds=[0, 1])
    hull = sum(d[j] * cp.quad_over_lin(w[j], s[j]) for j in range(8)) - 0.3 * gain @ w + fee @ s
    expected = cp.Problem(cp.Minimize(hull), rules(s)).solve(solver="CLARABEL")
    relaxation, form, _ = root_of(tightened(model_of(problem)))
    assert form.indicators.variables.size == form.scaled.n == 8
    for _ in range(5):  # each solve revises the price, as the nodes of a path do
        relaxation.solve(expected + 1e-4, 0)
    assert expected - 2e-3 <= relaxation.bound <= expected + 1e-6


def test_diagonal_leaves_a_semidefinite_rest_and_is_nearly_as_large_as_can_be():
    F = np.random.default_rng(0).standard_normal((30, 12))
    P, switched = F.T @ F, np.arange(9)
    diagonal = best_diagonal(sp.csr_array(P), switched, np.ones(9))
    d = cp.Variable(9)
    rest = P - cp.diag(cp.hstack([d, np.zeros(3)])) >> 0
    most = cp.Problem(cp.Maximize(cp.sum(cp.sqrt(d))), [rest]).solve(solver="CLARABEL")
    assert np.linalg.eigvalsh(P - np.diag(diagonal))[0] > 0 and not diagonal[9:].any()
    assert np.sqrt(diagonal).sum() > 0.98 * most
    assert best_diagonal(sp.csr_array(F[:5].T @ F[:5]), switched, np.ones(9)) is None


def test_a_long_search_restarts_with_the_perspective(searches, monkeypatch):
    data = cardinality(np.random.default_rng(0), 30, 6)
    result = cvxpy_qpal.solve(**data)
    assert len(searches) == 2
    monkeypatch.setattr(supervisor, "coupled_work", lambda *_: INF)
    plain = cvxpy_qpal.solve(**data)
    assert result.objective == pytest.approx(plain.objective, rel=1e-4)
    assert 5 * result.nodes < plain.nodes


def generators(seed, count=6):
    rng, p, on = np.random.default_rng(seed), cp.Variable(count), cp.Variable(count, boolean=True)
    size = rng.uniform(1, 4, count)
    rules = [p <= cp.multiply(size, on), p >= cp.multiply(0.3 * size, on), on[0] + p[1] <= 9]
    rules += [cp.sum(p) == 0.45 * size.sum(), cp.sum(on) + cp.sum(p) <= 99]
    return cp.Problem(
        cp.Minimize(rng.uniform(1, 2, count) @ p + rng.uniform(1, 3, count) @ on), rules
    )


@pytest.mark.parametrize("seed", range(5))
def test_cuts_exclude_the_point_but_no_whole_one(seed):
    model = with_bounds(one_sided(model_of(generators(seed))))
    data = dict(A=model.A, l=model.l, u=model.u)
    x = cvxpy_qpal.solve(q=model.q, lb=model.lb, ub=model.ub, **data).x
    cuts = Separator(model, np.ones(model.n), x).cuts()
    assert cuts and all(cut.entries @ x[cut.columns] > cut.limit + 1e-4 for cut in cuts)
    for z, cut in itertools.product(itertools.product([0, 1], repeat=6), cuts):
        lb, ub = model.lb.copy(), model.ub.copy()
        lb[model.whole] = ub[model.whole] = z
        q = np.bincount(cut.columns, -cut.entries, model.n)
        assert -cvxpy_qpal.solve(q=q, lb=lb, ub=ub, **data).objective <= cut.limit + 1e-8


def test_rounds_of_cuts_raise_the_root():
    problem = generators(0)
    best = problem.solve(solver="HIGHS")
    relaxation, form, relax = root_of(tightened(model_of(problem)))
    stronger = relax(cut_form(form, relax, best))
    assert relaxation.solve(INF, 0) == stronger.solve(INF, 0) == Answer.SOLVED
    assert 0.5 * (relaxation.bound + best) < stronger.bound <= best + 1e-8


def test_presolve_cuts_a_big_m_down_and_propagates():
    x, z, k = cp.Variable(2), cp.Variable(boolean=True), cp.Variable(integer=True)
    rules = [x >= 0, x <= 2, x[0] + x[1] <= 1 + 1e6 * z, 2 * k <= x[0] + 3.5, 3 * k >= x[1] + 1]
    model = tightened(model_of(cp.Problem(cp.Minimize(cp.sum_squares(x) + z + k), rules)))
    assert np.abs(model.A.data).max() == pytest.approx(3.0)
    assert sorted(zip(model.lb[model.whole], model.ub[model.whole], strict=True)) == [
        (0, 1),
        (1, 2),
    ]


def test_presolve_sees_through_an_absolute_value_to_the_switch():
    w, z = cp.Variable(3), cp.Variable(3, boolean=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(w)), [cp.abs(w - [1, 2, 3]) <= 0.5 * z])
    switches = find_switches(tightened(model_of(problem)))
    assert np.allclose([switches.centre, switches.low + 0.5, switches.high - 0.5], [1, 2, 3])


def test_presolve_makes_a_ball_of_a_bound_on_a_square():
    k = cp.Variable(2, integer=True)
    model = tightened(model_of(cp.Problem(cp.Minimize(k[0]), [cp.sum_squares(k) <= 1e-4])))
    assert model.u[~model.linear] == pytest.approx([2e-2, 0, 0, 0])


def test_states_and_residuals_are_condensed():
    x, u = cp.Variable(6), cp.Variable(5, integer=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [x[0] == 2, x[1:] == 0.9 * x[:-1] + u])
    model = condensed(tightened(model_of(problem)))
    z = np.where(model.whole, 1.0, 0.0)
    u.value = np.ones(5)
    x.value = np.array(list(itertools.accumulate([2.0, *u.value], lambda a, b: 0.9 * a + b)))
    assert model.l.size == 0
    assert z @ (0.5 * model.P @ z + model.q) + model.constant == pytest.approx(
        problem.objective.value
    )


def test_a_lone_norm_is_searched_as_its_square():
    k = cp.Variable(2, integer=True)
    model, factor = squared(tightened(model_of(cp.Problem(cp.Minimize(3 * cp.norm(k - 0.4))))))
    assert model.cones is None and factor == pytest.approx(3.0)


def test_costless_binaries_are_rounded_where_the_point_breaks_no_condition():
    p, waived = cp.Variable(2, bounds=[-9, 9]), cp.Variable(4, boolean=True)
    outside = [cp.hstack([p, -p]) >= 1 - 10 * waived, cp.sum(waived) <= 3]
    for target, whole in (([3.0, 0.5], True), ([0.2, -4.0], True), ([0.2, 0.5], False)):
        problem = cp.Problem(cp.Minimize(cp.sum_squares(p - np.array(target))), outside)
        relaxation = root_of(tightened(model_of(problem)))[0]
        assert relaxation.solve(INF, 0) == Answer.SOLVED and (relaxation.estimate < INF) == whole


def test_the_root_dives_probes_and_fixes_by_cost(searches):
    rng = np.random.default_rng(0)
    A = rng.uniform(1, 9, (3, 30))
    data = dict(q=-rng.uniform(1, 9, 30), A=A, u=A.sum(1) / 3, lb=0, ub=1, integers=np.arange(30))
    result = cvxpy_qpal.solve(**data, max_nodes=1)
    assert result.status is Status.NODE_LIMIT and result.objective < 0.8 * result.bound
    assert searches[0].diving > 0 and searches[0].probing > 0
    cvxpy_qpal.solve(**data)
    assert searches[1].fixings > 0


def test_a_node_takes_few_steps_and_little_memory(searches, monkeypatch):
    monkeypatch.setattr(supervisor, "coupled_work", lambda *_: INF)
    cvxpy_qpal.solve(**cardinality(np.random.default_rng(0), 60, 10), max_nodes=3000)
    (search,) = searches
    assert search.relaxation.failures == 0 and search.relaxation.method.steps < 15 * search.nodes
    assert search.tree.count > 100 and search.tree.bytes() < 300 * search.tree.count


def test_many_switches_get_a_good_incumbent_before_the_first_node():
    n, held = 500, 20
    loadings = np.random.default_rng(0).standard_normal((n, 5))
    w, z = cp.Variable(n), cp.Variable(n, boolean=True)
    risk = cp.sum_squares(loadings.T @ w) + cp.sum_squares(w)
    problem = cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1, w >= 0, w <= z, cp.sum(z) <= held])
    result = arrays_of(problem.get_problem_data("QPPAL")[0]).new_solver(max_nodes=0).solve()
    assert 1 / held <= result.objective <= 1.1 / held  # equal weights that cancel every factor
