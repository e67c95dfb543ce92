"""From a verdict to the Result that the user sees."""

from dataclasses import dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

from cvxpy_qpal.core.intake import export_point
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.result import Certificate, Result, Status

ROUGH_TOLERANCE = 1e-4
LIMITS = {Verdict.ITERATION_LIMIT: Status.ITERATION_LIMIT, Verdict.TIME_LIMIT: Status.TIME_LIMIT}


@dataclass(slots=True)
class Outcome:
    """A status with its evidence: an evaluated point of the user's problem, or a certificate."""

    status: Status
    point: Any = None
    certificate: Certificate | None = None
    algorithm: str = "presolve"
    linear_solver: str = "none"
    iterations: int = 0

    def result(self, problem: Any, watch: Any, setup_time: float, history: Any) -> Result:
        point = self.point
        if point is None:
            x, y, z = (np.full(size, nan) for size in (problem.n, problem.m, problem.n))
            figures = (inf if self.status is Status.INFEASIBLE else -inf), nan, nan, nan
        else:
            x, y, z = export_point(point)
            figures = point.objective, point.primal, point.dual, point.gap
        work = self.iterations, watch.factorizations, watch.krylov_iterations
        return Result(
            *(self.status, x, y, z, *figures, self.certificate),
            *(self.algorithm, self.linear_solver, *work, setup_time, watch.seconds(), history),
        )


def joined(kept: Outcome, first: Outcome, second: Outcome) -> Outcome:
    """One of two attempts in turn, with the record of both."""
    algorithm = f"{first.algorithm}+{second.algorithm}"
    return replace(kept, algorithm=algorithm, iterations=second.iterations)


def from_monitor(monitor: Any) -> Outcome:
    verdict = monitor.verdict
    if verdict == Verdict.SOLVED:
        return Outcome(Status.STATIONARY if monitor.nonconvex else Status.OPTIMAL, monitor.answer)
    if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
        return from_ray(verdict, monitor.certificate)
    close = monitor.lift_best() <= ROUGH_TOLERANCE
    status = LIMITS.get(verdict, Status.INACCURATE if close else Status.STALLED)
    return Outcome(status, monitor.answer)


def from_ray(verdict: Any, ray: Any) -> Outcome:
    """The ray is scaled by a power of two, which is exact, to a largest entry between 1 and 2."""
    x, y, z = export_point(ray)
    if verdict == Verdict.UNBOUNDED:
        return Outcome(Status.UNBOUNDED, certificate=Certificate(x=x / leading_power(x)))
    size = leading_power(np.r_[y, z])
    return Outcome(Status.INFEASIBLE, certificate=Certificate(y=y / size, z=z / size))


def leading_power(vector: np.ndarray) -> float:
    return 2.0 ** np.floor(np.log2(np.abs(vector).max()))


def from_crossed_bounds(problem: Any, crossed: list[int]) -> Outcome:
    where, n = np.array(crossed), problem.n
    rows, variables = where[where >= n] - n, where[where < n]
    proof = Certificate(None, np.zeros(problem.m), np.zeros(n), rows, variables)
    return Outcome(Status.INFEASIBLE, certificate=proof)
