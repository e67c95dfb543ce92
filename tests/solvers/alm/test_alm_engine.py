"""The ALM engine alone, without presolve or polishing to cover for it."""

import numpy as np
import public
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvxpy_qpal import Solver, Status, solve
from cvxpy_qpal.core.monitor import Monitor, Verdict
from cvxpy_qpal.core.problem import Reduction, new_problem
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.alm.engine import Alm
from cvxpy_qpal.solvers.alm.newton import KktSystem
from cvxpy_qpal.solvers.alm.schur import SchurSystem

ALONE = {"algorithm": "alm", "presolve": False, "polishing": False}
SEEDS = st.integers(0, 2**32)
FORMS = st.sampled_from(["kkt", "schur"])


def quick(examples):
    return settings(derandomize=True, deadline=None, max_examples=examples)


def planted(rng, n, m, rank, density=0.4):
    """Data with a known solution x, whose active constraints have multipliers of size 1 to 2."""
    root = rng.standard_normal((n, rank)) * (rng.random((n, rank)) < density)
    P = root @ root.T + (np.eye(n) if rank >= n else 0)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < density)
    x = rng.standard_normal(n)
    v = np.r_[x, A @ x]
    side = rng.choice([-1, 0, 1], n + m, p=[0.1, 0.8, 0.1])
    w = side * rng.uniform(1, 2, n + m)
    lower = v - np.where(side < 0, 0, rng.choice([0.5, 2, np.inf], n + m))
    upper = v + np.where(side > 0, 0, rng.choice([0.5, 2, np.inf], n + m))
    equal = (side != 0) & (rng.random(n + m) < 0.3)
    lower[equal] = upper[equal] = v[equal]
    q = -P @ x - w[:n] - A.T @ w[n:]
    return dict(P=P, q=q, A=A, l=lower[n:], u=upper[n:], lb=lower[:n], ub=upper[:n]), x


def assert_kkt(data, result):
    x, w = result.x, np.r_[result.z, result.y]
    v = np.r_[x, data["A"] @ x]
    lower, upper = np.r_[data["lb"], data["l"]], np.r_[data["ub"], data["u"]]
    gradient = data["P"] @ x + data["q"]
    residual = gradient + data["A"].T @ result.y + result.z
    assert np.abs(residual).max() <= 1e-6 * (1 + np.abs(gradient).max() + np.abs(data["q"]).max())
    assert np.abs(v - np.clip(v + w, lower, upper)).max() <= 1e-5 * (1 + np.abs(v).max())


class Bench:
    """An engine on unscaled data, driven as the solver would."""

    def __init__(self, data, **given):
        bounds = np.r_[data["lb"], data["l"]], np.r_[data["ub"], data["u"]]
        P, A, At = (from_scipy(matrix) for matrix in (data["P"], data["A"], data["A"].T))
        self.problem = new_problem(P, data["q"], A, At, *bounds)
        self.settings = Settings(**given)
        self.monitor = Monitor(Reduction(self.problem), Reduction(self.problem))
        self.engine = Alm(self.problem, KktMatrix(P, A, At), self.settings, Watch())

    def run(self, warm, budget=np.inf):
        watch = Watch()
        watch.work_limit = budget
        self.monitor.begin(watch, self.settings, None)
        self.engine.refresh(False)
        self.engine.run(self.monitor, self.monitor.best if warm else None)
        return watch


@quick(200)
@given(SEEDS, st.integers(1, 25), st.integers(0, 40), st.integers(0, 30), FORMS)
def test_planted_problems_reach_their_objective(seed, n, m, rank, form):
    data, x = planted(np.random.default_rng(seed), n, m, rank)
    result = solve(**data, **ALONE, alm_system=form)
    assert (result.status, result.algorithm) == (Status.OPTIMAL, "alm")
    assert_kkt(data, result)
    best = 0.5 * x @ data["P"] @ x + data["q"] @ x
    assert result.objective == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("form", ["kkt", "schur"])
@pytest.mark.parametrize("backend", ["simplicial", "supernodal", "qdldl"])
def test_every_form_and_back_end_finds_the_planted_point(form, backend):
    data, x = planted(np.random.default_rng(1), 60, 80, 60)
    result = solve(**data, **ALONE, alm_system=form, linear_solver=backend)
    np.testing.assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("form", ["kkt", "schur"])
def test_updates_take_the_same_steps_as_new_factors(form):
    data, _ = planted(np.random.default_rng(2), 120, 150, 20, density=0.1)
    updating = Bench(data, alm_system=form)
    refactoring = Bench(data, alm_system=form, alm_max_rank_update=0)
    few, many = updating.run(False).factorizations, refactoring.run(False).factorizations
    assert updating.monitor.verdict == refactoring.monitor.verdict == Verdict.SOLVED
    assert updating.engine.system.updates > 0 == refactoring.engine.system.updates
    assert few < many
    assert updating.monitor.iterations == pytest.approx(refactoring.monitor.iterations, rel=0.1)


@pytest.mark.parametrize(("n", "m", "form"), [(10, 300, SchurSystem), (100, 5, KktSystem)])
def test_the_form_follows_the_shape(n, m, form):
    data, _ = planted(np.random.default_rng(3), n, m, 0, density=1.0)
    assert type(Bench(data).engine.system) is form


@quick(40)
@given(SEEDS, FORMS, st.sampled_from([ALONE, {"algorithm": "alm"}]))
def test_an_unchanged_active_set_needs_no_factorisation(seed, form, options):
    rng = np.random.default_rng(seed)
    data, _ = planted(rng, 30, 10, 30, density=1.0)
    solver = Solver(**data, **options, alm_system=form)
    assert solver.solve().factorizations > 0
    for _ in range(3):
        data["q"] = data["q"] + 1e-3 * rng.standard_normal(30)
        solver.update(q=data["q"])
        result = solver.solve()
        assert result.factorizations == 0 < result.iterations
        assert_kkt(data, result)


