"""The whole presolve: merging, then elimination, and the verdicts that they reach."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.certificates import is_conflict
from cython.cimports.cvxpy_qpal.core.chain import Chain
from cython.cimports.cvxpy_qpal.core.monitor import Verdict
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_point
from cython.cimports.cvxpy_qpal.presolve.elimination import Elimination
from cython.cimports.cvxpy_qpal.presolve.merging import Merging
from cython.cimports.cvxpy_qpal.presolve.search import Search

# The first search is thorough and the others use the lasting rules. Data that breaks even those
# again and again gets no more, since each new structure costs a new analysis and a cold start.
SEARCHES = cython.declare(cython.int, 3)
# If more than this fraction is left, copying it costs more than the engine would save.
WORTHWHILE = cython.declare(cython.double, 0.99)


class Presolve(Reduction):
    """Reduces a problem, and follows later changes of its values. Unless `full`, it only merges.

    `verdict` is INFEASIBLE only with a `certificate` verified on the original. Rays of descent are
    left in the reduced problem, for an engine to find.
    """

    certificate: Point | None
    elimination: Reduction | None

    def __init__(self, problem: Problem, full: bool, thorough: bool = True) -> None:
        self.original, self.thorough = problem, thorough
        self.merging = Merging(problem, full)
        self.searches = 0 if full else SEARCHES
        self.eliminate()
        self.judge()
        self.matrices_changed = True

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow a change in the original's values; True if `reduced` is a new problem."""
        before = self.reduced
        if cython.cast(Merging, self.merging).refresh(matrices_changed):
            self.eliminate()
        elif self.elimination is not None:
            if not cython.cast(Elimination, self.elimination).refresh(matrices_changed):
                self.eliminate()
        self.judge()
        self.matrices_changed = matrices_changed or self.reduced is not before
        return self.reduced is not before

    def eliminate(self) -> int:
        merged = self.merging.reduced
        self.take(None)
        if self.searches < SEARCHES and has_leads(merged):
            search = Search(merged, self.thorough and self.searches == 0)
            self.searches += 1
            with cython.nogil:
                search.run()
            if search.tape.conflict >= 0 or search.graph.remainder() < WORTHWHILE:
                self.take(Elimination(search))
        return 0

    def take(self, elimination: Reduction | None) -> int:
        self.elimination = elimination
        self.stages = self.merging if elimination is None else Chain(self.merging, elimination)
        self.reduced = self.stages.reduced
        return 0

    def judge(self) -> int:
        """Try to prove any conflict that a stage has met."""
        self.verdict, self.certificate = Verdict.UNDECIDED, None
        merging = cython.cast(Merging, self.merging)
        if merging.conflict >= 0:
            ray = new_point(self.original.n, self.original.m)
            if merging.explain_conflict(ray) and self.accepts(ray):
                return 0
        elimination = cython.cast(Elimination, self.elimination)
        if elimination is not None and elimination.tape.conflict >= 0:
            ray = new_point(self.original.n, self.original.m)
            middle = new_point(merging.reduced.n, merging.reduced.m)
            elimination.tape.explain_conflict(middle.w, elimination.scratch)
            merging.restore_multiplier_ray(middle, ray)
            if not self.accepts(ray):  # the engine must see the conflict, which the steps hide
                self.take(None)
        return 0

    def accepts(self, ray: Point) -> bool:
        if is_conflict(self.original, ray):
            self.verdict, self.certificate = Verdict.INFEASIBLE, ray
        return self.verdict == Verdict.INFEASIBLE

    def reduce(self, original: Point, reduced: Point) -> None:
        self.stages.reduce(original, reduced)

    def restore(self, reduced: Point, original: Point) -> None:
        self.stages.restore(reduced, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        self.stages.restore_multiplier_ray(reduced, original)

    def restore_direction(self, reduced: Point, original: Point) -> None:
        self.stages.restore_direction(reduced, original)


def has_leads(problem: Problem) -> bool:
    """False for a dense P and a few long equalities, where one could find only forced rows."""
    for j in range(problem.n):
        if problem.P.start[j + 1] - problem.P.start[j] < 2 or problem.lower[j] == problem.upper[j]:
            return True
    for i in range(problem.m):
        is_short = cython.declare(cython.bint, problem.At.start[i + 1] - problem.At.start[i] <= 2)
        if is_short or problem.lower[problem.n + i] != problem.upper[problem.n + i]:
            return True
    return False
