"""The steps of an elimination: what each does to the costs and bounds, and how to undo it.

Lines are those of `graph`. The `terms` of a step are a copy of one line as it was at the time.

    kind           line    partner  meaning
    FREE_ROW       row              it has no bounds
    EMPTY_ROW      row              it has no entries
    FORCING_ROW    row              the bound on side `pivot` holds all its variables at a bound
    MERGED_ROW     row     line     it is `pivot` times the partner, which takes over its bounds
    ADDED_ROW      row     row      it gains `pivot` times the partner, an equality
    YIELDING_ROW   row     column   the partner can satisfy it at no cost
    FIXED_COLUMN   column           its bounds are equal
    EMPTY_COLUMN   column           it is in no row, and has curvature `pivot`
    SLACK_COLUMN   column  row      it is linear and only in that row, which takes over its bounds
    ALIAS_COLUMN   column  row      the same for a column of P, in an equality with one other
    MERGED_COLUMN  column  column   it is `pivot` times the partner, in A and in cost
    EASING_COLUMN  column  row      it is linear and only widens that row's cone: it goes to a bound

The steps never read P off its diagonal. `cost` is the linear cost alone, and the multipliers are
recovered after x, when Px is known.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.certificates import rounding_level
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, fill, vector
from cython.cimports.cvxpy_qpal.presolve.graph import Graph, cancelling_sum
from cython.cimports.cvxpy_qpal.presolve.tape import Kind, Range, Step, Term
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdlib import free, realloc

# As fractions of the numbers that went into two bounds: a gap that closes, an overlap that counts.
CLOSED = cython.declare(cython.double, 1e-14)
CONFLICT = cython.declare(cython.double, 1e-9)
# A pivot that new values make this small beside its row ends the tape's life.
WORN_PIVOT = cython.declare(cython.double, 1e-6)


class Tape:
    """`lower`, `upper` and `cost` are the problem's after the steps so far.

    `absorbed` is the size of what was added to each line's bounds, which tells their accuracy.
    `conflict` is the first step that found the problem infeasible, or -1.
    """

    steps: cython.pointer[Step]
    terms: cython.pointer[Term]

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        size = self.problem.n + self.problem.m
        self.lower, self.upper, self.absorbed = vector(size), vector(size), vector(size)
        self.cost = vector(self.problem.n)
        self.length = self.step_room = self.term_count = self.term_room = 0
        self.rewind()

    def __dealloc__(self) -> None:
        free(self.steps)
        free(self.terms)

    def rewind(self) -> None:
        copy(self.problem.lower, self.lower)
        copy(self.problem.upper, self.upper)
        copy(self.problem.q, self.cost)
        fill(self.absorbed, 0.0)
        self.conflict, self.rounding = -1, -1.0

    def append(self, kind: Kind, line: int, partner: int, pivot: float, entry: int) -> Step:
        """A new step, not yet applied. `entry` tells where a later pivot is to be read."""
        if self.length == self.step_room:
            room = 2 * self.step_room + 64
            memory = realloc(self.steps, room * cython.sizeof(Step))
            if not memory:
                raise MemoryError("no memory for presolve")
            self.steps, self.step_room = cython.cast(cython.pointer[Step], memory), room
        step = cython.address(self.steps[self.length])
        self.length += 1
        step.kind, step.line, step.partner = kind, line, partner
        step.pivot, step.entry = pivot, entry
        step.first = step.end = self.term_count
        return step

    def copy_terms(self, graph: Graph, line: int, left_out: int) -> int:
        """Give the last step the entries of a line, but for the one that crosses `left_out`."""
        if self.term_count + graph.count[line] > self.term_room:
            room = 2 * self.term_room + graph.count[line] + 256
            memory = realloc(self.terms, room * cython.sizeof(Term))
            if not memory:
                raise MemoryError("no memory for presolve")
            self.terms, self.term_room = cython.cast(cython.pointer[Term], memory), room
        link = graph.first[line]
        while link:
            if graph.other[link] != left_out:
                term = cython.address(self.terms[self.term_count])
                term.line, term.entry = graph.other[link], link >> 1
                term.value = graph.value[link >> 1]
                self.term_count += 1
            link = graph.following[link]
        self.steps[self.length - 1].end = self.term_count
        return 0

    def replay(self, matrices_changed: bool) -> bool:
        """Apply the steps to the problem's new values; False if one no longer holds.

        Only for tapes made by the lasting rules, whose conditions `apply` tests in full.
        """
        self.rewind()
        if matrices_changed:
            self.read_matrices()
        for t in range(self.length):
            if not self.apply(cython.address(self.steps[t])):
                return False
        return True

    def read_matrices(self) -> None:
        for p in range(self.term_count):
            self.terms[p].value = self.problem.At.value[self.terms[p].entry - 1]
        for t in range(self.length):
            step = cython.address(self.steps[t])
            if step.entry and step.kind == Kind.EMPTY_COLUMN:
                step.pivot = self.problem.P.value[step.entry - 1]
            elif step.entry:
                step.pivot = self.problem.At.value[step.entry - 1]

    def apply(self, step: Step) -> bool:
        """Update the costs and bounds, and keep in the step what undoing it will need."""
        line, kind = step.line, step.kind
        step.own = span(self.lower[line], self.upper[line])
        if line < self.problem.n:
            step.cost = self.cost[line]
        if step.partner >= 0:
            step.shared = span(self.lower[step.partner], self.upper[step.partner])
        if kind == Kind.FIXED_COLUMN:
            if step.own.lower != step.own.upper:
                return False
            size = max(fabs(step.own.lower), self.absorbed[line])
            for p in range(step.first, step.end):
                value = self.terms[p].value
                self.shift(self.terms[p].line, -value * step.own.lower, fabs(value) * size)
        elif kind == Kind.SLACK_COLUMN or kind == Kind.ALIAS_COLUMN:
            return self.absorb_slack(step)
        elif kind == Kind.MERGED_ROW:
            return step.pivot != 0 and self.merge_row(step)
        elif kind == Kind.FREE_ROW:
            return step.own.lower == -INFINITY and step.own.upper == INFINITY
        elif kind == Kind.EMPTY_ROW:
            step.pivot = -1.0 if step.own.lower > 0 else 1.0
            self.note_conflict(step, max(step.own.lower, -step.own.upper), self.absorbed[line])
        elif kind == Kind.EMPTY_COLUMN:
            return self.settle_column(step)
        elif kind == Kind.ADDED_ROW:
            size = max(fabs(step.shared.lower), self.absorbed[step.partner])
            self.shift(line, step.pivot * step.shared.lower, fabs(step.pivot) * size)
        elif kind == Kind.MERGED_COLUMN:
            self.widen(step.partner, times(step.own, step.pivot))
        elif kind == Kind.EASING_COLUMN:
            return self.ease_cone(step)
        return True

    def note_conflict(self, step: Step, excess: float, size: float) -> None:
        """Remember a step whose bounds miss each other by more than rounding explains."""
        if self.conflict < 0 and excess > CONFLICT * size:
            if self.rounding < 0:
                self.rounding = rounding_level(self.problem)
            if excess > self.rounding:
                self.conflict = step - self.steps

    def shift(self, row: int, change: float, size: float) -> None:
        self.lower[row] = cancelling_sum(self.lower[row], change)
        self.upper[row] = cancelling_sum(self.upper[row], change)
        self.absorbed[row] = max(self.absorbed[row], size)

    def widen(self, line: int, extra: Range) -> None:
        self.lower[line] = cancelling_sum(self.lower[line], extra.lower)
        self.upper[line] = cancelling_sum(self.upper[line], extra.upper)

    def merge_row(self, step: Step) -> bool:
        target = step.partner
        given = solutions(step.own, 0.0, step.pivot)
        if given.lower == INFINITY or given.upper == -INFINITY:  # a tiny pivot overflowed
            return False
        step.gives_lower = given.lower > step.shared.lower
        step.gives_upper = given.upper < step.shared.upper
        if not (step.gives_lower or step.gives_upper):
            return True
        lower, upper = max(given.lower, step.shared.lower), min(given.upper, step.shared.upper)
        size = max(self.absorbed[target], self.absorbed[step.line] / fabs(step.pivot))
        self.absorbed[target] = size
        size += min(fabs(lower), fabs(upper))
        if upper - lower <= CLOSED * size:
            self.note_conflict(step, lower - upper, size)
            lower = upper = upper if step.gives_lower else lower
        self.lower[target], self.upper[target] = lower, upper
        return True

    def settle_column(self, step: Step) -> bool:
        """Minimise over one variable. `shared` gets the value, and `gives_*` the active bound."""
        if step.pivot > 0:
            best = -step.cost / step.pivot
        else:
            best = 0.0 if step.cost == 0 else -step.cost * INFINITY
        value = clip(best, step.own)
        step.shared = span(value, value)
        step.gives_lower, step.gives_upper = value > best, value < best
        return step.pivot >= 0 and fabs(value) < INFINITY

    def ease_cone(self, step: Step) -> bool:
        """Close the bounds at the end that the cone prefers, as for the t of |x| <= t <= limit."""
        way = -step.pivot * self.problem.cones.ease[step.partner - self.problem.boxes]
        bound = step.own.upper if way > 0 else step.own.lower
        if way == 0 or way * step.cost > 0 or fabs(bound) == INFINITY:
            return False
        self.lower[step.line] = self.upper[step.line] = bound
        return True

    def absorb_slack(self, step: Step) -> bool:
        """Substitute for the column in the cost, and move its bounds to the rest of its row."""
        row = step.partner
        equality = cython.declare(cython.bint, step.shared.lower == step.shared.upper)
        if step.pivot == 0 or not (equality or (step.cost == 0 and step.kind == Kind.SLACK_COLUMN)):
            return False
        price = step.cost / step.pivot
        for p in range(step.first, step.end):
            j, value = self.terms[p].line, self.terms[p].value
            if fabs(step.pivot) < WORN_PIVOT * fabs(value):
                return False
            self.cost[j] = cancelling_sum(self.cost[j], -price * value)
        size = fabs(step.pivot) * self.absorbed[step.line]
        self.absorbed[row] = max(self.absorbed[row], size, fabs(clip(0.0, step.shared)))
        self.widen(row, times(step.own, -step.pivot))
        return True

    def dot_terms(self, step: Step, values: Vec) -> float:
        total = 0.0
        for p in range(step.first, step.end):
            total += self.terms[p].value * values[self.terms[p].line]
        return total

    def undo_primal(self, x: Vec, unit: float) -> None:
        """Complete x from the columns that were kept. `unit` is 1 for a point, 0 for a ray."""
        for t in range(self.length - 1, -1, -1):
            step = cython.address(self.steps[t])
            j, kind = step.line, step.kind
            if kind == Kind.FIXED_COLUMN:
                x[j] = unit * step.own.lower
            elif kind == Kind.EMPTY_COLUMN:
                x[j] = unit * step.shared.lower
            elif kind == Kind.ALIAS_COLUMN:
                x[j] = (unit * step.shared.lower - self.dot_terms(step, x)) / step.pivot
            elif kind == Kind.SLACK_COLUMN:
                # A violation stays in the row, where a small pivot cannot magnify it.
                allowed = solutions(in_unit(step.shared, unit), self.dot_terms(step, x), step.pivot)
                x[j] = clip(clip(0.0, allowed), in_unit(step.own, unit))
            elif kind == Kind.YIELDING_ROW:
                allowed = solutions(in_unit(step.own, unit), self.dot_terms(step, x), step.pivot)
                x[step.partner] = clip(x[step.partner], allowed)
            elif kind == Kind.MERGED_COLUMN:
                allowed = solutions(in_unit(step.shared, unit), x[step.partner], -step.pivot)
                x[j] = clip(clip(0.0, allowed), in_unit(step.own, unit))
                rest = cancelling_sum(x[step.partner], -step.pivot * x[j])
                x[step.partner] = rest

    def fold_gradient(self, gradient: Vec) -> None:
        """Apply the chain rule to Px, so that each column holds its gradient when it went."""
        for t in range(self.length):
            step = cython.address(self.steps[t])
            if step.kind == Kind.ALIAS_COLUMN:
                term = self.terms[step.first]
                gradient[term.line] -= term.value / step.pivot * gradient[step.line]

    def undo_dual(self, w: Vec, gradient: Vec, unit: float, length: int) -> None:
        """Complete w, which is zero on the lines removed by the first `length` steps.

        Each step leaves the stationarity residual of the other columns as it was.
        """
        for t in range(length - 1, -1, -1):
            step = cython.address(self.steps[t])
            line, partner, kind = step.line, step.partner, step.kind
            slope = 0.0
            if unit != 0 and line < self.problem.n:
                slope = step.cost + gradient[line]
            if kind == Kind.FIXED_COLUMN:
                w[line] = -slope - self.dot_terms(step, w)
            elif kind == Kind.SLACK_COLUMN or kind == Kind.ALIAS_COLUMN:
                w[line] = -step.pivot * w[partner]
                w[partner] = cancelling_sum(w[partner], -slope / step.pivot)
            elif kind == Kind.MERGED_ROW:
                if step.gives_upper if w[partner] > 0 else step.gives_lower:
                    w[line], w[partner] = w[partner] / step.pivot, 0.0
            elif kind == Kind.ADDED_ROW:
                w[partner] = cancelling_sum(w[partner], step.pivot * w[line])
            elif kind == Kind.EMPTY_COLUMN:
                w[line] = -slope if step.gives_lower or step.gives_upper else 0.0
            elif kind == Kind.MERGED_COLUMN:
                w[line] = step.pivot * w[partner]
            elif kind == Kind.FORCING_ROW:
                self.undo_forcing(step, w)

    def undo_forcing(self, step: Step, w: Vec) -> None:
        """Take the least multiplier that gives those of the row's variables their right signs."""
        side, least = step.pivot, 0.0
        for p in range(step.first, step.end):
            least = max(side * w[self.terms[p].line] / self.terms[p].value, least)
        w[step.line] = side * least
        for p in range(step.first, step.end):
            j = self.terms[p].line
            w[j] = cancelling_sum(w[j], -self.terms[p].value * side * least)

    def redo(self, x: Vec, w: Vec) -> None:
        """Carry a guess forward in place."""
        for t in range(self.length):
            step = cython.address(self.steps[t])
            if step.kind == Kind.MERGED_ROW:
                w[step.partner] += step.pivot * w[step.line]
            elif step.kind == Kind.MERGED_COLUMN:
                x[step.partner] += step.pivot * x[step.line]
            elif step.kind == Kind.SLACK_COLUMN or step.kind == Kind.ALIAS_COLUMN:
                w[step.partner] = -w[step.line] / step.pivot

    def explain_conflict(self, w: Vec, scratch: Vec) -> None:
        """Set w to multipliers that show the conflict; scratch is as long as w."""
        step = cython.address(self.steps[self.conflict])
        fill(w, 0.0)
        if step.kind == Kind.MERGED_ROW:  # push on both of the crossed bounds
            fill(scratch, 0.0)
            w[step.partner], scratch[step.partner] = 1.0, -1.0
            self.undo_dual(w, w, 0.0, self.conflict + 1)
            self.undo_dual(scratch, scratch, 0.0, self.conflict + 1)
            for i in range(w.shape[0]):
                w[i] = cancelling_sum(w[i], scratch[i])
        else:
            w[step.line] = step.pivot
            for p in range(step.first, step.end):
                w[self.terms[p].line] = -step.pivot * self.terms[p].value
            self.undo_dual(w, w, 0.0, self.conflict)


def span(lower: float, upper: float) -> Range:
    bounds = cython.declare(Range)
    bounds.lower, bounds.upper = lower, upper
    return bounds


def times(bounds: Range, factor: float) -> Range:
    """The image of a range under a nonzero factor."""
    if factor > 0:
        return span(factor * bounds.lower, factor * bounds.upper)
    return span(factor * bounds.upper, factor * bounds.lower)


def solutions(bounds: Range, rest: float, factor: float) -> Range:
    """The x for which factor * x + rest is within the bounds."""
    low, high = (bounds.lower - rest) / factor, (bounds.upper - rest) / factor
    return span(low, high) if factor > 0 else span(high, low)


def in_unit(bounds: Range, unit: float) -> Range:
    """The bounds themselves for a unit of 1, and their recession cone for 0."""
    lower = bounds.lower * unit if bounds.lower > -INFINITY else -INFINITY
    return span(lower, bounds.upper * unit if bounds.upper < INFINITY else INFINITY)


def clip(value: float, bounds: Range) -> float:
    return min(max(value, bounds.lower), bounds.upper)
