"""Our solver as a layer in PyTorch, and in JAX."""

import copy

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.error import SolverError

import cvxpy_qpal

pytest.importorskip("cvxpylayers")
torch = pytest.importorskip("torch")
from cvxpylayers.torch import CvxpyLayer  # noqa: E402


def portfolio():
    w, mu, F, cap = cp.Variable(5), cp.Parameter(5), cp.Parameter((2, 5)), cp.Parameter()
    rules, weight = [cp.sum(w) == 1, w >= 0, w <= 0.3 * cap], cp.Parameter(nonneg=True)
    goal = cp.Maximize(mu @ w - cp.sum_squares(F @ w) - weight * cp.sum_squares(w))
    duals = [rules[0].dual_variables[0], rules[2].dual_variables[0]]
    return cp.Problem(goal, rules), [mu, F, cap, weight], [w, *duals]


def cones():
    x, c, M, radius = cp.Variable(3), cp.Parameter(3), cp.Parameter((2, 3)), cp.Parameter()
    cost = cp.sum(cp.power(x, 1.5, approx=False)) - cp.sum(cp.log(x)) - c @ x
    return cp.Problem(cp.Minimize(cost), [cp.norm(M @ x) <= radius]), [c, M, radius], [x]


def unconstrained():
    x, c = cp.Variable(3), cp.Parameter(3)
    return cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(3) + 1) - c @ x)), [c], [x]


def linear():
    x, A, b = cp.Variable(2), cp.Parameter((3, 2)), cp.Parameter(3)
    return cp.Problem(cp.Maximize(cp.sum(x)), [A @ x <= b, x >= 0]), [A, b], [x]


MODELS = [portfolio, cones, unconstrained, linear]


def values_for(parameters, batch=()):
    """Only the first has a batch."""
    rng = np.random.default_rng(0)
    shapes = [(batch if k == 0 else ()) + p.shape for k, p in enumerate(parameters)]
    return [rng.uniform(0.7, 1.5, shape) for shape in shapes]


def tensors(values):
    return [torch.tensor(value, requires_grad=True) for value in values]


def layer_of(model, **settings):
    return CvxpyLayer(*model, solver=cvxpy_qpal.layer_solver(**settings))


@pytest.mark.parametrize("build", MODELS)
def test_a_layer_gives_the_solution(build):
    problem, parameters, outputs = model = build()
    found = layer_of(model)(*tensors(values := values_for(parameters)))
    for parameter, value in zip(parameters, values, strict=True):
        parameter.value = value
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    for output, tensor in zip(outputs, found, strict=True):
        np.testing.assert_allclose(tensor.detach(), output.value, atol=1e-5)


@pytest.mark.parametrize("build", MODELS)
@pytest.mark.parametrize("batch", [(), (1,), (3,)])
def test_a_layer_passes_the_gradient_check(build, batch):
    layer = layer_of(model := build())
    assert torch.autograd.gradcheck(layer, tensors(values_for(model[1], batch)), eps=1e-5)


def test_a_parameter_as_the_matrix_of_a_quadratic_form():
    x, P = cp.Variable(3), cp.Parameter((3, 3), PSD=True)
    layer = layer_of((cp.Problem(cp.Minimize(cp.quad_form(x, P)), [cp.sum(x) == 1]), [P], [x]))
    root = tensors([np.eye(3) + np.random.default_rng(0).random((3, 3))])
    assert torch.autograd.gradcheck(lambda R: layer(R @ R.T), root)


def test_a_layer_in_a_loop_keeps_the_derivative_of_each_call():
    layer = layer_of(model := portfolio())

    def rollout(mu, *others):
        for _ in range(3):
            mu = mu - 2 * layer(mu, *others)[0]
        return mu

    assert torch.autograd.gradcheck(rollout, tensors(values_for(model[1])))


@pytest.mark.parametrize("warm", [True, False])
def test_each_place_in_a_batch_starts_from_its_last_solution(warm, monkeypatch):
    results, solve = [], cvxpy_qpal.Solver.solve
    monkeypatch.setattr(
        cvxpy_qpal.Solver, "solve", lambda s: results.append(solve(s)) or results[-1]
    )
    layer = layer_of(model := portfolio(), warm_starting=warm)
    mu, *others = tensors(values_for(model[1], (4,)))
    for _ in range(2):
        layer(5 * mu, *others)
    assert all(r.algorithm == "active set" and r.iterations == 1 for r in results[4:]) == warm


def test_single_precision_and_a_copy_of_a_used_layer():
    layer = layer_of(model := portfolio())
    given = [tensor.detach().float().requires_grad_() for tensor in tensors(values_for(model[1]))]
    exact = tensors(values_for(model[1]))
    for each in (given, exact):
        layer(*each)[0][0].backward()
    assert given[0].grad.dtype == torch.float32
    np.testing.assert_allclose(given[0].grad, exact[0].grad, atol=1e-5)
    twin = copy.deepcopy(layer.ctx.solver)
    assert not twin.batches.cache and layer.ctx.solver.batches.cache


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_gradient_that_has_overflowed_is_passed_on():
    layer = layer_of(model := unconstrained())
    given = tensors(values_for(model[1]))
    (np.nan * layer(*given)[0]).sum().backward()
    assert given[0].grad.isnan().all()


def test_failures_name_their_cause():
    layer = layer_of(model := portfolio())
    mu, F, _, weight = tensors(values_for(model[1]))
    with pytest.raises(SolverError, match="item 1 of the batch ended 'infeasible'"):
        layer(mu, F, torch.tensor([1.0, 0.1], dtype=torch.float64), weight)
    with pytest.raises(ValueError, match="max_iters"):
        layer(*tensors(values_for(model[1])), solver_args={"max_iters": 5})
    with pytest.raises(ValueError, match="argument of layer_solver"):
        layer(*tensors(values_for(model[1])), solver_args={"algorithm": "alm"})
    with pytest.raises(ValueError, match="(?s)NaN.*item 1 of the batch"):
        layer(mu, F, torch.tensor([1.0, np.nan], dtype=torch.float64), weight)
    with pytest.raises(ValueError, match="a solver of its own"):
        CvxpyLayer(*linear(), solver=layer.ctx.solver)
    X, C = cp.Variable((2, 2), PSD=True), cp.Parameter((2, 2))
    with pytest.raises(SolverError, match="semidefinite"):
        layer_of((cp.Problem(cp.Minimize(cp.sum_squares(X - C))), [C], [X]))


@pytest.mark.parametrize("build", MODELS)
@pytest.mark.parametrize("batch", [(), (2,)])
def test_a_jax_layer_passes_the_gradient_check(build, batch):
    jax = pytest.importorskip("jax")
    from cvxpylayers.jax import CvxpyLayer
    from jax.test_util import check_grads

    jax.config.update("jax_enable_x64", True)
    layer = CvxpyLayer(*(model := build()), solver=cvxpy_qpal.layer_solver())
    check_grads(layer, tuple(map(jax.numpy.array, values_for(model[1], batch))), 1, ["rev"])
