"""The whole presolve: its stages in order, and the verdicts that they reach."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.certificates import proves_infeasible
from cython.cimports.cvxpy_qpal.core.monitor import Verdict
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_point
from cython.cimports.cvxpy_qpal.presolve.merging import Merging

PROOF_TOLERANCE = cython.declare(cython.double, 1e-7)


class Presolve(Reduction):
    """Reduces a problem, and follows later changes of its values.

    `verdict` is INFEASIBLE or UNBOUNDED only with a `certificate` verified on the original.
    """

    def __init__(self, problem: Problem, full: bool) -> None:
        self.original = problem
        self.merging = Merging(problem, full)
        self.reduced = self.merging.reduced
        self.matrices_changed = True
        self.judge()

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow a change in the original's values; True if `reduced` is a new problem."""
        rebuilt = cython.cast(Merging, self.merging).refresh(matrices_changed)
        self.reduced = self.merging.reduced
        self.matrices_changed = matrices_changed or rebuilt
        self.judge()
        return rebuilt

    def judge(self) -> int:
        self.verdict, self.certificate = Verdict.UNDECIDED, None
        merging = cython.cast(Merging, self.merging)
        if merging.conflict >= 0:
            ray = new_point(self.original.n, self.original.m)
            if merging.explain_conflict(ray) and proves_infeasible(
                self.original, ray, PROOF_TOLERANCE
            ):
                self.verdict, self.certificate = Verdict.INFEASIBLE, ray
        return 0

    def reduce(self, original: Point, reduced: Point) -> None:
        self.merging.reduce(original, reduced)

    def restore(self, reduced: Point, original: Point) -> None:
        self.merging.restore(reduced, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        self.merging.restore_multiplier_ray(reduced, original)

    def restore_direction(self, reduced: Point, original: Point) -> None:
        self.merging.restore_direction(reduced, original)

    def carry_forward(self, original: Point, reduced: Point) -> None:
        """`reduce`, then evaluate the point; for callers in Python."""
        self.reduce(original, reduced)
        self.reduced.evaluate(reduced)

    def carry_back(self, reduced: Point, original: Point, verdict: Verdict) -> None:
        """Restore the solution or the certificate that a verdict names; for callers in Python."""
        if verdict == Verdict.INFEASIBLE:
            self.restore_multiplier_ray(reduced, original)
        elif verdict == Verdict.UNBOUNDED:
            self.restore_direction(reduced, original)
        else:
            self.restore(reduced, original)
            self.original.evaluate(original)
