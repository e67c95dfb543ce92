"""A dual active-set method for x'Qx/2 + q'x plus the `Curves` of the entries of v = (x, Ax).

It keeps Qx + q + A'y + z = 0 for w = (z, y), and every w on its piece, so the dual objective rises
and is a bound all the way. So did Goldfarb and Idnani (1983). Here Q may be singular:
an entry that comes to be held and one that it sets free make one 2 by 2 pivot, so on a linear
program this is the dual simplex method. It proves nothing itself: `duality` does, from the data.
"""

import cython
from cython.cimports.cvxpy_qpal.integer.dual.curves import Curves, Shape, clip
from cython.cimports.cvxpy_qpal.integer.dual.method import Progress
from cython.cimports.cvxpy_qpal.integer.dual.seats import Seats
from cython.cimports.cvxpy_qpal.integer.dual.tableau import (
    Tableau,
    add_multiple,
    drop_dust,
)
from cython.cimports.cvxpy_qpal.integer.stores import loaded, stored
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.string import memset

SINGULAR = cython.declare(cython.double, 1e-10)  # a diagonal of the tableau below this is zero
PIVOT = cython.declare(cython.double, 1e-9)  # and so is one of its other entries
SETTLED = cython.declare(cython.double, 1e-12)  # a residual that is left as it is


