"""`backward` and `derivative` on CVXPY problems, against differences of solves."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.error import DPPError, SolverError
from moves import assert_close

import cvxpy_qpal
from cvxpy_qpal import backward, derivative

STEP = 1e-5


def given(value, **attributes):
    return cp.Parameter(np.shape(value), value=value, **attributes)


def portfolio(rng):
    w, loadings = cp.Variable(12, nonneg=True), given(rng.standard_normal((3, 12)))
    risk = cp.sum_squares(loadings @ w) + given(0.5, nonneg=True) * cp.sum_squares(w)
    gain = given(rng.random(12)) @ w + given(3.0)
    return cp.Problem(cp.Maximize(gain - risk), [cp.sum(w) == given(1.0), w <= given(0.22)])


def covariance(rng):
    w, P = cp.Variable(5), given(np.cov(rng.standard_normal((5, 20))), PSD=True)
    return cp.Problem(cp.Minimize(cp.quad_form(w, P)), [cp.sum(w) == 1, w >= 0.14])


def control(rng, start=1.0):
    x, u = cp.Variable((3, 7)), cp.Variable((2, 6))
    A, B = given(0.5 * rng.standard_normal((3, 3))), given(rng.standard_normal((3, 2)))
    rules = [x[:, 0] == given(start * rng.standard_normal(3)), x[:, 1:] == A @ x[:, :-1] + B @ u]
    cost = cp.sum_squares(x) + cp.sum(given(rng.random(2), nonneg=True) @ u**2)
    return cp.Problem(cp.Minimize(cost), [*rules, cp.abs(u) <= given(0.2)])


def control_at_rest(rng):
    """The helpers of abs sit at their kinks, without a force."""
    return control(rng, start=0.0)


def lasso(rng):
    beta, X = cp.Variable(8), rng.standard_normal((30, 8))
    misfit = cp.sum_squares(X @ beta - given(rng.standard_normal(30)))
    return cp.Problem(cp.Minimize(misfit + given(6.0, nonneg=True) * cp.norm1(beta)))


def linear(rng):
    x = cp.Variable(4)
    rules = [given(rng.random((6, 4))) @ x <= given(1 + rng.random(6)), x >= 0]
    return cp.Problem(cp.Maximize(given(1 + rng.random(4)) @ x), rules)


def norms(rng):
    X = cp.Variable((3, 4))
    rules = [cp.norm(given(rng.standard_normal((2, 3))) @ X, axis=0) <= given(rng.random(4))]
    return cp.Problem(cp.Minimize(cp.norm(X - given(rng.standard_normal((3, 4))), "fro")), rules)


def variance_limit(rng):
    w, root = cp.Variable(6), 0.01 * rng.standard_normal((9, 6))
    rules = [cp.sum_squares(root @ w) <= 1e-4 * given(2.0), cp.sum(w) == 1]
    return cp.Problem(cp.Maximize(given(rng.random(6)) @ w), rules)


def entropy(rng):
    x = cp.Variable(5)
    gain = cp.sum(cp.entr(x)) + given(rng.random(5)) @ x - cp.log_sum_exp(given(np.eye(5)) @ x)
    return cp.Problem(cp.Maximize(gain), [cp.sum(x) == given(1.0)])


def powers(rng):
    x = cp.Variable(4)
    cost = cp.sum(cp.power(x, 1.5, approx=False)) + cp.sum(cp.inv_pos(x) * given(0.3, pos=True))
    return cp.Problem(cp.Minimize(cost - given(rng.random(4)) @ x))


def geometric(rng):
    x, area = cp.Variable(2, pos=True), given(2.0, pos=True)
    cost = given(1 + rng.random(2), pos=True) @ x + x[0] ** given(1.5)
    return cp.Problem(cp.Minimize(cost), [area / cp.prod(x) <= 1])


def shaped_variables(rng):
    places = [0, 1, 2], [1, 1, 0]
    kinds = {"symmetric": True}, {"diag": True}, {"sparsity": places}, {"nonpos": True}
    variables = [cp.Variable((3, 3), **kind) for kind in kinds]
    variables += [cp.Variable((3, 3), bounds=[given(-0.5), given(0.4)]), cp.Variable((2, 3, 2))]
    misfits = [cp.sum_squares(X - given(rng.standard_normal(X.shape))) for X in variables]
    return cp.Problem(cp.Minimize(sum(misfits)))


def shaped_parameters(rng):
    M, x, places = rng.standard_normal((3, 3)), cp.Variable(3), ([0, 1, 2], [1, 1, 0])
    thin = cp.Parameter((3, 3), sparsity=places)
    thin.value_sparse = sp.coo_array((M[places], places), shape=(3, 3))
    total = given(M + M.T, symmetric=True) + given(np.diag(M[0]), diag=True) + thin
    return cp.Problem(cp.Minimize(cp.sum_squares(total @ x - 1) + cp.sum_squares(x)))


def complex_numbers(rng):
    M = rng.standard_normal((2, 2)) + 1j * rng.standard_normal((2, 2))
    Z, H = cp.Variable((2, 2), complex=True), cp.Variable((2, 2), hermitian=True)
    misses = Z - given(M + M.conj().T, hermitian=True), H - Z - given(M, complex=True)
    cost = sum(cp.sum_squares(part(miss)) for miss in misses for part in (cp.real, cp.imag))
    return cp.Problem(cp.Minimize(cost), [cp.abs(Z[0, 1]) <= 0.1])


MODELS = [portfolio, covariance, control, control_at_rest, lasso, linear, norms, variance_limit]
MODELS += [entropy, powers, geometric, shaped_variables, shaped_parameters, complex_numbers]


def dense(value):
    return value.toarray() if sp.issparse(value) else np.asarray(value)


def value_of(leaf):
    return dense(leaf.value_sparse if leaf.attributes["sparsity"] else leaf.value)


def assign(parameter, value):
    if places := parameter.sparse_idx:
        parameter.value_sparse = sp.coo_array((value[places], places), shape=value.shape)
    else:
        parameter.value = value


def random_like(rng, leaf):
    imaginary = 1j * rng.standard_normal(leaf.shape) if leaf.is_complex() else 0.0
    return rng.standard_normal(leaf.shape) + imaginary


def allowed_change(rng, parameter):
    change, attributes = random_like(rng, parameter), parameter.attributes
    if attributes["symmetric"] or attributes["hermitian"] or attributes["PSD"]:
        return change + change.conj().T
    return change * (
        value_of(parameter) != 0 if attributes["diag"] or attributes["sparsity"] else 1
    )


def product(first, second):
    return np.sum(dense(first).conj() * dense(second)).real


@pytest.mark.filterwarnings("ignore:Reading from a sparse", "ignore:The problem has an expression")
@pytest.mark.parametrize("build", MODELS)
@pytest.mark.parametrize("seed", range(2))
def test_both_passes_match_differences(build, seed):
    problem = build(rng := np.random.default_rng(seed))
    centre, ends = {p: value_of(p) for p in problem.parameters()}, []
    for parameter in centre:
        parameter.delta = allowed_change(rng, parameter)
    for step, eps in ((STEP, 1e-12), (-STEP, 1e-12), (0.0, 1e-8)):
        for parameter, value in centre.items():
            assign(parameter, value + step * parameter.delta)
        problem.solve(solver="QPPAL", gp=build is geometric, eps_abs=eps, eps_rel=eps)
        ends.append({v: value_of(v) for v in problem.variables()})
    derivative(problem)
    for variable in problem.variables():
        expected = (ends[0][variable] - ends[1][variable]) / (2 * STEP)
        assert_close(dense(variable.delta), expected, 1e-5)
        variable.gradient = random_like(rng, variable)
    backward(problem)
    forward = sum(product(v.gradient, v.delta) for v in problem.variables())
    assert sum(product(p.gradient, p.delta) for p in centre) == pytest.approx(forward, 1e-9)
    assert all(p.gradient.shape == p.shape for p in centre) and abs(forward) > 1e-3


def projection(solver="QPPAL", **attributes):
    x, target = cp.Variable(2, **attributes), given(np.array([3.0, -1.0]))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 2 * target)), [x >= 0])
    problem.solve(solver=solver)
    return problem, x, target


@pytest.mark.parametrize("name", [name for name in cvxpy_qpal.__all__ if name.startswith("QPPAL")])
def test_every_name_and_the_defaults_of_ones_and_zeros(name):
    problem, x, target = projection(name)
    backward(problem)
    derivative(problem)
    assert_close(target.gradient, np.array([2, 0]), 1e-12)
    assert x.delta.tolist() == [0, 0]


def test_a_problem_without_parameters_does_not_move():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)))
    problem.solve(solver="QPPAL")
    backward(problem)
    derivative(problem)
    assert x.delta.tolist() == [0, 0]


def test_an_asset_that_is_sold_out_stays_so_when_its_start_or_its_cap_moves():
    w, start, cap = cp.Variable(3), given(np.array([0, 0.5, 0.5])), given(np.array([0, 1, 1]))
    cost = cp.sum_squares(w) + 5 * w[0] + 0.1 * cp.norm1(w - start)
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(w) == 1, w >= 0, w <= cap])
    problem.solve(solver="QPPAL")
    w.gradient = np.array([1, 0, 0])
    backward(problem)
    assert not start.gradient.any() and not cap.gradient.any()


@pytest.mark.parametrize("run", [backward, derivative])
class TestRefusals:
    def test_unsolved_or_solved_by_another(self, run):
        problem = projection()[0]
        copies = cp.Problem(problem.objective), pickle.loads(pickle.dumps(problem))
        problem.solve(solver="CLARABEL")
        for each in (problem, *copies):
            with pytest.raises(ValueError, match="need a solve first"):
                run(each)

    @pytest.mark.parametrize("value", [None, np.zeros(2)])
    def test_changed(self, run, value):
        problem, _, target = projection()
        before, target.value = target.value, value
        with pytest.raises(ValueError, match="has changed since"):
            run(problem)
        target.value = before
        run(problem)

    @pytest.mark.filterwarnings("ignore:You are solving a parameterized")
    def test_not_dpp(self, run):
        x, p = cp.Variable(), given(2.0)
        problem = cp.Problem(cp.Minimize(cp.square(x - p * p)))
        problem.solve(solver="QPPAL")
        with pytest.raises(DPPError, match="DPP"):
            run(problem)

    @pytest.mark.parametrize("kind", [SolverError, ValueError])
    def test_infeasible(self, run, kind):
        with pytest.raises(kind, match="'infeasible'"):
            run(projection(bounds=[None, -1])[0])

    def test_integers(self, run):
        with pytest.raises(ValueError, match="integer or boolean"):
            run(projection(integer=True)[0])

    @pytest.mark.parametrize("bad", [np.ones(3), [1, np.nan], "one"])
    def test_malformed_input(self, run, bad):
        problem, x, target = projection()
        x.gradient = target.delta = bad
        with pytest.raises((ValueError, TypeError), match=f"{x.name()}|{target.name()}"):
            run(problem)


def test_importing_us_imports_no_framework():
    """CVXPY itself may, as it looks for other solvers."""
    code = """import sys, cvxpy
