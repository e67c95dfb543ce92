"""What one attempt has found. The last finding of a solve becomes the user's Result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np

from cvxpy_qpal.core.copying import clone_point, export_point
from cvxpy_qpal.core.monitor import Monitor, Verdict
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.result import Certificate, Iteration, Result, Status

ROUGH_TOLERANCE = 1e-4
LIMITS = {Verdict.ITERATION_LIMIT: Status.ITERATION_LIMIT, Verdict.TIME_LIMIT: Status.TIME_LIMIT}


@dataclass(slots=True)
class Finding:
    """A status with its evidence: an evaluated point of the user's problem, or a certificate.

    If the engines `gave_up` or met a limit, `error` is the point's on the user's data, in
    tolerances, and `near` says that it roughly solves the scaled problem.
    """

    status: Status
    point: Point | None = None
    certificate: Certificate | None = None
    algorithm: str = "presolve"
    linear_solver: str = "none"
    iterations: int = 0
    gave_up: bool = False
    error: float = 0.0
    near: bool = True
    bound: float | None = None
    nodes: int | None = None

    def solution(self) -> Point:
        """The point of a finding that is no certificate."""
        assert self.point is not None
        return self.point

    def or_better(self, later: Finding) -> Finding:
        """The better of this one, which gave up, and a later attempt. A limit ends the solve."""
        if later.status in LIMITS.values():
            kept = later if later.rank() < self.rank() else self
            return replace(kept, status=later.status, gave_up=False)
        return later if not later.gave_up or later.rank() < self.rank() else self

    def rank(self) -> tuple[bool, float]:
        """In tiny units a poor point has a small error, so it must be near first."""
        return not self.near, self.error

    def result(
        self,
        problem: Problem,
        watch: Watch,
        setup_time: float,
        history: tuple[Iteration, ...] | None,
    ) -> Result:
        point = self.point
        if point is None:
            x, y, z = (np.full(size, nan) for size in (problem.n, problem.m, problem.n))
            figures = (-inf if self.status is Status.UNBOUNDED else inf), nan, nan, nan
        else:
            x, y, z = export_point(point)
            figures = point.objective, point.primal, point.dual, point.gap
        work = self.iterations, watch.factorizations, watch.krylov_iterations
        proof, y_cones = self.certificate, None
        if problem.has_cones:
            rows = problem.boxes - problem.n
            y, y_cones = y[:rows], y[rows:]
            if proof is not None and proof.y is not None:
                proof = replace(proof, y=proof.y[:rows], y_cones=proof.y[rows:])
        return Result(
            *(self.status, x, y, z, *figures, proof),
            *(self.algorithm, self.linear_solver, *work, setup_time, watch.seconds(), history),
            *(y_cones, self.bound, self.nodes),
        )


def from_monitor(monitor: Monitor, linear_solver: str) -> Finding:
    verdict = monitor.verdict
    if verdict == Verdict.SOLVED:
        found = Finding(Status.STATIONARY if monitor.nonconvex else Status.OPTIMAL, monitor.answer)
    elif verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
        found = from_ray(verdict, monitor.certificate)
    else:
        error = monitor.lift_best()
        ended = Status.INACCURATE if monitor.is_within(ROUGH_TOLERANCE) else Status.STALLED
        found = Finding(LIMITS.get(verdict, ended), clone_point(monitor.answer), error=error)
        found.gave_up = verdict not in LIMITS
        found.near = monitor.best.relative_error() <= ROUGH_TOLERANCE
    found.linear_solver = linear_solver
    return found


def from_ray(verdict: Verdict, ray: Point) -> Finding:
    """The ray is scaled by a power of two, which is exact, to a largest entry between 1 and 2."""
    x, y, z = export_point(ray)
    if verdict == Verdict.UNBOUNDED:
        return Finding(Status.UNBOUNDED, certificate=Certificate(x=x / leading_power(x)))
    size = leading_power(np.r_[y, z])
    return Finding(Status.INFEASIBLE, certificate=Certificate(y=y / size, z=z / size))


def leading_power(vector: np.ndarray) -> float:
    return 2.0 ** np.floor(np.log2(np.abs(vector).max()))


def from_crossed_bounds(problem: Problem, crossed: list[int]) -> Finding:
    where, n = np.array(crossed), problem.n
    rows, variables = where[where >= n] - n, where[where < n]
    proof = Certificate(None, np.zeros(problem.m), np.zeros(n), rows, variables)
    return Finding(Status.INFEASIBLE, certificate=proof)
