"""Searches along the projected arc w(alpha) = P[w + alpha d], for a direction d on the face.

Split the step into the multipliers that still move and those stopped at an end of their interval.
Its image under R J' is then alpha h + u, and the dual changes by

    alpha gh + gu + (alpha^2 hh + 2 alpha hu + uu) / 2,

where hh, hu and uu are weighted inner products, and gh and gu those with the gradient. Passing a
breakpoint, either way, changes h and u by the image of one row of J: a sparse forward solve.
These are the paper's Algorithms 2.4 and 2.7, and with the structured R also 2.5 and 2.8.
"""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, fill, indices, to_numpy, vector
from cython.cimports.cvxpy_qpal.solvers.dqp.dual import Dual
from cython.cimports.libc.math import INFINITY

SUFFICIENT = cython.declare(cython.double, 0.1)  # eta of (2.7); below 1/2, a minimiser passes
REDUCTION = cython.declare(cython.double, 0.5)  # beta: a few halvings span many breakpoints
# The recurrences start afresh when the curvature has lost this many digits to cancellation.
CANCELLED = cython.declare(cython.double, 1e-8)
# A Cauchy step is of length about 1. One this long follows a direction of infinite descent.
ENDLESS = cython.declare(cython.double, 1e14)
# Backtracking starts at this multiple of the minimiser without bounds, where a parabola gains
# nothing.
BEYOND = cython.declare(cython.double, 2.0)
# A full face still admits n / ADMITTED_PART constraints, so that it can be exchanged in a few
# steps.
ADMITTED_PART = cython.declare(cython.int, 8)


