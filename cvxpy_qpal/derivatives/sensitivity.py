"""From a change of a problem's data to one of its solution, and the adjoint of that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.derivatives.loops import on_pattern
from cvxpy_qpal.derivatives.system import Pair, System
from cvxpy_qpal.driver.forms import ENTRIES
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings, checked_settings

EXACT = 1e-11  # a relative error that no further solve would improve on
USUAL = checked_settings("auto", {})
TIGHT = checked_settings("auto", {"eps_abs": 1e-12, "eps_rel": 1e-12, "max_iter": 40})


class Change(NamedTuple):
    """Of the data, by what it does at the solution: to Px + q + A'y, to Ax, and to the bounds."""

    gradient: np.ndarray
    Ax: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Sensitivity:
    """Of one solution. It stays valid when the problem's values change afterwards.

    As in a `Problem`, bounds and multipliers run over v = (x, Ax), and A goes on with G.
    """

    def __init__(
        self, problem: Problem, point: Point, settings: Settings, earlier: System | None
    ) -> None:
        point = sharpened(problem, point, settings)
        self.P, self.At = problem.P, problem.At
        self.x, self.y = np.array(point.x), np.array(point.y)
        backend = "auto" if settings.linear_solver == "krylov" else settings.linear_solver
        self.system = System(problem, point, backend, earlier)
        self.at_lower = np.zeros(problem.n + problem.m, bool)
        self.at_lower[: problem.boxes] = self.system.side < 0

    def forward(self, change: Change) -> Pair:
        """dx and dw."""
        move = np.where(self.at_lower, change.lower, change.upper)
        move[self.x.size :] -= change.Ax
        return self.system.solve(-change.gradient, move)

    def backward(self, dx: np.ndarray, dw: np.ndarray) -> Adjoint:
        """For a function of the solution that has these gradients."""
        ux, uw = self.system.solve(dx, dw)
        lower = np.where(self.at_lower, uw, 0.0)
        return Adjoint(self, 0.0 - ux, lower, uw - lower)


class Adjoint(NamedTuple):
    """Gradients in the data. Those in the matrices are in the order of the problem's entries."""

    of: Sensitivity
    q: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def of_hessian(self) -> np.ndarray:
        half = 0.5 * self.of.x
        return on_pattern(self.of.P, self.q, half, half, self.q)

    def of_rows(self) -> np.ndarray:
        bounds = (self.lower + self.upper)[self.q.size :]
        return on_pattern(self.of.At, self.q, self.of.y, self.of.x, -bounds)


def sharpened(problem: Problem, point: Point, settings: Settings) -> Point:
    """Solve on, where the point may not show its face.

    That is so after a loose solve. It is so too after one with cones that polishing did not finish:
    a trade whose 3/2 power is below the tolerance still has a derivative of some size.
    """
    if point.relative_error() <= EXACT:
        return point
    is_loose = settings.eps_abs > USUAL.eps_abs or settings.eps_rel > USUAL.eps_rel
    if is_loose or not settings.polishing:
        point = continued(problem, point, USUAL)
    if problem.has_cones and point.relative_error() > EXACT:
        point = continued(problem, point, TIGHT)
    return point


def continued(problem: Problem, point: Point, settings: Settings) -> Point:
    """The same point, unless a solve from it gains a digit. In tiny units only the gap tells."""
    found = ENTRIES.new_pipeline(problem, "auto", settings).solve(point, Watch(), None).point
    if found is None or found.gap > point.gap:
        return point
    return found if 10 * found.relative_error() < point.relative_error() else point
