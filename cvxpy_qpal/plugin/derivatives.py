"""Derivatives of a CVXPY problem's variables in its parameters."""

from __future__ import annotations

from typing import Any, NamedTuple

import cvxpy as cp
import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp
from cvxpy.error import DPPError, SolverError

from cvxpy_qpal.derivatives.sensitivity import Sensitivity
from cvxpy_qpal.plugin.arrays import Arrays, Cached
from cvxpy_qpal.plugin.interface import Named
from cvxpy_qpal.plugin.layout import Layout
from cvxpy_qpal.plugin.tangents import ParameterTangent
from cvxpy_qpal.solver import sensitivity_of

UNSOLVED = (
    "derivatives need a solve first, with solver='QPPAL' or another of its names. A bisection for "
    "qcp=True does not count, nor a solve before the problem was compiled for another solver"
)
CHANGED = "a parameter has changed since the last solve: solve again before taking derivatives"
NOT_DPP = (
    "derivatives need a problem that is DPP, solved without ignore_dpp: CVXPY has replaced the "
    "parameters of this one by constants. problem.is_dpp() tests it."
)


def backward(problem: cp.Problem) -> None:
    """Set each `Parameter.gradient` from the `Variable.gradient`s, as `problem.backward()` does.

    Parameters
    ----------
    problem : cvxpy.Problem
        Last solved by one of our solver names, at its parameters' present values. Each variable's
        `gradient` is that of some function of the solution, and None stands for ones.

    Raises
    ------
    ValueError
        If the problem is unsolved, has changed since or has integers, or a gradient is malformed.
    cvxpy.error.DPPError
        If it is not DPP.
    cvxpy.error.SolverError
        If the solve found no solution. This error is a ValueError too.

    Examples
    --------
    >>> import cvxpy as cp, cvxpy_qpal
    >>> x, target = cp.Variable(), cp.Parameter(value=3.0)
    >>> problem = cp.Problem(cp.Minimize(cp.square(x - 2 * target)))
    >>> _ = problem.solve(solver="QPPAL")
    >>> cvxpy_qpal.backward(problem)
    >>> print(target.gradient.round(9))
    2.0
    """
    if (solved := solved_problem(problem)) is None:
        return
    weights = {v.id: outer_gradient(v) for v in problem.variables()}
    for reduction in solved.reductions:
        weights = reduction.var_backward(weights)
    dx = solved.program.split_adjoint(weights)
    adjoint = solved.sensitivity.backward(dx, np.zeros(dx.size + solved.sensitivity.y.size))
    gradients = solved.tangent.backward(adjoint)
    for reduction in reversed(solved.reductions):
        gradients = reduction.param_backward(gradients)
    for parameter in problem.parameters():
        parameter.gradient = shared_out(parameter, gradients.get(parameter.id))


def derivative(problem: cp.Problem) -> None:
    """Set each `Variable.delta` from the `Parameter.delta`s, as `problem.derivative()` does.

    Parameters
    ----------
    problem : cvxpy.Problem
        As in `backward`. Each parameter's `delta` is a small change of it, and None is zero.

    Raises
    ------
    ValueError, cvxpy.error.DPPError, cvxpy.error.SolverError
        As in `backward`.

    Examples
    --------
    >>> import cvxpy as cp, cvxpy_qpal
    >>> x, limit = cp.Variable(2), cp.Parameter(value=1.0)
    >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 3)), [cp.sum(x) <= limit])
    >>> _ = problem.solve(solver="QPPAL")
    >>> limit.delta = 0.1
    >>> cvxpy_qpal.derivative(problem)
    >>> x.delta.round(9)
    array([0.05, 0.05])
    """
    changes = {}
    if (solved := solved_problem(problem)) is not None:
        changes = {p.id: outer_delta(p) for p in problem.parameters()}
        for reduction in solved.reductions:
            changes = reduction.param_forward(changes)
        dx, _ = solved.sensitivity.forward(solved.tangent.forward(changes, solved.sensitivity))
        changes = solved.program.split_solution(dx)
        for reduction in reversed(solved.reductions):
            changes = reduction.var_forward(changes)
    for variable in problem.variables():
        variable.delta = changes.get(variable.id, np.zeros(variable.shape))


