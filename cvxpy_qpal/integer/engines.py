"""The continuous solves of one search, which the ordinary engines make and verify."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from cvxpy_qpal.core.copying import clone_point, crossed_bounds
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.driver.finding import Finding, from_crossed_bounds
from cvxpy_qpal.driver.forms import ENTRIES
from cvxpy_qpal.driver.pipeline import Pipeline
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import Settings


@dataclass
class Kept:
    """A problem whose vectors change in place, with the work of its last solve."""

    problem: Problem
    pipeline: Pipeline | None = None
    last: Point | None = None


class Engines:
    """Counts the `iterations` of all, and notes the linear solver of the last."""

    def __init__(self, settings: Settings, watch: Watch) -> None:
        self.settings, self.watch = settings, watch
        self.iterations, self.linear_solver = 0, "none"

    def solve(self, kept: Kept) -> Finding:
        problem = kept.problem
        if crossed := crossed_bounds(problem):
            return from_crossed_bounds(problem, crossed)
        pipeline = kept.pipeline or ENTRIES.new_pipeline(problem, "auto", self.settings)
        found = pipeline.solve(kept.last, self.watch, None)
        self.watch.allow(inf)
        kept.pipeline = pipeline
        if found.point is not None:
            found.point = clone_point(found.point)
        kept.last = found.point if found.status is Status.OPTIMAL else kept.last
        self.iterations += found.iterations
        self.linear_solver = found.linear_solver
        return found