class Heap:
    """Items by least key: `add` them all, `arrange`, then `pop` as many as are needed."""

    def __init__(self, size: int) -> None:
        self.item, self.key, self.count = indices(size), vector(size), 0

    def add(self, item: int, key: float) -> None:
        self.item[self.count], self.key[self.count] = item, key
        self.count += 1

    def arrange(self) -> None:
        for place in range(self.count // 2 - 1, -1, -1):
            self.sink(place)

    def pop(self) -> int:
        least = self.item[0]
        self.count -= 1
        self.item[0], self.key[0] = self.item[self.count], self.key[self.count]
        self.sink(0)
        return least

    def sink(self, place: int) -> None:
        item, key = self.item[place], self.key[place]
        while 2 * place + 1 < self.count:
            child = 2 * place + 1
            if child + 1 < self.count and self.key[child + 1] < self.key[child]:
                child += 1
            if not self.key[child] < key:
                break
            self.item[place], self.key[place] = self.item[child], self.key[child]
            place = child
        self.item[place], self.key[place] = item, key


class Arc:
    """`when[i]` is the breakpoint of multiplier i."""

    def __init__(self, dual: Dual, exact: bool) -> None:
        self.dual, self.exact = dual, exact
        self.inverse = self.dual.inverse
        size = self.dual.size
        self.heap = Heap(size)
        self.when, self.step = vector(size), vector(size)
        self.h, self.u = vector(self.inverse.size), vector(self.inverse.size)

    def admit(self) -> None:
        """Put the waiting multipliers on the face, the most violated first.

        More than n constraints are dependent, and would only be taken off again one by one.
        """
        room = max(self.dual.n - self.dual.count, 1 + self.dual.n // ADMITTED_PART)
        if self.dual.waiting > room:
            self.heap.count = 0
            for k in range(self.dual.waiting):
                i = self.dual.queue[k]
                self.heap.add(i, -(self.dual.gradient[i] ** 2) / self.dual.scale[i])
            self.heap.arrange()
            for k in range(room):
                self.dual.queue[k] = self.heap.pop()
        for k in range(min(room, self.dual.waiting)):
            self.dual.face[self.dual.count] = self.dual.queue[k]
            self.dual.count += 1
        self.dual.face_error = max(self.dual.face_error, self.dual.waiting_error)
        self.dual.measure_face()

    def cauchy(self) -> float:
        """Search along the scaled negative gradient."""
        for k in range(self.dual.count):
            i = self.dual.face[k]
            self.step[i] = -self.dual.gradient[i] / self.dual.scale[i]
        return self.search(self.step, ENDLESS)

    def search(self, direction: Vec, longest: float) -> float:
        """Choose an alpha of at most `longest`, for `advance` or `change` to use."""
        self.direction = direction
        for k in range(self.dual.count):
            i = self.dual.face[k]
            end = self.dual.high[i] if direction[i] > 0 else self.dual.low[i]
            self.when[i] = (end - self.dual.w[i]) / direction[i] if direction[i] != 0 else INFINITY
        self.work = 6.0 * self.dual.count
        self.restart(0.0)
        alpha = self.minimise(longest) if self.exact else self.backtrack(longest)
        self.dual.watch.spend(self.work)
        return alpha

    def minimise(self, longest: float) -> float:
        """The first local minimiser, found by walking from breakpoint to breakpoint."""
        self.heap.count = 0
        for k in range(self.dual.count):
            i = self.dual.face[k]
            if 0 < self.when[i] < longest:
                self.heap.add(i, self.when[i])
        self.heap.arrange()
        alpha = 0.0
        while self.gh + self.hu + alpha * self.hh < 0:
            end = self.heap.key[0] if self.heap.count else longest
            if self.gh + self.hu + end * self.hh > 0:
                return min(max(-(self.gh + self.hu) / self.hh, alpha), end)
            alpha = end
            if not self.heap.count or self.dual.watch.spend(self.work):
                break
            self.work = 0.0
            while self.heap.count and self.heap.key[0] == alpha:
                self.transfer(self.heap.pop(), 1.0)
            if self.hh < CANCELLED * self.peak:
                self.restart(alpha)
        return alpha

    def backtrack(self, longest: float) -> float:
        """The first of a falling series of lengths that gives a sufficient decrease.

        The series ends at the best point of the first segment, so that a bound in the way is met.
        """
        if not self.gh < 0:
            return 0.0
        straight = -self.gh / self.hh if self.gh + longest * self.hh > 0 else longest
        alpha, shortest = min(longest, BEYOND * straight), straight
        self.heap.count = 0
        for k in range(self.dual.count):
            i = self.dual.face[k]
            if 0 < self.when[i] <= alpha:
                shortest = min(self.when[i], shortest)
                self.heap.add(i, -self.when[i])
        self.heap.arrange()
        self.restart(alpha)
        stopped = self.uu
        while alpha > shortest and self.change(alpha) > SUFFICIENT * (alpha * self.gh + self.gu):
            alpha = max(REDUCTION * alpha, shortest)
            while self.heap.count and -self.heap.key[0] > alpha:
                self.transfer(self.heap.pop(), -1.0)
            if self.uu < CANCELLED * stopped:
                self.restart(alpha)
                stopped = self.uu
        return alpha

    def restart(self, alpha: float) -> None:
        """Compute h, u and their products for the segment that starts at or holds alpha."""
        self.gh = self.gu = self.hh = self.hu = self.uu = 0.0
        fill(self.dual.force, 0.0)
        fill(self.dual.entry, 0.0)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            if self.when[i] > alpha:
                self.gh += self.dual.gradient[i] * self.direction[i]
                self.dual.add_row(i, self.direction[i], self.dual.force)
            else:
                self.gu += self.dual.gradient[i] * self.direction[i] * self.when[i]
                self.dual.add_row(i, self.direction[i] * self.when[i], self.dual.entry)
        self.inverse.forward(self.dual.force, self.h)
        if alpha > 0:
            self.inverse.forward(self.dual.entry, self.u)
        else:
            fill(self.u, 0.0)
        hh, hu, uu = 0.0, 0.0, 0.0
        for j in range(self.inverse.size):
            weight, h, u = self.inverse.weight[j], self.h[j], self.u[j]
            hh, hu, uu = hh + weight * h * h, hu + weight * h * u, uu + weight * u * u
        self.hh, self.hu, self.uu, self.peak = hh, hu, uu, hh
        self.work += self.dual.product_cost()

    def transfer(self, i: int, sign: float) -> None:
        """Stop multiplier i at its breakpoint, or with a negative sign let it move again."""
        rate = sign * self.direction[i]
        reach = rate * self.when[i]
        cc, ch, cu = 0.0, 0.0, 0.0
        length = self.dual.image_of_row(i)
        for p in range(length):
            j, c = self.inverse.index[p], self.inverse.entry[p]
            weighted = self.inverse.weight[j] * c
            cc, ch, cu = cc + weighted * c, ch + weighted * self.h[j], cu + weighted * self.u[j]
            self.h[j] -= rate * c
            self.u[j] += reach * c
        self.hh += rate * (rate * cc - 2.0 * ch)
        self.hu += reach * ch - rate * (cu + reach * cc)
        self.uu += reach * (reach * cc + 2.0 * cu)
        self.gh -= rate * self.dual.gradient[i]
        self.gu += reach * self.dual.gradient[i]
        self.peak = max(self.hh, self.peak)
        self.work += 40.0 + length * (4.0 + 0.5 * self.inverse.cost / self.inverse.size)

    def change(self, alpha: float) -> float:
        """The change of the dual objective at an alpha of the present segment."""
        return alpha * (self.gh + self.hu + 0.5 * alpha * self.hh) + self.gu + 0.5 * self.uu

    def advance(self, alpha: float) -> int:
        """Move the dual point to w(alpha), with the stopped multipliers exactly at their ends."""
        for k in range(self.dual.count):
            i = self.dual.face[k]
            low, high, rate = self.dual.low[i], self.dual.high[i], self.direction[i]
            if self.when[i] <= alpha:
                end = high if rate > 0 else low
                self.step[i] = end - self.dual.w[i]
                self.dual.w[i] = end
            else:
                self.step[i] = alpha * rate
                self.dual.w[i] = min(max(self.dual.w[i] + alpha * rate, low), high)
        self.dual.combine(self.step)
        self.inverse.solve(self.dual.force)
        self.dual.watch.spend(self.dual.product_cost())
        return self.dual.move(self.step, self.dual.force)

    def trace(self, direction: Vec, longest: float) -> tuple[float, float, np.ndarray]:
        """For tests: search and advance; return alpha, the change foreseen, and w."""
        self.dual.survey(0.0)
        self.admit()
        alpha = self.search(direction, longest)
        change = self.change(alpha)
        self.advance(alpha)
        return alpha, change, to_numpy(self.dual.w)
