"""Cones through CVXPY: its standard cases, its other modes, parameters, sweeps and explanations."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.tests import solver_test_helpers as standard
from models import every_name

from cvxpy_qpal import explain, sweep

conic_names = pytest.mark.parametrize("name", ["QPPAL", "QPPAL_IPPMM"])
TIGHT = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
SUITES = standard.StandardTestSOCPs, standard.StandardTestECPs, standard.StandardTestPCPs
CASES = [
    getattr(suite, case)
    for suite in SUITES
    for case in vars(suite)
    if case.startswith("test_") and "mi_" not in case and "bound" not in case
]


@conic_names
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_standard_cases(name, case):
    case(solver=name)


def mixed_model():
    """Every kind of cone, as matrices and along both axes, with parameters in G and h."""
    rng = np.random.default_rng(0)
    X, mix, shift = cp.Variable((3, 4)), cp.Parameter((3, 3)), cp.Parameter((3, 4))
    Y = mix @ X + shift
    constraints = [
        cp.SOC(np.full(4, 2.2), Y),
        cp.SOC(2.2 + X[:, 0] / 9, Y, axis=1),
        cp.ExpCone(Y[:2, :2], 1 + X[1:, 2:] / 9, np.array([[2.0, 2.5], [3.0, 3.5]])),
        cp.PowCone3D(2 - Y[0], 2 - Y[1], X[2], np.array([0.2, 0.4, 0.6, 0.8])),
        cp.sum(X) == 9,
        X <= 1.5,
    ]

    def draw():
        return {
            mix: np.eye(3) + 0.05 * rng.standard_normal((3, 3)),
            shift: 0.1 * rng.random((3, 4)),
        }

    return cp.Problem(cp.Minimize(cp.sum_squares(X - 3 * rng.random((3, 4)))), constraints), draw


def assign(values):
    for parameter, value in values.items():
        parameter.value = value


def answer(problem):
    duals = [part.value for c in problem.constraints for part in c.dual_variables]
    return np.concatenate([np.ravel(v) for v in (problem.variables()[0].value, *duals)])


def reference(problem):
    twin = cp.Problem(problem.objective, problem.constraints)
    twin.solve(solver="CLARABEL", **TIGHT)
    return answer(twin)


@conic_names
def test_parameters_and_duals(name):
    problem, draw = mixed_model()
    for step in range(4):
        assign(draw())
        expected = reference(problem)
        problem.solve(solver=name)
        np.testing.assert_allclose(answer(problem), expected, atol=1e-4)
        if step == 1 and name == "QPPAL":
            assert problem.solver_stats.extra_stats.algorithm.startswith("active set")


def test_the_data_are_those_of_a_stock_conic_solver():
    problem, draw = mixed_model()
    assign(draw())
    theirs = problem.get_problem_data("CLARABEL")[0]
    data, chain, inverse = problem.get_problem_data("QPPAL")
    for key in "PA":
        np.testing.assert_allclose(data[key].toarray(), theirs[key].toarray(), atol=1e-15)
    np.testing.assert_allclose(np.r_[data["c"], data["b"]], np.r_[theirs["c"], theirs["b"]])
    data["b"][data["dims"].zero - 1] += 1  # the sum of X
    problem.unpack_results(chain.solve_via_data(problem, dict(data)), chain, inverse)
    assert problem.variables()[0].value.sum() == pytest.approx(10)


@every_name
def test_qps_and_lps_keep_their_interface(name):
    x = cp.Variable(2)
    for cost, kind in [(cp.norm1, QpSolver), (cp.sum_squares, QpSolver), (cp.norm, ConicSolver)]:
        chain = cp.Problem(cp.Minimize(cost(x - 1)), [x >= 2]).get_problem_data(name)[1]
        assert isinstance(chain.solver, kind)


def test_the_default_solvers_stay():
    x = cp.Variable(2, pos=True)
    for cost, gp in [(cp.norm(x - 1), False), (cp.log_sum_exp(x), False), (x[0] + 1 / x[0], True)]:
        chain = cp.Problem(cp.Minimize(cost)).get_problem_data(None, gp=gp)[1]
        assert chain.solver.name() == "CLARABEL"


@every_name
def test_variance_as_the_square_of_a_cones_head(name):
    F = np.random.default_rng(0).standard_normal((6, 6)) + 4 * np.eye(6)
    w, t = cp.Variable(6), cp.Variable(nonneg=True)
    cone, budget = cp.SOC(t, F @ w), cp.sum(w) == 1
    expected = np.linalg.solve(F.T @ F, np.ones(6))
    variance = 1 / expected.sum()
    for cost, slope in [
        (3 * t**2, 6 * np.sqrt(variance)),
        (cp.square(2 * t) / 4, 2 * np.sqrt(variance)),
    ]:
        cp.Problem(cp.Minimize(cost), [cone, budget]).solve(solver=name)
        np.testing.assert_allclose(w.value, expected * variance, atol=1e-10)
        np.testing.assert_allclose(cone.dual_value[0], slope)
    assert cp.Problem(cp.Minimize(cp.norm(F @ w)), [budget]).solve(
        solver=name
    ) ** 2 == pytest.approx(variance)
    assert budget.dual_value == pytest.approx(-np.sqrt(variance))


@conic_names
@pytest.mark.parametrize("size", [2, 5])
def test_a_power_cone_of_many_dimensions(name, size):
    """Cobb-Douglas utility spends each exponent's share of the budget on its good."""
    alpha, price = np.arange(1, size + 1) / sum(range(size + 1)), np.linspace(1, 3, size)
    x, utility = cp.Variable(size), cp.Variable()
    cone = cp.PowConeND(x, utility, alpha)
    value = cp.Problem(cp.Maximize(utility), [cone, price @ x <= 1]).solve(solver=name)
    np.testing.assert_allclose(x.value, alpha / price, rtol=1e-8)
    np.testing.assert_allclose(np.ravel(cone.dual_value[0]), value * price, rtol=1e-8)


