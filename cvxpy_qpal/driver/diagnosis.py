"""A second phase for an engine that stalls: linear programs whose solutions are certificates."""

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.driver.workspace import Workspace, plain_workspace
from cvxpy_qpal.settings import Settings

TOLERANCE = 1e-11  # a certificate must be cleaner than a solution
MOST_ITERATIONS = 100


def find_certificate(work: Workspace) -> None:
    """Give the monitor a verdict if the problem is infeasible or unbounded."""
    monitor, problem = work.monitor, work.problem
    if problem.m:
        y = solve_auxiliary(work, least_violation(problem)).y
        if monitor.check_infeasible(np.array(y)[: problem.m]):
            return
    if not monitor.check_limits() and np.any(problem.q):
        monitor.check_unbounded(np.array(solve_auxiliary(work, steepest_ray(problem)).x))


def least_violation(problem: Problem) -> Problem:
    """Minimise the sum of the rows' violations. If that is positive, y is a Farkas vector."""
    n, m = problem.n, problem.m
    lower, upper = np.array(problem.lower), np.array(problem.upper)
    identity = sp.eye_array(m, format="csc")
    rises, falls = identity[:, np.isfinite(lower[n:])], -identity[:, np.isfinite(upper[n:])]
    A = sp.hstack([problem.A.to_scipy(), rises, falls], format="csc")
    extra = A.shape[1] - n
    lb, ub = np.r_[lower[:n], np.zeros(extra)], np.r_[upper[:n], np.full(extra, np.inf)]
    return read_problem(None, np.r_[np.zeros(n), np.ones(extra)], A, lower[n:], upper[n:], lb, ub)


def steepest_ray(problem: Problem) -> Problem:
    """Minimise q'd over the directions in a box that stay feasible and have Pd = 0."""
    n = problem.n
    lower = np.where(np.isfinite(problem.lower), 0.0, -np.inf)
    upper = np.where(np.isfinite(problem.upper), 0.0, np.inf)
    P = problem.P.to_scipy().tocsr()
    curved = P[np.diff(P.indptr) > 0]
    zeros = np.zeros(curved.shape[0])
    A = sp.vstack([problem.A.to_scipy(), curved], format="csc")
    box = np.maximum(lower[:n], -1.0), np.minimum(upper[:n], 1.0)
    l, u = np.r_[lower[n:], zeros], np.r_[upper[n:], zeros]
    return read_problem(None, np.array(problem.q), A, l, u, *box)


def solve_auxiliary(work: Workspace, problem: Problem) -> Point:
    """The best point that IP-PMM finds, within the limits of the main solve."""
    outer = work.monitor
    settings = Settings(
        eps_abs=TOLERANCE,
        eps_rel=TOLERANCE,
        max_iter=min(MOST_ITERATIONS, outer.iteration_limit - outer.iterations),
        linear_solver=work.settings.linear_solver,
        memory_limit=work.settings.memory_limit,
    )
    inner = plain_workspace(problem, settings)
    inner.begin(Run(outer.watch, None, []))
    inner.solve("ippmm", None)
    inner.monitor.lift_best()
    outer.iterations += inner.monitor.iterations
    return inner.monitor.answer
