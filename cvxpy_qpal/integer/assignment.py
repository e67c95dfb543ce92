"""The user's problem with its integers given: what is left is continuous, and solved as any other.

The integers become constants, so no tolerance on them lets a big M leak.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cvxpy_qpal.core import copying
from cvxpy_qpal.core.carrying import evaluate
from cvxpy_qpal.core.problem import Point, Problem, new_point
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.integer.engines import Engines, Kept
from cvxpy_qpal.integer.model import OF_A_STEP, ROUNDING, Model
from cvxpy_qpal.result import Status

LARGEST = 2.0**53  # beyond, every double is whole


class Assignment:
    """`rest` is the user's problem with each integer at zero, and `settled` its empty rows."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.whole, rest = model.whole, model.without(model.whole)
        self.settled = rest.linear & (rest.lengths == 0)
        least = np.ones(model.l.size)
        np.minimum.at(least, model.rows, np.abs(model.A.data))
        self.room = OF_A_STEP * least
        self.problem, self.model, self.rest = problem, model, rest.problem()

    def solve(self, values: np.ndarray, engines: Engines) -> Finding:
        """The finding's point is one of the user's problem."""
        model, n = self.model, self.model.n
        x = np.where(self.whole, np.rint(values), 0.0) + 0.0
        if not np.abs(x).max() <= LARGEST:
            return Finding(Status.STALLED)
        moved = model.shifted(x)
        room = self.room + ROUNDING * model.terms(x)
        if np.any(np.maximum(moved.l, -moved.u) > room, where=self.settled):
            return Finding(Status.INFEASIBLE)
        if np.any(
            np.maximum(moved.lb, -moved.ub) > OF_A_STEP + ROUNDING * abs(x), where=self.whole
        ):
            return Finding(Status.INFEASIBLE)
        rest, free = self.rest, np.concatenate([~self.whole, ~self.settled])
        np.asarray(rest.q)[:] = np.where(self.whole, 0.0, moved.q)
        lower, upper = np.asarray(rest.lower), np.asarray(rest.upper)
        lower[:] = np.where(free, np.concatenate([moved.lb, moved.l]), -np.inf)
        upper[:] = np.where(free, np.concatenate([moved.ub, moved.u]), np.inf)
        lower[:n][self.whole] = upper[:n][self.whole] = 0.0
        found = engines.solve(Kept(rest))  # afresh: the rows that presolve can drop differ
        if found.point is None:
            return found
        return replace(found, point=self.restored(found.point, x))

    def restored(self, part: Point, x: np.ndarray) -> Point:
        """An integer's multiplier is the force that holds it. Its bounds are its value."""
        problem, point = self.problem, new_point(self.problem.n, self.problem.m)
        np.asarray(point.x)[:] = np.where(self.whole, x, part.x)
        np.asarray(point.w)[:] = part.w
        fixed = copying.assemble(problem.P, problem.At, True)
        copying.copy_vectors(problem, fixed)
        for bounds in (fixed.lower, fixed.upper):
            np.asarray(bounds)[: problem.n][self.whole] = x[self.whole]
        evaluate(fixed, point)
        np.asarray(point.z)[self.whole] -= np.asarray(point.stationarity)[self.whole]
        evaluate(fixed, point)
        return point