class DualMethod:
    """S is [Q A'; A 0]. In its column i, the rows of A begin at middle[i]. root[j]^2 is P[j, j].

    `state` is v and then w, and `step` is dv and then dw. The method is `settled` when every entry
    has reached what its seat aims at, and `error` is how far the members last were from that.
    """

    settled: bool
    error: float
    steps: int

    def __init__(self, S: Csc, q: Vec, curves: Curves, capacity: int) -> None:
        self.S, self.q, self.curves = S, q, curves
        self.n, self.size = self.q.shape[0], self.S.ncols
        self.seats, self.tableau = Seats(curves), Tableau(S, capacity)
        self.state, self.step = vector(2 * self.size), vector(2 * self.size)
        self.v, self.dv = cython.address(self.state[0]), cython.address(self.step[0])
        self.w, self.dw = self.v + self.size, self.dv + self.size
        self.middle, self.root = indices(self.size), vector(self.n)
        for i in range(self.size):
            p = self.S.start[i]
            while p < self.S.start[i + 1] and self.S.row[p] < self.n:
                if self.S.row[p] == i:
                    self.root[i] = sqrt(fabs(self.S.value[p]) + self.curves.curvature[i])
                p += 1
            self.middle[i] = p

    def reset(self, y: cython.p_double) -> None:
        """Start afresh, with every variable held and no row, from a guess at the multipliers."""
        self.tableau.clear()
        for i in range(self.size):
            self.v[i] = clip(0.0, self.curves.lower[i], self.curves.upper[i])
            self.v[i] = 0.0 if self.curves.optional[i] else self.v[i]
            self.w[i] = self.seats.anchor[i] = y[i - self.n] if y and i >= self.n else 0.0
            self.seats.shape[i] = Shape.HELD if i < self.n else Shape.FLAT
        self.refresh()
        for i in range(self.size):
            self.reseat(i, False)

    def refresh(self) -> None:
        """Compute Ax and z from x and y, without the rounding that the steps have gathered."""
        for j in range(self.n):
            self.w[j] = -self.q[j]
        for i in range(self.n, self.size):
            self.v[i] = 0.0
        for i in range(self.size):
            amount = self.v[i] if i < self.n else self.w[i]
            if amount != 0:
                self.push(i, amount, self.v)
        self.settled = False

    def reseat(self, i: int, follow: bool) -> None:
        """After a change of its curve, an entry keeps its w; or if it `follow`s, its FLAT piece."""
        shape, v, w = self.seats.shape[i], self.v[i], self.w[i]
        w = self.seats.anchor[i] if shape == Shape.FLAT else w
        self.curves.trace(i)
        piece, self.settled = self.curves.nearest(v, w), False
        if shape == Shape.HELD:
            if self.curves.shape(piece) == Shape.SLOPED and not self.tableau.is_full():
                self.release(i, piece, 0)
            else:
                self.seats.take(i, piece, Shape.HELD, v, w)
        elif shape == Shape.SLOPED and self.curves.shape(piece) == Shape.SLOPED:
            self.seats.take(i, piece, Shape.SLOPED, v, w)
        else:
            flat = self.curves.nearest_flat(w)
            if flat >= 0 and (follow or self.curves.W[flat] == w):
                piece = flat
            if shape == Shape.SLOPED:
                self.tableau.stiffen(i, -self.curves.curvature[i])
            self.seats.take(i, piece, Shape.FLAT, v, w)

    def iterate(self) -> Progress:
        """After RAY, `step` may prove that the problem is infeasible."""
        if self.tableau.is_full():
            return Progress.STUCK
        if not self.settled:
            return self.settle()
        violated = self.seats.most_violated(self.v)
        return Progress.SOLVED if violated < 0 else self.enter(violated)

    def settle(self) -> Progress:
        """A Newton step on the working set, as far as the multipliers allow."""
        blocked = -1
        if self.aim():
            blocked = self.seats.first_blocked(self.w, self.dw, 1.0, 0.0)
            self.advance()
        if blocked >= 0:
            self.move_on(blocked)
        self.settled = blocked < 0
        return Progress.MOVED

    def aim(self) -> bool:
        """Make the step that takes every entry to what it aims at; False if all are there."""
        amounts = cython.address(self.tableau.first[0])
        moving = cython.declare(cython.bint, False)
        self.clear_step()
        for i in range(self.size):
            if self.tableau.slot[i] < 0:
                amount = self.seats.anchor[i] - (self.v[i] if i < self.n else self.w[i])
                if amount != 0:
                    (self.dv if i < self.n else self.dw)[i] = amount
                    self.push(i, amount, self.dv)
                    moving = True
        memset(amounts, 0, 8 * self.tableau.size)
        self.error = 0.0
        for slot in range(self.tableau.size):
            i = self.tableau.member[slot]
            residual = self.residual(i)
            if fabs(residual) > SETTLED:
                size = 1.0 + fabs(self.v[i]) + fabs(self.w[i])
                self.error = max(fabs(residual) / size, self.error)
                self.tableau.add_row(slot, residual, amounts)
                moving = True
        drop_dust(self.tableau.size, amounts)
        self.push_members(amounts, 1.0)
        return moving

    def residual(self, i: int) -> float:
        """By how much a member's row of the KKT system would be too large after `step`."""
        if i >= self.n:
            return self.v[i] + self.dv[i] - self.seats.anchor[i]
        if self.seats.shape[i] == Shape.SLOPED:
            return self.curves.curvature[i] * self.v[i] - self.w[i] - self.dw[i]
        return self.seats.anchor[i] - self.w[i] - self.dw[i]

    def enter(self, i: int) -> Progress:
        """Take a FLAT entry that has left its piece on to the next, by moving its multiplier."""
        direction = 1 if self.v[i] > self.seats.high[i] else -1
        piece, self.settled = self.seats.next_piece(i, direction), False
        if self.curves.shape(piece) == Shape.SLOPED:
            self.bend(i, piece, Shape.SLOPED)
            return Progress.MOVED
        self.seats.take(i, piece, Shape.HELD, self.v[i], self.w[i])
        column = cython.address(self.tableau.first[0])
        diagonal = min(self.tableau.column(i, column), 0.0)
        self.clear_step()
        if i >= self.n:
            self.dw[i] = direction
            self.push(i, direction, self.dv)
        self.push_members(column, direction if i < self.n else -direction)
        violation = fabs(self.v[i] - self.seats.anchor[i])
        limit = violation / -diagonal if diagonal < -1e-3 * SINGULAR else INFINITY
        blocked = self.seats.first_blocked(self.w, self.dw, limit, PIVOT)
        if blocked < 0 and diagonal > -SINGULAR:
            self.seats.take(i, piece, Shape.FLAT, self.v[i], self.w[i])
            return Progress.RAY
        self.advance()
        self.exchange(i, diagonal, blocked)
        return Progress.MOVED

    def exchange(self, i: int, diagonal: float, blocked: int) -> None:
        """Change the working set after the step of `enter`, whose curve is still traced."""
        piece = self.seats.piece[i]
        if blocked < 0:
            self.tableau.pivot(i, cython.address(self.tableau.first[0]), diagonal)
            self.settled = True
        elif blocked == i:  # it has crossed a kink
            piece += 1 if self.dw[i] > 0 else -1
            self.seats.shape[i] = Shape.FLAT
            self.bend(i, piece, self.curves.shape(piece))
        elif self.seats.shape[blocked] == Shape.SLOPED:
            self.seats.take(i, piece, Shape.FLAT, self.v[i], self.w[i])
            self.move_on(blocked)
        else:
            piece = self.seats.next_piece(blocked, 1 if self.dw[blocked] > 0 else -1)
            shape = self.curves.shape(piece)
            other = max(self.tableau.column(blocked, cython.address(self.tableau.second[0])), 0.0)
            other += self.curves.curvature[blocked] if shape == Shape.SLOPED else 0.0
            self.tableau.pivot_pair(i, blocked, diagonal, other)
            self.seats.take(blocked, piece, shape, self.v[blocked], self.w[blocked])

    def move_on(self, i: int) -> None:
        """An entry whose multiplier has come to the end of its piece."""
        direction = 1 if self.dw[i] > 0 else -1
        piece = self.seats.next_piece(i, direction)
        if self.seats.shape[i] == Shape.SLOPED:
            self.bend(i, piece, Shape.FLAT)
        else:
            self.release(i, piece, direction)

    def release(self, i: int, piece: int, direction: int) -> None:
        """Free a HELD entry. If nothing would stop it on the piece, it goes to the far end."""
        column = cython.address(self.tableau.second[0])
        diagonal = max(self.tableau.column(i, column), 0.0)
        if self.curves.shape(piece) == Shape.FLAT and diagonal < SINGULAR:
            piece += direction
        shape = self.curves.shape(piece)
        diagonal += self.curves.curvature[i] if shape == Shape.SLOPED else 0.0
        if shape != Shape.HELD:
            self.tableau.pivot(i, column, diagonal)
        self.seats.take(i, piece, shape, self.v[i], self.w[i])

    def bend(self, i: int, piece: int, shape: Shape) -> None:
        """Move an entry that is not HELD to a seat that is not."""
        if shape != self.seats.shape[i]:
            curvature = self.curves.curvature[i]
            self.tableau.stiffen(i, curvature if shape == Shape.SLOPED else -curvature)
        self.seats.take(i, piece, shape, self.v[i], self.w[i])

    def push(self, i: int, amount: float, v: cython.p_double) -> None:
        """Add to z and Ax, in a state or a step, what so much of an x or a y does to them."""
        first, middle, end = self.S.start[i], self.middle[i], self.S.start[i + 1]
        if first == end:
            return
        row, value = cython.address(self.S.row[0]), cython.address(self.S.value[0])
        w = v + self.size
        if middle > first and row[middle - 1] - row[first] == middle - first - 1:
            add_multiple(middle - first, -amount, value + first, w + row[first])
        else:
            for p in range(first, middle):
                w[row[p]] -= amount * value[p]
        for p in range(middle, end):
            v[row[p]] += amount * value[p]
        self.tableau.work += end - first

    def push_members(self, amounts: cython.p_double, factor: float) -> None:
        for slot in range(self.tableau.size):
            if amounts[slot] != 0:
                i = self.tableau.member[slot]
                (self.dv if i < self.n else self.dw)[i] = factor * amounts[slot]
                self.push(i, factor * amounts[slot], self.dv)

    def clear_step(self) -> None:
        memset(self.dv, 0, 16 * self.size)

    def advance(self) -> None:
        add_multiple(2 * self.size, self.seats.length, self.dv, self.v)
        self.tableau.work += 10.0 * self.size
        self.steps += 1

    def take_work(self) -> float:
        """The operations since the last call."""
        work, self.tableau.work = self.tableau.work, 0.0
        return 0.5 * work

    def length(self) -> int:
        """Of what `save` writes."""
        vectors = self.state.shape[0] + 6 * self.size + self.curves.memory.shape[0]
        return vectors + self.tableau.length()

    def save(self, store: cython.p_double) -> cython.p_double:
        store = self.seats.save(stored(self.state, store))
        return self.tableau.save(stored(self.curves.memory, store))

    def load(self, store: cython.p_double) -> cython.p_double:
        store = self.seats.load(loaded(self.state, store))
        self.settled = False
        return self.tableau.load(loaded(self.curves.memory, store))