@conic_names
def test_geometric_programs(name):
    x, area = cp.Variable(2, pos=True), cp.Parameter(pos=True)
    fence = cp.Problem(cp.Minimize(x[0] + 4 * x[1]), [x[0] * x[1] >= area])
    for area.value in (1.0, 9.0):
        assert fence.solve(solver=name, gp=True) == pytest.approx(4 * np.sqrt(area.value), 1e-9)
    monomials = cp.Problem(cp.Minimize(x[0] / x[1]), [x[0] >= 2, x[1] <= 8])
    assert monomials.solve(solver=name, gp=True) == pytest.approx(0.25)


@conic_names
@pytest.mark.filterwarnings("error")
def test_a_quasiconvex_ratio(name):
    x, y = cp.Variable(), cp.Variable(pos=True)
    problem = cp.Problem(cp.Maximize(cp.sqrt(x) / y), [cp.exp(x) <= y])
    assert problem.solve(solver=name, qcp=True) == pytest.approx(np.sqrt(0.5 / np.e), abs=2e-6)


@conic_names
def test_complex_magnitudes(name):
    z, target = cp.Variable(2, complex=True), np.array([3 + 4j, 0.1j])
    cp.Problem(cp.Minimize(cp.sum(cp.abs(z - target))), [cp.abs(z) <= 1]).solve(solver=name)
    np.testing.assert_allclose(z.value, [0.6 + 0.8j, 0.1j], atol=1e-8)


@pytest.mark.parametrize("dollars", [1e-4, 1.0, 1e6])
def test_a_variance_limit_in_any_units(dollars):
    rng = np.random.default_rng(0)
    mean, S = 1e-3 * rng.random(10), np.cov(0.01 * rng.standard_normal((10, 100)))
    w, limit = cp.Variable(10), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Maximize(mean @ w), [cp.quad_form(w, S) <= limit])
    direction = np.linalg.solve(S, mean)
    for limit.value in dollars**2 * np.array([1e-5, 1.1e-5, 1e-9, 1.0]):
        problem.solve(solver="QPPAL")
        expected = direction * np.sqrt(limit.value / (mean @ direction))
        np.testing.assert_allclose(w.value, expected, rtol=1e-6)


