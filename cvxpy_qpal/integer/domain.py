"""The bounds on the variables at a node, and those that the rows imply from them.

Side 2j is the lower bound of variable j, and side 2j + 1 the upper.
"""

import cython
from cython.cimports.cvxpy_qpal.integer.domain import Undo
from cython.cimports.cvxpy_qpal.integer.stores import enlarged
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, clone, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.libc.stdlib import free

# A row holds within this share of its terms, and that of the least step that an integer makes in
# it. With a continuous variable, it is that of the terms: the engines forgive as much.
ROUNDING = cython.declare(cython.double, 1e-14)
OF_A_STEP = cython.declare(cython.double, 1e-9)
WORTHWHILE = cython.declare(cython.double, 0.05)  # the least gain on a continuous variable's range
PASSES = cython.declare(cython.double, 20.0)  # over all rows, after which propagation gives up


class Domain:
    """The first `changes` of `trail` can be undone. `queue` holds the rows to visit, in a ring."""

    trail: cython.pointer[Undo]
    changes: int
    capacity: int
    head: int
    waiting: int
    work: float

    def __init__(self, At: Csc, l: Vec, u: Vec, lower: Vec, upper: Vec, whole: Ints) -> None:
        self.At, self.l, self.u, self.whole = At, l, u, whole
        self.A, self.lower, self.upper = self.At.transpose(), clone(lower), clone(upper)
        m = self.At.ncols
        self.queue, self.queued, self.step = indices(m), indices(m), vector(m)
        for i in range(m):
            self.wake(i)
            self.step[i] = 1.0
            for p in range(self.At.start[i], self.At.start[i + 1]):
                self.step[i] = min(
                    fabs(self.At.value[p]) * self.whole[self.At.row[p]], self.step[i]
                )

    def __dealloc__(self) -> None:
        free(self.trail)

    def tighten(self, side: int, bound: float) -> int:
        """Return 0 if no value is left. A weaker bound changes nothing."""
        j, sign = side // 2, 1.0 if side & 1 else -1.0
        own = cython.address(self.upper[j]) if side & 1 else cython.address(self.lower[j])
        if not sign * bound < sign * own[0]:
            return 1
        if self.changes == self.capacity:
            size = (2 * self.capacity + 256) * cython.sizeof(Undo)
            self.trail = cython.cast(cython.pointer[Undo], enlarged(self.trail, size))
            self.capacity = 2 * self.capacity + 256
        self.trail[self.changes].side, self.trail[self.changes].bound = side, own[0]
        self.changes += 1
        own[0] = bound
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i = self.A.row[p]
            if fabs(self.u[i] if sign * self.A.value[p] < 0 else self.l[i]) < INFINITY:
                self.wake(i)
        return self.lower[j] <= self.upper[j]

    def undo(self, changes: int) -> None:
        """Go back to when there were so many changes."""
        while self.changes > changes:
            self.changes -= 1
            side, bound = self.trail[self.changes].side, self.trail[self.changes].bound
            if side & 1:
                self.upper[side // 2] = bound
            else:
                self.lower[side // 2] = bound

    def wake(self, i: int) -> None:
        if not self.queued[i]:
            self.queued[i] = 1
            self.queue[(self.head + self.waiting) % self.At.ncols] = i
            self.waiting += 1

    def propagate(self) -> int:
        """Visit the rows that a change may bear on. Return 0 if one of them cannot hold."""
        holds, most = 1, self.work + PASSES * self.At.nnz + 1e3
        while self.waiting:
            i = self.queue[self.head]
            self.head, self.waiting = (self.head + 1) % self.At.ncols, self.waiting - 1
            self.queued[i] = 0
            if holds and self.work < most:
                self.work += 4 + self.At.start[i + 1] - self.At.start[i]
                holds = self.visit(i, 1.0, self.u[i]) and self.visit(i, -1.0, -self.l[i])
        return holds

    def visit(self, i: int, sign: float, limit: float) -> int:
        """For the row times `sign`, which is at most `limit`."""
        if limit == INFINITY:
            return 1
        slack, terms, widest, endless = limit, fabs(limit), 0.0, -1
        for p in range(self.At.start[i], self.At.start[i + 1]):
            j, entry = self.At.row[p], sign * self.At.value[p]
            least = entry * (self.lower[j] if entry > 0 else self.upper[j])
            widest = max(fabs(entry) * (self.upper[j] - self.lower[j]), widest)
            if least > -INFINITY:
                slack -= least
                terms += fabs(least)
            elif endless >= 0:
                return 1
            else:
                endless = p
        slack += ROUNDING * terms + OF_A_STEP * (self.step[i] or min(terms, 100.0))
        if endless >= 0:
            return self.deduce(self.At.row[endless], sign * self.At.value[endless], slack)
        if slack < 0 or widest <= slack:
            return slack >= 0
        for p in range(self.At.start[i], self.At.start[i + 1]):
            j, entry = self.At.row[p], sign * self.At.value[p]
            if fabs(entry) * (self.upper[j] - self.lower[j]) > slack:
                least = entry * (self.lower[j] if entry > 0 else self.upper[j])
                if not self.deduce(j, entry, least + slack):
                    return 0
        return 1

    def deduce(self, j: int, entry: float, most: float) -> int:
        """From entry x[j] <= most. Only an integer can find its range empty here."""
        sign, bound = 1.0 if entry > 0 else -1.0, most / fabs(entry)
        old = self.upper[j] if entry > 0 else -self.lower[j]
        other = self.lower[j] if entry > 0 else -self.upper[j]
        if self.whole[j]:
            bound = floor(bound)
        else:
            bound = max(bound, other)
            width = old - other if other > -INFINITY else fabs(bound)
            if old < INFINITY and old - bound <= WORTHWHILE * width:
                return 1
        return self.tighten(2 * j + (entry > 0), sign * bound)
