"""What the search leaves to the engines: every incumbent, and the nodes that it cannot solve."""

from __future__ import annotations

from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cvxpy_qpal.core.problem import Point
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.integer.assignment import Assignment
from cvxpy_qpal.integer.engines import Engines, Kept
from cvxpy_qpal.integer.gaps import Gaps
from cvxpy_qpal.integer.model import Model
from cvxpy_qpal.result import Status

if TYPE_CHECKING:
    from cvxpy_qpal.integer.domain import Domain
    from cvxpy_qpal.integer.relaxation import Relaxation

NEARLY_WHOLE = 1e-5
REMEMBERED = 1000  # assignments that need not be solved again


class Referee:
    """Holds the `incumbent`, verified on the user's data, and its `objective`.

    Bounds and the cutoff are in the terms of the presolved `model`.
    """

    def __init__(self, model: Model, assignment: Assignment, engines: Engines, gaps: Gaps) -> None:
        self.model, self.assignment, self.engines, self.gaps = model, assignment, engines, gaps
        self.integers = np.flatnonzero(model.whole)
        self.incumbent: Point | None = None
        self.objective = inf
        self.tried: dict[bytes, float] = {}

    @property
    def cutoff(self) -> float:
        return inf if self.incumbent is None else self.gaps.cutoff(self.objective)

    @cached_property
    def nodes(self) -> Kept:
        """The model's relaxation, which gets the bounds of each node that the engines solve."""
        return Kept(self.model.problem())

    def try_point(self, values: ArrayLike) -> float:
        """Solve with the integers rounded. Return the objective, or -inf if that is not known."""
        x = np.asarray(values)[: self.assignment.model.n]
        key = (np.rint(x[self.integers]) + 0.0).tobytes()
        if key in self.tried:
            return self.tried[key]
        found = self.assignment.solve(x, self.engines)
        objective = inf if found.status is Status.INFEASIBLE else -inf
        if found.status is Status.OPTIMAL:
            objective = found.solution().objective
            if objective < self.objective:
                self.incumbent, self.objective = found.point, objective
        if len(self.tried) == REMEMBERED:
            self.tried.clear()
        self.tried[key] = objective
        return objective

    def solve_node(self, domain: Domain, relaxation: Relaxation) -> float:
        """A bound, which is -inf if the engines fail. The relaxation gets the values."""
        own, problem = self.integers, self.nodes.problem
        lower, upper = np.asarray(domain.lower), np.asarray(domain.upper)
        if np.array_equal(lower[own], upper[own]):
            return self.gaps.closing(self.try_point(lower))
        np.asarray(problem.lower)[own], np.asarray(problem.upper)[own] = lower[own], upper[own]
        found = self.engines.solve(self.nodes)
        if found.point is not None:
            x = np.nan_to_num(np.asarray(found.point.x)[own])
            np.asarray(relaxation.values)[own] = x = np.clip(x, lower[own], upper[own])
            relaxation.touch_cones(np.asarray(found.point.w)[problem.boxes :])
            if found.status is Status.OPTIMAL and np.abs(x - np.rint(x)).max() <= NEARLY_WHOLE:
                self.try_point(relaxation.values)
        return bound_of(found) + self.model.constant


def bound_of(relaxed: Finding) -> float:
    if relaxed.status is Status.OPTIMAL:
        point = relaxed.solution()
        return point.objective - point.gap - 1e-15 * point.gap_size
    return inf if relaxed.status is Status.INFEASIBLE else -inf
