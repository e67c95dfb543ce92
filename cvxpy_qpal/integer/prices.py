"""Rows on indicators alone, such as a limit on their number, as a price that each of them pays.

With a price p >= 0 on a'z <= b, the fees rise by pa and the objective falls by pb. That gives a
bound for any p. The best one meets the row, and a node's price is a good start for its children.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, clone, copy, fill, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import exp, fabs

MET = cython.declare(cython.double, 1e-9)  # a row that is exceeded by this
STEP = cython.declare(cython.double, 1.5)  # the most by which the logarithm of a price changes
LEAST = cython.declare(cython.double, 1e-12)  # a lower price is zero


class Prices:
    """`rows` has a column for each row, which is `charged` its `price` if it can be exceeded.

    After `revise`, `gain` is what the new prices should add to the bound.
    """

    constant: float
    gain: float

    def __init__(self, rows: Csc, limits: Vec, own: Vec) -> None:
        self.rows, self.limits, self.own, self.fee = rows, limits, own, clone(own)
        count = self.rows.ncols
        self.price, self.charged = vector(count), vector(count)
        self.pace, self.excess = vector(count), vector(count)

    def charge(self, variables: Ints, lower: Vec, upper: Vec) -> None:
        """Set the fees and the constant, for these bounds on the indicators."""
        copy(self.own, self.fee)
        self.constant = 0.0
        for i in range(self.rows.ncols):
            most = -self.limits[i]
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                j, entry = variables[self.rows.row[p]], self.rows.value[p]
                most += entry * (upper[j] if entry > 0 else lower[j])
            self.charged[i] = self.price[i] if most > MET else 0.0
            self.constant -= self.charged[i] * self.limits[i]
            self.rows.add_column(i, self.charged[i], self.fee)

    def begin(self) -> None:
        """At a new node."""
        fill(self.pace, 1.0)
        fill(self.excess, 0.0)

    def revise(self, share: Vec, worth: Vec) -> None:
        """From the indicators' values, and the fees at which they would begin to fall."""
        self.gain = 0.0
        for i in range(self.rows.ncols):
            excess, partial, first, weight = -self.limits[i], 0.0, 0.0, 0.0
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                k, entry = self.rows.row[p], self.rows.value[p]
                excess += entry * share[k]
                partial += fabs(entry) * share[k] if share[k] < 1 else 0.0
                first += worth[k]
                weight += fabs(entry) if worth[k] > 0 else 0.0
            if self.charged[i] > 0:
                self.price[i] = self.revised(i, excess, partial)
            elif excess > MET:
                self.price[i] = first / weight if weight > 0 else 1.0
            else:
                continue
            self.gain += 0.5 * excess * (self.price[i] - self.charged[i])

    def revised(self, i: int, excess: float, partial: float) -> float:
        """A step in the logarithm. With x at rest, the `partial` shares go as 1 / sqrt(price)."""
        if self.excess[i] != 0:
            reached = 1.0 - excess / self.excess[i]
            self.pace[i] *= min(1.0 / reached, 3.0) if reached > 0 else 3.0
        self.excess[i] = excess
        step = self.pace[i] * excess / (0.1 + partial)
        if fabs(step) > STEP:
            self.pace[i] *= STEP / fabs(step)
            step *= STEP / fabs(step)
        price = self.price[i] * exp(step)
        return price if price > LEAST else 0.0

    def admits(self, share: Vec) -> bool:
        """Whether the rows hold with every share rounded up."""
        for i in range(self.rows.ncols):
            total = 0.0
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                total += self.rows.value[p] if share[self.rows.row[p]] > 0 else 0.0
            if total > self.limits[i] + MET:
                return False
        return True