def test_a_fit_to_unix_times():
    times = 1.8e9 + 60.0 * np.arange(50)
    labels, line = np.where(np.arange(50) % 7 < np.arange(50) / 8, 1.0, -1.0), cp.Variable(2)
    losses = [
        cp.logistic(-cp.multiply(labels, line[0] + line[1] * t)) for t in (times, np.arange(50))
    ]
    far, near = (cp.Problem(cp.Minimize(cp.sum(loss))).solve(solver="QPPAL") for loss in losses)
    assert far == pytest.approx(near, 1e-7)


def test_a_pickled_problem_starts_warm():
    problem, draw = mixed_model()
    assign(draw())
    value = problem.solve(solver="QPPAL")
    twin = pickle.loads(pickle.dumps(problem))
    assert twin.solve(solver="QPPAL") == pytest.approx(value, 1e-9)
    assert twin.solver_stats.extra_stats.algorithm == "active set"


def test_a_sweep():
    problem, draw = mixed_model()
    items, X = [draw() for _ in range(4)], problem.variables()[0]
    for item, outcome in zip(items, sweep(problem, items), strict=True):
        assign(item)
        np.testing.assert_allclose(np.ravel(outcome[X]), reference(problem)[: X.size], atol=1e-5)


def causes(problem):
    problem.solve(solver="QPPAL")
    return {cause.name: cause.entries for cause in explain(problem).causes}


@pytest.mark.parametrize(
    "cone",
    [
        lambda x: cp.norm(x) <= 1,
        lambda x: cp.sum_squares(x) <= 1,
        lambda x: cp.SOC(cp.Constant(1.0), x),
        lambda x: cp.log_sum_exp(x) <= 1.5,
        lambda x: cp.ExpCone(x[1], cp.Constant(1.0), cp.Constant(2.0)),
        lambda x: cp.PowCone3D(cp.Constant(1.0), cp.Constant(1.0), x[1], 0.3),
    ],
)
def test_explain_names_the_cone_and_nothing_idle(cone):
    x = cp.Variable(3)
    floor = (x >= [-9, 2, -9]).set_label("floor")
    idle = [x <= 7, cp.norm(x - 1) <= 50, cp.exp(x[0]) <= 99]
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cone(x).set_label("cone"), floor, *idle])
    assert causes(problem).keys() == {"cone", "floor"}


def test_explain_names_one_cone_of_many():
    X = cp.Variable((2, 4))
    cones, pin = cp.SOC(np.ones(4), X).set_label("thrust"), (X[0, 2] == 3).set_label("pin")
    assert causes(cp.Problem(cp.Minimize(0), [cones, pin])) == {"thrust": ((2,),), "pin": ((),)}


def test_explain_names_the_variables_that_run_away():
    x, y = cp.Variable(3, name="x"), cp.Variable(name="y")
    problem = cp.Problem(cp.Minimize(cp.norm(x) - 2 * x[1] + cp.exp(y) - y), [x[0] >= 0])
    assert causes(problem) == {"x": ((1,),)}


def test_no_ray_no_verdict():
    """The logarithm grows for ever, but along no direction at a steady rate."""
    x = cp.Variable()
    with pytest.raises(cp.SolverError, match="stalled"):
        cp.Problem(cp.Maximize(cp.log(x))).solve(solver="QPPAL")


