"""What the driver expects of an engine."""

from collections.abc import Callable

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, new_point
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch

from cvxpy_qpal.core.polish import Polisher
from cvxpy_qpal.settings import Settings


class Engine:
    """A method for one presolved and scaled problem, kept as long as its pattern and settings last.

    Bounds never cross, but a variable may be fixed, a row free or empty, m zero, and equality rows
    dependent. Without cones, n is at least 1. `linear_solver` names the back end in use.
    """

    def __init__(
        self, problem: Problem, matrix: KktMatrix, settings: Settings, watch: Watch
    ) -> None:
        self.problem = problem
        self.matrix = matrix
        self.point = new_point(self.problem.n, self.problem.m)
        self.linear_solver = "none"

    def refresh(self, matrices_changed: bool) -> None:
        """Take note that q and the bounds, and perhaps the values of P and A, changed in place.

        Any bound may have become infinite, finite or equal to its partner.
        """

    def is_outgrown(self) -> bool:
        """Whether new bounds need more room than it has, so that a new engine must be made."""
        return False

    def offer_polisher(self, polisher: Callable[[], Polisher]) -> None:
        """An engine that polishes as it goes calls for the polisher, which costs a factor."""

    def avoids_factor(self) -> bool:
        """Whether the engine is there because the KKT matrix is too large to factor."""
        return False

    def is_exact(self) -> bool:
        """Whether the last run's solution, if any, came from an exact solve on its active set."""
        return False

    def run(self, monitor: Monitor, start: Point | None) -> None:
        """Iterate without the GIL, from the x and w of `start` if one is given."""
        judge = cython.cast(Monitor, monitor, typecheck=True)
        warm = cython.declare(cython.bint, start is not None)
        if start is not None:
            self.point.assign(start)
        with cython.nogil:
            self.iterate(judge, warm)

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        """Improve `point` until the monitor says stop, or return early to give up."""
        with cython.gil:
            raise NotImplementedError
