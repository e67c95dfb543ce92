"""A second phase for an engine that stalls: linear programs whose solutions are certificates."""

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.certificates import proves_unbounded
from cvxpy_qpal.core.intake import read_guess, read_problem
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.driver.finding import Finding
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
    """The same as `recession_problem`, in a box, so that it has a solution."""
    boxed = recession_problem(problem)
    lower, upper = np.asarray(boxed.lower)[: boxed.n], np.asarray(boxed.upper)[: boxed.n]
    lower[:], upper[:] = np.maximum(lower, -1.0), np.minimum(upper, 1.0)
    return boxed


def recession_problem(problem: Problem) -> Problem:
    """Minimise q'd over all directions that stay feasible and have Pd = 0, cones included."""
    n, A, P = problem.n, problem.A.to_scipy().tocsr(), problem.P.to_scipy().tocsr()
    lower = np.where(np.isfinite(problem.lower), 0.0, -np.inf)
    upper = np.where(np.isfinite(problem.upper), 0.0, np.inf)
    curved = P[np.diff(P.indptr) > 0]
    zeros, split = np.zeros(curved.shape[0]), problem.boxes - n
    rows = sp.vstack([A[:split], curved, A[split:]], format="csr")
    l, u = np.insert(lower[n:], split, zeros), np.insert(upper[n:], split, zeros)
    directions = read_problem(None, np.array(problem.q), rows, l, u, lower[:n], upper[:n])
    directions.set_cones(problem.cones)
    return directions


def is_ray(problem: Problem, found: Finding) -> bool:
    """Whether the direction that was found for another problem proves this one unbounded."""
    assert found.certificate is not None
    return proves_unbounded(
        problem, read_guess(problem, found.certificate.x, None, None), 1e-14, False
    )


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
