"""The way to the conic engine, which has one more stage between presolve and scaling."""

from __future__ import annotations

import numpy as np

from cvxpy_qpal.core.carrying import carried
from cvxpy_qpal.core.chain import Chain
from cvxpy_qpal.core.problem import Point, Problem, Reduction
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.driver.conic.workspace import ConeConductor, ConeWorkspace
from cvxpy_qpal.driver.route import Route, View
from cvxpy_qpal.driver.workspace import Workspace
from cvxpy_qpal.presolve.balancing import Balancing, is_balanced, needs_balancing, seen_factors
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.settings.names import WITH_CONES

TINY_OBJECTIVE = 1e-6  # on the scaled problem, so that few of its digits are verified
NEEDS_CONES = (
    "this engine takes only cones that disguise a QP, and these do not. Use solver QPPAL, or in "
    "the native interface algorithm 'auto'."
)


class ConeRoute(Route):
    """Balances the cones after presolve: by their constants, or at an `anchor`, a user's point."""

    def __init__(
        self, problem: Problem, algorithm: str, settings: Settings, view: View, anchor: Point | None
    ) -> None:
        super().__init__(problem, algorithm, settings, view)
        self.conductor, self.anchor = ConeConductor(algorithm), anchor
        self.balancing: Balancing | None = None

    def follow_data(self, matrices_changed: bool, warm: bool) -> bool:
        if not warm and (self.anchor is not None or self.balancing is not None):
            return False
        return super().follow_data(matrices_changed, warm)

    def refresh_workspace(self, work: Workspace, matrices_changed: bool) -> None:
        if self.balancing is not None:
            stale = self.balancing.refresh(matrices_changed)
        else:
            stale = needs_balancing(self.presolved.reduced)
        if stale:
            self.workspace = self.anchor = None
        else:
            work.refresh(matrices_changed)

    def new_workspace(self, front: Reduction) -> Workspace:
        self.presolved, self.balancing = front, None
        if self.anchor is not None:
            seen = seen_factors(front.reduced, carried(self.presolved, self.anchor))
            self.balancing = Balancing(front.reduced, seen)
        elif needs_balancing(front.reduced):
            self.balancing = Balancing(front.reduced, None)
        return super().new_workspace(Chain(front, self.balancing) if self.balancing else front)

    def has_tiny_objective(self) -> bool:
        work = self.workspace
        if work is None or not 0 < work.monitor.best.gap_size < TINY_OBJECTIVE:
            return False
        return bool(np.any(work.problem.q))

    def is_balanced_at(self, point: Point) -> bool:
        return is_balanced(self.presolved.reduced, self.balancing, carried(self.presolved, point))

    def open_workspace(self, front: Reduction, scaling: Scaling) -> Workspace:
        if self.conductor.algorithm not in WITH_CONES:
            raise ValueError(NEEDS_CONES)
        if self.settings.linear_solver == "krylov":
            raise ValueError("linear_solver='krylov' takes only cones that disguise a QP")
        return ConeWorkspace(front, scaling, self.settings)
