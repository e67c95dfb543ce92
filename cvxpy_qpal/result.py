"""What a solve and its derivatives return."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp


class Status(Enum):
    """How a solve ended. The first four are verified on the user's own data.

    Attributes
    ----------
    OPTIMAL
        The point is a solution, within the tolerances.
    STATIONARY
        P is indefinite: a KKT point, not a proven minimum.
    INFEASIBLE, UNBOUNDED
        There is no solution, and `Result.certificate` holds the proof, unless only the integers
        conflict.
    INACCURATE
        No more progress; the errors are within 1e-4 but not within the tolerances. With integers,
        a gap is left that the search could not close.
    ITERATION_LIMIT, TIME_LIMIT
        `max_iter` or `time_limit` was reached. The point is the best found.
    NODE_LIMIT, MEMORY_LIMIT
        With integers: `max_nodes`, the greatest depth or `memory_limit` was reached, likewise.
    STALLED
        No more progress, and far from a solution.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> cvxpy_qpal.solve(q=[1.0]).status is cvxpy_qpal.Status.UNBOUNDED
    True
    """

    OPTIMAL = "optimal"
    STATIONARY = "stationary"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"
    ITERATION_LIMIT = "iteration limit"
    TIME_LIMIT = "time limit"
    STALLED = "stalled"
    NODE_LIMIT = "node limit"
    MEMORY_LIMIT = "memory limit"


@dataclass(frozen=True)
class Certificate:
    """A proof that there is no solution.

    Attributes
    ----------
    x
        If unbounded: a direction that stays feasible and lowers the objective without end.
    y, z
        If infeasible: A'y + z = 0, yet the bounds that y and z push on add up to a negative number.
    crossed_rows, crossed_variables
        Or, with y and z zero: the indices whose lower bound is above the upper one.
    y_cones
        If infeasible, with cones: in their duals, and adding G'y_cones and h'y_cones to the sums.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> proof = cvxpy_qpal.solve(A=[[1.0, 1.0]], l=3.0, ub=1.0).certificate
    >>> proof.y, proof.z
    (array([-1.]), array([1., 1.]))
    """

    x: np.ndarray | None = None
    y: np.ndarray | None = None
    z: np.ndarray | None = None
    crossed_rows: np.ndarray | None = None
    crossed_variables: np.ndarray | None = None
    y_cones: np.ndarray | None = None


class Iteration(NamedTuple):
    """One row of `Result.history`.

    Attributes
    ----------
    iteration, algorithm
        The count so far, of nodes in a search, and the stage that made the iterate.
    objective
        At the iterate, and in the terms of `Result.objective`. Through CVXPY, both leave out the
        constant term and are negated for `Maximize`.
    primal_residual, dual_residual, gap
        Of the presolved and scaled problem, which the engine works on.
    factorizations, krylov_iterations, time
        Totals so far. The time is in seconds.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> result = cvxpy_qpal.solve([[2, 1], [1, 2]], [-3, -3], algorithm="cqp", history=True)
    >>> round(result.history[-1].objective, 6)
    -3.0
    """

    iteration: int
    algorithm: str
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    factorizations: int
    krylov_iterations: int
    time: float


@dataclass(frozen=True)
class Result:
    """The best point found and what is known about it.

    Attributes
    ----------
    status : Status
    x, objective
        The point and its objective. If there is no solution, x, y and z are NaN.
    y, z
        Multipliers of the rows and of the bounds on x. They satisfy Px + q + A'y + z = 0 and are
        positive at an upper bound.
    y_cones
        Multipliers of h - Gx, which lie in the dual cones and add G'y_cones to that sum. None if
        there are no cones.
    primal_residual, dual_residual, gap
        Absolute, in the infinity norm, on your data.
    certificate : Certificate or None
        The proof, if there is no solution. None if only integrality forbids one.
    algorithm, linear_solver
        What ran. Several stages are joined by "+".
    iterations, factorizations, krylov_iterations
        Totals over all stages.
    setup_time, solve_time
        Seconds for reading the data, and for all the rest.
    history : tuple of Iteration, or None
        With `history=True`.
    bound, nodes
        With integers: a number that no feasible point's objective is below, and the nodes of the
        search. Otherwise None. The multipliers and residuals are those with the integers fixed. If
        a limit ends the search before it has a feasible point, x is NaN and the objective inf.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> result = cvxpy_qpal.solve([[2.0]], [-6.0], ub=1.0)
    >>> result.x, result.z, result.objective
    (array([1.]), array([4.]), -5.0)
    """

    status: Status
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    certificate: Certificate | None
    algorithm: str
    linear_solver: str
    iterations: int
    factorizations: int
    krylov_iterations: int
    setup_time: float
    solve_time: float
    history: tuple[Iteration, ...] | None
    y_cones: np.ndarray | None = None
    bound: float | None = None
    nodes: int | None = None


@dataclass(frozen=True)
class Gradients:
    """From `Solver.backward`: the gradient of a function of the solution in each datum.

    Attributes
    ----------
    P, A, G
        Sparse, on the stored entries of each: the nonzero ones, if it was given as an array. That
        of P is symmetric.
    q, l, u, lb, ub, h
        An equality has its gradient at the side that its multiplier pushes on, so add the two. G
        and h are None if there are no cones.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> solver = cvxpy_qpal.Solver([[2.0, 0.0], [0.0, 2.0]], [-6.0, -1.0], ub=1.0)
    >>> _ = solver.solve()
    >>> gradients = solver.backward([1.0, 1.0])
    >>> gradients.q.round(9), gradients.ub.round(9)
    (array([ 0. , -0.5]), array([1., 0.]))
    """

    P: sp.csc_array
    q: np.ndarray
    A: sp.csr_array
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    G: sp.csr_array | None = None
    h: np.ndarray | None = None


@dataclass(frozen=True)
class Derivative:
    """From `Solver.derivative`: the change of the solution, to first order.

    Attributes
    ----------
    x, y, z, y_cones
        Those of the fields of `Result`. y_cones is None if there are no cones.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> solver = cvxpy_qpal.Solver([[2.0]], [-6.0], ub=1.0)
    >>> _ = solver.solve()
    >>> change = solver.derivative(ub=0.5)
    >>> change.x, change.z
    (array([0.5]), array([-1.]))
    """

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    y_cones: np.ndarray | None = None