before = set(sys.modules)
import cvxpy_qpal
print({'torch', 'jax', 'cvxpylayers'} & sys.modules.keys() - before)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_variance_limit_has_the_derivative_of_its_closed_form():
    rng, w, ones = np.random.default_rng(1), cp.Variable(6), np.ones(6)
    root, gains, limit = 0.01 * rng.standard_normal((9, 6)), given(rng.random(6)), given(2e-4)
    problem = cp.Problem(cp.Maximize(gains @ w), [cp.sum_squares(root @ w) <= limit, ones @ w == 1])
    problem.solve(solver="QPPAL")
    gains.delta, limit.delta = rng.standard_normal(6), 1e-4
    derivative(problem)
    inverse, moved = np.linalg.inv(root.T @ root), gains.value + 1e-20j * gains.delta
    safest = inverse @ ones / inverse.sum()
    tilt = inverse @ moved - (ones @ inverse @ moved) * safest
    room = limit.value + 1e-20j * limit.delta - 1 / inverse.sum()
    best = safest + tilt * np.sqrt(room / np.sum((root @ tilt) ** 2))
    assert_close(w.delta, 1e20 * best.imag, 1e-9)


def test_a_callback_parameter_has_a_gradient():
    x, side = cp.Variable(), given(2.0)
    area = cp.CallbackParam(lambda: side.value**2)
    problem = cp.Problem(cp.Minimize(x), [x >= 3 * area])
    problem.solve(solver="QPPAL")
    backward(problem)
    assert area.gradient == pytest.approx(3)
    side.value = 1.0
    with pytest.raises(ValueError, match="has changed"):
        backward(problem)