@pytest.mark.parametrize("size", [1e-9, 1e-4, 1e6, 1e9])
@pytest.mark.parametrize(
    "model",
    [
        lambda x, b: (cp.Minimize(b**2 * cp.inv_pos(x) + x), []),
        lambda x, b: (cp.Minimize(x), [cp.inv_pos(x) <= 1 / b]),
        lambda x, b: (cp.Maximize(2 * cp.sqrt(x) - x / np.sqrt(b)), []),
        lambda x, b: (cp.Maximize(x), [cp.square(x) <= b**2]),
        lambda x, b: (cp.Maximize(cp.log(x) - x / b), []),
    ],
)
def test_sides_of_a_cone_that_differ_by_many_digits(model, size):
    x = cp.Variable()
    problem = cp.Problem(*model(x, size))
    problem.solve(solver="QPPAL")
    assert problem.status == "optimal" and x.value == pytest.approx(size, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    "model",
    [
        lambda x, y: (cp.Minimize(0), [cp.exp(x) <= 0]),
        lambda x, y: (cp.Minimize(0), [cp.inv_pos(x) <= 0]),
        lambda x, y: (cp.Minimize(y), [cp.norm(cp.hstack([x, y])) <= x]),
    ],
)
def test_a_model_that_rounding_alone_would_decide_gets_no_verdict(model):
    """The first two hold only in the limit. The last has y = 0, but for rounding at a large x."""
    with pytest.raises(cp.SolverError, match="stalled"):
        cp.Problem(*model(cp.Variable(), cp.Variable())).solve(solver="QPPAL")


def test_the_solution_lies_in_the_domain_of_entropy():
    cost, plan = np.random.default_rng(0).random((12, 12)), cp.Variable((12, 12))
    objective = cp.sum(cp.multiply(cost, plan)) - 0.005 * cp.sum(cp.entr(plan))
    sums = [cp.sum(plan, axis=axis) == 1 / 12 for axis in (0, 1)]
    assert np.isfinite(cp.Problem(cp.Minimize(objective), sums).solve(solver="QPPAL"))


@every_name
@pytest.mark.parametrize("unit", [1e-2, 1e9])
def test_the_square_of_a_cones_head_in_dollars(name, unit):
    w, t = cp.Variable(2), cp.Variable()
    cone = cp.SOC(t / unit, cp.multiply([1, 2], w) / unit)
    cp.Problem(cp.Minimize((t / unit) ** 2), [cone, cp.sum(w) == unit]).solve(solver=name)
    np.testing.assert_allclose(w.value / unit, [0.8, 0.2])


def test_explain_a_geometric_program_and_a_cone_without_a_label():
    x = cp.Variable(pos=True, name="x")
    problem = cp.Problem(cp.Minimize(x), [(x + 1 / x <= 1.9).set_label("sum"), x <= 5])
    problem.solve(solver="QPPAL", gp=True)
    assert [cause.name for cause in explain(problem).causes] == ["sum"]
    problem = cp.Problem(cp.Minimize(x), [cp.ExpCone(x, 1, 0.5)])
    assert any("ExpCone" in name for name in causes(problem))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_total_variation_in_any_units(unit):
    """The last pixel is in no cone, so presolve meets it beside its copy."""
    noisy, image = np.random.default_rng(2).standard_normal((5, 5)), cp.Variable((5, 5))
    images = []
    for scale in (1.0, unit):
        cost = cp.tv(image / scale) + cp.sum_squares(image / scale - noisy)
        cp.Problem(cp.Minimize(cost)).solve(solver="QPPAL")
        images.append(image.value / scale)
    np.testing.assert_allclose(*images, atol=1e-4)


def test_a_row_of_rounding_noise_sets_no_unit_for_its_cone():
    """A filter's response has the imaginary part sin(pi k), about 1e-16, at the last frequency."""
    frequency, taps = np.linspace(0, np.pi, 40), cp.Variable(12)
    response = np.exp(-1j * np.outer(frequency, np.arange(12))) @ taps
    ripple = cp.max(cp.abs(response - np.exp(-(1 + 4.3j) * frequency)))
    best = cp.Problem(cp.Minimize(ripple)).solve(solver="CLARABEL")
    problem = cp.Problem(cp.Minimize(1e-8 * ripple))
    problem.solve(solver="QPPAL")
    assert ripple.value == pytest.approx(best, 1e-5) and problem.solver_stats.num_iters < 15