class NoSolution(SolverError, ValueError):
    """CVXPY's `backward` raises the first of these, and its `derivative` the second."""


class Solved(NamedTuple):
    reductions: list[Any]
    program: Any
    tangent: ParameterTangent
    sensitivity: Sensitivity


def solved_problem(problem: Any) -> Solved | None:
    """None if it has no parameters, so that there is nothing to work out."""
    if not isinstance(problem, cp.Problem):
        raise TypeError(
            f"derivatives are those of a cvxpy.Problem, not of {type(problem).__name__}"
        )
    chain, program = problem._cache.solving_chain, problem._cache.param_prog
    ours = chain is not None and isinstance(chain.solver, Named)
    cached = problem._solver_cache.get(chain.solver.name()) if ours else None
    if type(cached) is not Cached or problem.status is None:
        raise ValueError(UNSOLVED)
    if cached.last.whole is not None:
        raise ValueError("a problem with integer or boolean variables has no derivatives")
    if problem.status not in (keys.OPTIMAL, keys.OPTIMAL_INACCURATE):
        raise NoSolution(f"derivatives need an optimal solve, and the last was {problem.status!r}")
    if not problem.parameters():
        return None
    if program is None:
        raise DPPError(NOT_DPP)
    layout = getattr(program, "qpal_layout", None)
    if type(layout) is not Layout:
        raise SolverError(f"derivatives cannot read the problems of CVXPY {cp.__version__}")
    require_unchanged(problem, layout, cached.last)
    return Solved(chain.reductions, program, layout.tangent, sensitivity_of(cached.solver))


def require_unchanged(problem: Any, layout: Layout, last: Arrays) -> None:
    if any(p._value is None and not isinstance(p, cp.CallbackParam) for p in problem.parameters()):
        raise ValueError(CHANGED)
    for reduction in problem._cache.solving_chain.reductions:
        reduction.update_parameters(problem)
    pairs = zip(layout.parameter_map()[0].values(), last.values(), strict=True)
    if not all(now is then or np.array_equal(now, then) for now, then in pairs):
        raise ValueError(CHANGED)


def checked(leaf: Any, name: str, default: float) -> np.ndarray:
    """A leaf's `gradient` or `delta`, in its shape. A scalar is repeated."""
    given = getattr(leaf, name)
    given = default if given is None else given.toarray() if sp.issparse(given) else given
    array = np.asarray(given)
    if array.dtype.kind not in ("biufc" if leaf.is_complex() else "biuf"):
        raise TypeError(f"the {name} of {leaf.name()} must hold real numbers, not {array.dtype}")
    if array.shape != leaf.shape:
        if array.size != 1:
            raise ValueError(
                f"the {name} of {leaf.name()} must have shape {leaf.shape}, not {array.shape}"
            )
        array = np.full(leaf.shape, array.item())
    if not np.isfinite(array).all():
        raise ValueError(f"the {name} of {leaf.name()} has an entry that is NaN or infinite")
    return array + 0.0


def is_mirrored(leaf: Any) -> bool:
    """Whether CVXPY keeps only one triangle of it."""
    return any(leaf.attributes[name] for name in ("symmetric", "hermitian", "PSD", "NSD"))


def mirror(matrix: np.ndarray) -> np.ndarray:
    return np.swapaxes(matrix, -2, -1).conj()


def outer_gradient(variable: Any) -> np.ndarray:
    """CVXPY adds up the two triangles of a real part, but reads only one of an imaginary part."""
    gradient = checked(variable, "gradient", 1.0)
    if variable.attributes["hermitian"]:
        return gradient.real + 1j * (gradient + mirror(gradient)).imag
    return gradient


def outer_delta(parameter: Any) -> np.ndarray:
    delta = checked(parameter, "delta", 0.0)
    return 0.5 * (delta + mirror(delta)) if is_mirrored(parameter) else delta


def shared_out(parameter: Any, gradient: Any) -> Any:
    """CVXPY gives each of two mirrored entries the gradient of both, which would count it twice."""
    if gradient is None:
        return np.zeros(parameter.shape)
    if is_mirrored(parameter):
        return gradient * (0.5 + 0.5 * np.eye(parameter.shape[-1]))
    return gradient