@quick(60)
@given(SEEDS, st.sampled_from([0, 4, 15]), FORMS)
def test_any_sequence_of_problems_is_solved_from_the_last(seed, rank, form):
    rng = np.random.default_rng(seed)
    solver = Solver(**planted(rng, 15, 20, rank, density=1.0)[0], **ALONE, alm_system=form)
    for _ in range(5):
        data, _ = planted(rng, 15, 20, rank, density=1.0)
        solver.update(**data)
        assert solver.solve().status is Status.OPTIMAL
        data["q"] = data["q"] + data["P"] @ rng.standard_normal(15)
        solver.update(q=data["q"])
        result = solver.solve()
        assert (result.status, result.algorithm) == (Status.OPTIMAL, "alm")
        assert_kkt(data, result)


def test_a_guess_near_the_solution_saves_steps():
    data, _ = planted(np.random.default_rng(4), 50, 40, 50)
    cold = solve(**data, **ALONE)
    warm = solve(**data, **ALONE, x0=cold.x + 1e-5, y0=cold.y)
    assert warm.status is Status.OPTIMAL
    assert warm.iterations <= 3 < cold.iterations


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("share", [0.02, 0.1, 0.3, 0.6])
def test_a_work_limit_stops_promptly_and_spoils_nothing(share, warm):
    data, x = planted(np.random.default_rng(5), 80, 100, 80)
    whole = Bench(data).run(False).work
    bench = Bench(data)
    assert bench.run(False, share * whole).work < (share + 0.2) * whole
    assert bench.monitor.verdict == Verdict.WORK_LIMIT
    bench.run(warm)
    assert bench.monitor.verdict == Verdict.SOLVED
    np.testing.assert_allclose(bench.monitor.best.x, x, atol=1e-6)


def test_the_iteration_limit_counts_newton_steps():
    data, _ = planted(np.random.default_rng(6), 40, 60, 0)
    result = solve(**data, **ALONE, max_iter=3)
    assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, 3)


@quick(40)
@given(SEEDS, st.sampled_from([0, 10]))
def test_infeasibility_is_proved(seed, rank):
    rng = np.random.default_rng(seed)
    data, _ = planted(rng, 10, 8, rank, density=1.0)
    data["A"][0] = -data["A"][1] - data["A"][2]
    data["l"][:3], data["u"][:3] = 0.1, np.inf
    bench = Bench(data)
    bench.run(False)
    assert bench.monitor.verdict == Verdict.INFEASIBLE
    w = np.array(bench.monitor.certificate.w)
    assert np.abs(w[:10] + data["A"].T @ w[10:]).max() <= 1e-6 * np.abs(w).max()
    bounds = np.where(w > 0, np.r_[data["ub"], data["u"]], np.r_[data["lb"], data["l"]])
    assert w[w != 0] @ bounds[w != 0] < 0


@pytest.mark.parametrize(("curvature", "slope"), [(0.0, -1.0), (-1.0, -0.01)])
def test_unboundedness_is_proved(curvature, slope):
    P, A = np.diag([1.0, curvature, 0.0]), np.array([[1.0, 1.0, -1.0]])
    result = solve(P, [1, slope, 0], A, [1], [1], lb=[-1, 0, 0], **ALONE, nonconvex=curvature < 0)
    assert result.status is Status.UNBOUNDED
    assert result.algorithm.startswith("alm") and "phase two" not in result.algorithm
    ray = result.certificate.x
    np.testing.assert_allclose(ray / ray[1], [0, 1, 1], atol=1e-6)


def test_remark_2_1_where_plain_alm_has_no_subproblem_solution():
    P, A = np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([[1.0, 0.0]])
    free = np.full(2, np.inf)
    data = dict(P=P, q=np.zeros(2), A=A, l=np.zeros(1), u=np.zeros(1), lb=-free, ub=free)
    bench = Bench(data, nonconvex=True)
    np.asarray(bench.monitor.best.x)[:] = 1.0, -3.0
    bench.run(True)
    assert bench.monitor.verdict == Verdict.SOLVED
    (x1, x2), (y,) = bench.monitor.best.x, bench.monitor.best.y
    assert bench.monitor.iterations > 0
    assert (x1, x2 + y) == pytest.approx((0, 0), abs=1e-7)
    assert solve(**data, x0=[1, -3], nonconvex=True).status is Status.STATIONARY
    with pytest.raises(ValueError, match="nonconvex=True"):
        solve(**data, algorithm="alm")


@quick(100)
@given(SEEDS, st.integers(1, 20), st.integers(0, 15), FORMS)
def test_indefinite_problems_reach_a_stationary_point(seed, n, m, form):
    rng = np.random.default_rng(seed)
    data, x = planted(rng, n, m, 0)
    data["lb"], data["ub"] = x - 1, x + 1
    solver = Solver(**data, **ALONE, nonconvex=True, alm_system=form)
    for size in (1, 10):  # the second P needs a larger shift than the first
        half = size * rng.standard_normal((n, n))
        data["P"] = half + half.T
        solver.update(P=data["P"])
        result = solver.solve()
        assert result.status is Status.STATIONARY
        assert_kkt(data, result)


@pytest.mark.parametrize(
    "path", public.files("nonconvex/*") + public.maros_meszaros("CVXQP?_S", "Q[A-C]*")
)
def test_public_problems(path):
    data = vars(public.load(path))
    result = solve(**data, **ALONE, nonconvex=path.parent.name == "nonconvex")
    assert result.status in (Status.OPTIMAL, Status.STATIONARY)
    assert_kkt(data, result)
