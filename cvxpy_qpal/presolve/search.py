"""The rules that find rows and columns to remove, and write their steps on a tape.

The *lasting* rules depend on the pattern, on which bounds are equal or absent, and on a few signs,
so their tape can be replayed on new data. The *thorough* ones use all values, and may change A.
The rows of cones stay, and tell nothing of their variables, though those can be substituted.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import fill, indices, vector
from cython.cimports.cvxpy_qpal.presolve.graph import cancelling_sum, new_graph
from cython.cimports.cvxpy_qpal.presolve.hashing import new_table
from cython.cimports.cvxpy_qpal.presolve.search import Activity, Extreme, Shape
from cython.cimports.cvxpy_qpal.presolve.tape import (
    Kind,
    Range,
    Tape,
    clip,
    solutions,
    span,
)
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdlib import calloc, free

# An activity meets a bound if they differ by this fraction of their terms.
TOUCHING = cython.declare(cython.double, 1e-14)
# The least pivot beside the rest of its row, when it is alone in its column and when it is not.
SLACK_PIVOT = cython.declare(cython.double, 1e-3)
PIVOT = cython.declare(cython.double, 1e-2)
# The most by which a substitution, or a chain of them, may magnify a variable's error.
GROWTH = cython.declare(cython.double, 1e3)
# A forcing row divides by its entries, so their range bounds the size of its multiplier.
FORCING_RANGE = cython.declare(cython.double, 1e6)
# A bound beyond this may stand for none, and would swamp the other terms of an activity.
REMOTE = cython.declare(cython.double, 1e7)
# Substitution joins rows, and a chain of them would otherwise end as one dense row.
LONG_ROW = cython.declare(cython.int, 100)
# The search may visit each entry and line this often, on average.
VISITS = cython.declare(cython.int, 40)
# Further rounds of the costlier rules change the work on the Netlib problems by under 1%.
ROUNDS = cython.declare(cython.int, 2)
LONG_TWIN = cython.declare(cython.int, 40)  # longer lines are data, and seldom parallel
PROBES = cython.declare(cython.int, 8)


class Search:
    """`run` fills `tape`, and leaves the rest of A in `graph`.

    `lasting` stays true for as long as no thorough rule has been used.
    """

    def __init__(self, problem: Problem, thorough: bool) -> None:
        self.problem, self.thorough, self.lasting = problem, thorough, True
        P, At = self.problem.P, self.problem.At
        self.graph, self.tape = new_graph(At), Tape(problem)
        self.n, self.boxes, self.lines = At.nrows, self.problem.boxes, At.nrows + At.ncols
        self.effort = VISITS * (cython.cast(cython.longlong, At.nnz) + self.lines)
        self.queue, self.queued = indices(self.lines), indices(self.lines)
        self.hashes, self.table = indices(self.lines), new_table(self.lines if thorough else 0)
        self.head = self.waiting = 0
        memory = calloc(At.ncols + 1, cython.sizeof(Activity))
        if not memory:
            raise MemoryError("no memory for presolve")
        self.activities = cython.cast(cython.pointer[Activity], memory)
        self.shape, self.growth = indices(self.n), vector(self.n)
        fill(self.growth, 1.0)
        for j in range(self.n):
            first, end = P.start[j], P.start[j + 1]
            if end > first:
                alone = cython.declare(cython.bint, end == first + 1 and P.row[first] == j)
                self.shape[j] = Shape.SEPARABLE if alone else Shape.COUPLED

    def __dealloc__(self) -> None:
        free(self.activities)

    def run(self) -> int:
        for line in range(self.lines):
            self.push(line)
        self.drain()
        for _round in range(ROUNDS if self.thorough else 0):
            before = self.tape.length
            self.merge_parallel_lines()
            self.drain()
            for column in range(self.n):
                if self.shape[column] == Shape.LINEAR and self.graph.count[column] > 1:
                    self.substitute_if_free(column)
            self.drain()
            if 50 * (self.tape.length - before) <= self.lines:
                break
        return 0

    def drain(self) -> int:
        """Examine each line whose surroundings have changed, until none is left."""
        while self.waiting and self.tape.conflict < 0:
            line = self.queue[self.head]
            self.head = self.head + 1 if self.head + 1 < self.lines else 0
            self.waiting -= 1
            self.queued[line] = False
            if self.graph.count[line] < 0:
                continue
            if line < self.n:
                self.examine_column(line)
            elif line < self.boxes:
                self.examine_row(line)
        return 0

    def push(self, line: int) -> None:
        """Queue a line whose surroundings have changed, and forget what was known of it."""
        self.hashes[line] = 0
        if line >= self.n:
            self.activities[line - self.n].current = False
        if not self.queued[line]:
            place = self.head + self.waiting
            self.queue[place if place < self.lines else place - self.lines] = line
            self.queued[line] = True
            self.waiting += 1

    def push_crossing(self, line: int) -> None:
        """Queue a line and, effort allowing, all that cross it."""
        self.push(line)
        link = self.graph.first[line] if self.affords(line) else 0
        while link:
            self.push(self.graph.other[link])
            link = self.graph.following[link]

    def remove(self, line: int) -> None:
        self.push_crossing(line)
        self.graph.remove(line)

    def affords(self, line: int) -> bool:
        """Charge for a pass over a line. The limit keeps the time linear despite dense lines."""
        self.effort -= self.graph.count[line]
        return self.effort > 0

    def is_equality(self, line: int) -> bool:
        return self.tape.lower[line] == self.tape.upper[line] and line < self.boxes

    def bounds(self, line: int) -> Range:
        return span(self.tape.lower[line], self.tape.upper[line])

    def set_bounds(self, line: int, lower: float, upper: float) -> None:
        """Change bounds in a way that keeps an optimum and its multipliers, so needs no step."""
        if lower != self.tape.lower[line] or upper != self.tape.upper[line]:
            self.tape.lower[line], self.tape.upper[line] = lower, upper
            self.lasting = False

    def take(self, kind: Kind, line: int, partner: int, pivot: float, entry: int) -> bool:
        """Record and apply a step that removes a line and needs no copy of it."""
        step = self.tape.append(kind, line, partner, pivot, entry)
        if not self.tape.apply(step):
            self.tape.length -= 1
            return False
        self.remove(line)
        if kind == Kind.MERGED_COLUMN or (
            kind == Kind.MERGED_ROW and (step.gives_lower or step.gives_upper)
        ):
            self.push_crossing(partner)
        return True

    # Rows

    def examine_row(self, row: int) -> int:
        count, link = self.graph.count[row], self.graph.first[row]
        if self.tape.lower[row] == -INFINITY and self.tape.upper[row] == INFINITY:
            return self.take(Kind.FREE_ROW, row, -1, 0.0, 0)
        if count == 0:
            return self.take(Kind.EMPTY_ROW, row, -1, 0.0, 0)
        if count == 1:
            column, entry = self.graph.other[link], link >> 1
            return self.take(Kind.MERGED_ROW, row, column, self.graph.value[entry], entry)
        if count == 2 and self.is_equality(row) and self.split_doubleton(row):
            return 1
        return self.compare_with_activity(row) if self.thorough and self.effort > 0 else 0

    def activity(self, row: int) -> Activity:
        """The range of a row over the bounds of its variables. Valid only while effort lasts."""
        found = cython.address(self.activities[row - self.n])
        if found.current:
            return found
        ends = cython.declare(Extreme[2])
        for end in range(2):
            ends[end].total, ends[end].terms, ends[end].unbounded = 0.0, 0.0, 0
        smallest, largest = INFINITY, 0.0
        link = self.graph.first[row]
        while link:
            own, value = self.bounds(self.graph.other[link]), self.graph.value[link >> 1]
            smallest, largest = min(fabs(value), smallest), max(fabs(value), largest)
            rising = cython.cast(cython.int, value > 0)  # an index, since a branch would be a guess
            add_term(cython.address(ends[1 - rising]), value, own.lower)
            add_term(cython.address(ends[rising]), value, own.upper)
            link = self.graph.following[link]
        self.affords(row)
        found.least, found.most, found.smallest, found.largest = ends[0], ends[1], smallest, largest
        found.current = True
        return found

    def compare_with_activity(self, row: int) -> int:
        """Drop the sides that the row cannot reach, and fix its variables if it only just can."""
        found, own = self.activity(row), self.bounds(row)
        least = -INFINITY if found.least.unbounded else found.least.total
        most = INFINITY if found.most.unbounded else found.most.total
        low_size = found.least.terms + self.tape.absorbed[row]
        high_size = found.most.terms + self.tape.absorbed[row]
        if found.smallest * FORCING_RANGE > found.largest:
            if least >= own.upper - TOUCHING * low_size:
                return self.force(row, 1.0, least - own.upper, low_size)
            if most <= own.lower + TOUCHING * high_size:
                return self.force(row, -1.0, own.lower - most, high_size)
        lower = -INFINITY if least >= own.lower - TOUCHING * low_size else own.lower
        upper = INFINITY if most <= own.upper + TOUCHING * high_size else own.upper
        if own.lower < own.upper and (lower < own.lower or upper > own.upper):
            self.set_bounds(row, lower, upper)
            self.push_crossing(row)
        return 0

    def force(self, row: int, side: float, excess: float, size: float) -> int:
        step = self.tape.append(Kind.FORCING_ROW, row, -1, side, 0)
        self.tape.copy_terms(self.graph, row, -1)
        self.tape.note_conflict(step, excess, size)
        self.lasting = False
        self.remove(row)
        for p in range(step.first, step.end):
            term = self.tape.terms[p]
            own = self.bounds(term.line)
            self.fix(term.line, own.lower if side * term.value > 0 else own.upper)
        return 1

    def split_doubleton(self, row: int) -> int:
        """Use an equality between two variables to remove the one that is cheaper to remove."""
        link = self.graph.first[row]
        other = self.graph.following[link]
        cost, other_cost = self.substitution_cost(link, other), self.substitution_cost(other, link)
        if min(cost, other_cost) == INFINITY:
            return 0
        if other_cost < cost:
            link, other = other, link
        column, kept = self.graph.other[link], self.graph.other[other]
        pivot = self.graph.value[link >> 1]
        growth = self.growth[column] * fabs(self.graph.value[other >> 1] / pivot)
        self.growth[kept] = max(self.growth[kept], growth)
        self.isolate(column, row, pivot)
        return self.absorb(column)

    def substitution_cost(self, link: int, other_link: int) -> float:
        column = self.graph.other[link]
        count = self.graph.count[column]
        slope = fabs(self.graph.value[other_link >> 1] / self.graph.value[link >> 1])
        if 0 < slope * GROWTH < 1 and self.is_copy_for_a_square(column):
            return 0.0
        if not (slope * GROWTH >= 1 and slope * self.growth[column] <= GROWTH):
            return INFINITY
        if self.is_equality(column) or self.is_equality(self.graph.other[other_link]):
            return INFINITY
        if count > 1 and not (self.thorough and self.effort > 0 and self.graph.room > 0):
            return INFINITY
        return 0.0 if count == 1 else count * max(slope, 1.0)

    def is_copy_for_a_square(self, column: int) -> bool:
        """CVXPY squares a copy of a norm, which must go for `Squaring` to see the QP."""
        if not self.problem.has_cones or self.shape[column] != Shape.SEPARABLE:
            return False
        own = self.bounds(column)
        return self.graph.count[column] == 1 and own.lower == -INFINITY and own.upper == INFINITY

    def isolate(self, column: int, row: int, pivot: float) -> int:
        """Add multiples of an equality to the other rows, until a column is in no other."""
        link = self.graph.first[column]
        while link:
            other, factor = self.graph.other[link], -self.graph.value[link >> 1] / pivot
            link = self.graph.following[link]
            if other != row:
                self.lasting = False
                self.tape.apply(self.tape.append(Kind.ADDED_ROW, other, row, factor, 0))
                self.graph.add_row(other, factor, row, column)
                self.affords(other)
                self.push(other)
        return 0

    # Columns

    def examine_column(self, column: int) -> int:
        count = self.graph.count[column]
        if self.is_equality(column):
            return self.fix(column, self.tape.lower[column])
        if self.shape[column] == Shape.COUPLED:
            return 0
        if count == 0:
            return self.settle(column)
        if self.thorough and self.affords(column) and self.follow_cost(column):
            return 1
        if count == 1 and self.shape[column] == Shape.LINEAR:
            return self.examine_singleton(column)
        return 0

    def fix(self, column: int, value: float) -> bool:
        self.set_bounds(column, value, value)
        step = self.tape.append(Kind.FIXED_COLUMN, column, -1, 0.0, 0)
        self.tape.copy_terms(self.graph, column, -1)
        self.tape.apply(step)
        self.remove(column)
        return True

    def settle(self, column: int) -> int:
        """Remove an empty column, unless it is a ray, which is left for an engine to prove."""
        if self.shape[column] == Shape.LINEAR:
            return self.take(Kind.EMPTY_COLUMN, column, -1, 0.0, 0)
        p = self.problem.P.start[column]
        return self.take(Kind.EMPTY_COLUMN, column, -1, self.problem.P.value[p], p + 1)

    def follow_cost(self, column: int) -> bool:
        """Send a variable to a bound, if neither its cost nor any row objects."""
        may_fall = cython.declare(cython.bint, True)
        may_rise = cython.declare(cython.bint, True)
        link = self.graph.first[column]
        while link and (may_fall or may_rise):
            row, value = self.bounds(self.graph.other[link]), self.graph.value[link >> 1]
            if value == 0:
                return False
            if row.lower > -INFINITY:
                may_fall, may_rise = may_fall and value < 0, may_rise and value > 0
            if row.upper < INFINITY:
                may_fall, may_rise = may_fall and value > 0, may_rise and value < 0
            link = self.graph.following[link]
        if not (may_fall or may_rise) or (may_fall and may_rise):  # free rows are about to go
            return False
        bound = self.tape.lower[column] if may_fall else self.tape.upper[column]
        slope = self.tape.cost[column]
        if self.shape[column] == Shape.SEPARABLE:
            slope += self.problem.P.value[self.problem.P.start[column]] * bound
        elif slope == 0 and fabs(bound) == INFINITY:
            return self.yield_rows(column)
        if not fabs(bound) < (REMOTE if slope == 0 else INFINITY):
            return False
        return (slope >= 0 if may_fall else slope <= 0) and self.fix(column, bound)

    def yield_rows(self, column: int) -> bool:
        """Remove a costless variable that can go far enough to satisfy all its rows, and them."""
        while self.graph.first[column]:
            link = self.graph.first[column]
            row, pivot = self.graph.other[link], self.graph.value[link >> 1]
            step = self.tape.append(Kind.YIELDING_ROW, row, column, pivot, 0)
            self.tape.copy_terms(self.graph, row, column)
            self.tape.apply(step)
            self.remove(row)
        return self.fix(column, clip(0.0, self.bounds(column)))

    def examine_singleton(self, column: int) -> int:
        """A linear variable in one row is that row's slack, if it is costless or the row tight."""
        link = self.graph.first[column]
        row, pivot = self.graph.other[link], self.graph.value[link >> 1]
        if row >= self.boxes:
            return self.ease_cone(column, row)
        cost = self.tape.cost[column]
        tight = cython.declare(cython.bint, cost == 0 or self.is_equality(row))
        if not (tight or self.thorough) or pivot == 0 or self.effort <= 0:
            return 0
        if fabs(pivot) < SLACK_PIVOT * self.activity(row).largest:
            return 0
        if not tight:  # it is, if nothing else stops the variable
            needed = self.needed_bounds(column)
            bound = needed.lower if cost > 0 else needed.upper
            side = self.tape.lower[row] if cost * pivot > 0 else self.tape.upper[row]
            if fabs(bound) < INFINITY or fabs(side) == INFINITY:
                return 0
            self.set_bounds(column, needed.lower, needed.upper)
            self.set_bounds(row, side, side)
        return self.absorb(column)

    def ease_cone(self, column: int, row: int) -> int:
        entry = self.graph.first[column] >> 1
        step = self.tape.append(Kind.EASING_COLUMN, column, row, self.graph.value[entry], entry)
        if self.tape.apply(step):
            return self.fix(column, self.tape.lower[column])
        self.tape.length -= 1
        return 0

    def absorb(self, column: int) -> int:
        """Remove a column that is in one row only."""
        link = self.graph.first[column]
        row, entry = self.graph.other[link], link >> 1
        kind = Kind.SLACK_COLUMN if self.shape[column] == Shape.LINEAR else Kind.ALIAS_COLUMN
        step = self.tape.append(kind, column, row, self.graph.value[entry], entry)
        self.tape.copy_terms(self.graph, row, column)
        self.tape.apply(step)
        if kind == Kind.ALIAS_COLUMN:
            self.shape[self.tape.terms[step.first].line] = Shape.COUPLED
        self.graph.remove(column)
        self.push_crossing(row)
        return 1

    def needed_bounds(self, column: int) -> Range:
        """A variable's bounds, without those that one of its rows implies."""
        own = needed = self.bounds(column)
        link = self.graph.first[column] if self.affords(column) else 0
        while link and (needed.lower > -INFINITY or needed.upper < INFINITY):
            row, value = self.graph.other[link], self.graph.value[link >> 1]
            link = self.graph.following[link]
            if row >= self.boxes:
                continue
            found = self.activity(row)
            if fabs(value) <= SLACK_PIVOT * found.largest:
                continue
            least = without(found.least, value, own.lower if value > 0 else own.upper)
            most = without(found.most, value, own.upper if value > 0 else own.lower)
            low = cancelling_sum(self.tape.lower[row], -most) if most < INFINITY else -INFINITY
            high = cancelling_sum(self.tape.upper[row], -least) if least < INFINITY else INFINITY
            implied = solutions(span(low, high), 0.0, value)
            needed.lower = -INFINITY if implied.lower >= own.lower else needed.lower
            needed.upper = INFINITY if implied.upper <= own.upper else needed.upper
        return needed

    def can_pivot(self, column: int, row: int) -> bool:
        """Whether a row is an equality that can replace a column without making A denser."""
        count = cython.declare(cython.longlong, self.graph.count[column])
        length = self.graph.count[row]
        if (count - 2) * (length - 2) > 2 or (count - 1) * (length - 1) > self.graph.room:
            return False
        return self.is_equality(row)

    def substitute_if_free(self, column: int) -> int:
        """Solve an equality for a variable that needs no bounds."""
        best, shortest = 0, self.lines
        link = self.graph.first[column] if self.affords(column) else 0
        while link:
            row, size = self.graph.other[link], fabs(self.graph.value[link >> 1])
            if self.graph.count[row] > LONG_ROW:
                return 0
            if self.graph.count[row] < shortest and self.can_pivot(column, row):
                if size > PIVOT * self.activity(row).largest:
                    best, shortest = link, self.graph.count[row]
            link = self.graph.following[link]
        if not best:
            return 0
        needed, pivot = self.needed_bounds(column), self.graph.value[best >> 1]
        if needed.lower > -INFINITY or needed.upper < INFINITY:
            return 0
        if fabs(pivot) * GROWTH < self.graph.largest(column):
            return 0
        row = self.graph.other[best]
        self.set_bounds(column, -INFINITY, INFINITY)
        self.isolate(column, row, pivot)
        self.absorb(column)
        return self.examine_row(row)

    # Parallel rows and columns

    def merge_parallel_lines(self) -> int:
        table, hashes, slots = self.table, self.hashes, self.table.shape[0]
        for slot in range(slots):
            table[slot] = 0
        # Rows that presolve has not touched were compared before it began.
        for line in range(self.boxes if self.tape.length else self.n):
            if not 1 <= self.graph.count[line] <= LONG_TWIN:
                continue
            if line < self.n and self.shape[line] != Shape.LINEAR:
                continue
            code = hashes[line] = hashes[line] or self.graph.fingerprint(line)
            for probe in range(PROBES):
                slot = (cython.cast(cython.long, code) + probe) & (slots - 1)
                model = table[slot] - 1
                if model < 0 or self.graph.count[model] < 0:
                    table[slot] = line + 1
                    break
                if hashes[model] == code and self.merge_lines(line, model):
                    break
        return 0

    def merge_lines(self, line: int, model: int) -> bool:
        """Remove a line if it is a multiple of another, and say whether it went."""
        factor = self.graph.ratio(line, model)
        if not 1 / GROWTH <= fabs(factor) <= GROWTH:
            return False
        if line >= self.n:
            self.lasting = False
            return self.take(Kind.MERGED_ROW, line, model, factor, 0)
        if cancelling_sum(self.tape.cost[line], -factor * self.tape.cost[model]) == 0:
            self.lasting = False
            return self.take(Kind.MERGED_COLUMN, line, model, factor, 0)
        if self.fix_if_dearer(line, model, factor):
            return True
        self.fix_if_dearer(model, line, 1 / factor)
        return False

    def fix_if_dearer(self, column: int, rival: int, factor: float) -> bool:
        """Fix a column that is `factor` times a rival, if that can do all its work for less."""
        extra = self.tape.cost[column] - factor * self.tape.cost[rival]
        bound = self.tape.lower[column] if extra > 0 else self.tape.upper[column]
        limit = self.tape.upper[rival] if extra * factor > 0 else self.tape.lower[rival]
        return fabs(limit) == INFINITY and fabs(bound) < INFINITY and self.fix(column, bound)


def add_term(extreme: Extreme, value: float, bound: float) -> None:
    """Add a term to one end of an activity."""
    if fabs(bound) < REMOTE:
        extreme.total += value * bound
        extreme.terms += fabs(value * bound)
    else:
        extreme.unbounded += 1


def without(extreme: Extreme, value: float, bound: float) -> float:
    """One end of an activity, less one of its terms; +inf at either end if it is unbounded."""
    if fabs(bound) < REMOTE:
        return INFINITY if extreme.unbounded else extreme.total - value * bound
    return INFINITY if extreme.unbounded > 1 else extreme.total
