"""What the solver expects of an engine."""

from typing import Any

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, new_point
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch


class Engine:
    """A method for one presolved and scaled problem, kept as long as its pattern and settings last.

    Bounds never cross, but a variable may be fixed, a row free or empty, m zero, and equality rows
    dependent. n is at least 1. `linear_solver` names the back end in use.
    """

    def __init__(self, problem: Problem, matrix: KktMatrix, settings: Any, watch: Watch) -> None:
        self.problem = problem
        self.matrix = matrix
        self.point = new_point(self.problem.n, self.problem.m)
        self.linear_solver = "none"

    def refresh(self, matrices_changed: bool) -> None:
        """Take note that q and the bounds, and perhaps the values of P and A, changed in place.

        Any bound may have become infinite, finite or equal to its partner.
        """

    def run(self, monitor: Monitor, start: Point | None) -> None:
        """Iterate without the GIL, from the x and w of `start` if one is given."""
        judge = cython.cast(Monitor, monitor, typecheck=True)
        warm = cython.declare(cython.bint, start is not None)
        if warm:
            self.point.assign(start)
        with cython.nogil:
            self.iterate(judge, warm)

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        """Improve `point` until the monitor says stop, or return early to give up."""
        with cython.gil:
            raise NotImplementedError
