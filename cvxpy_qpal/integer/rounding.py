"""Costless integers are rounded wherever the rows allow it, as most in a big-M model can be.

Then the search branches only where the point really breaks a condition.
"""

import cython
from cython.cimports.cvxpy_qpal.integer.dual.method import DualMethod
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, indices, vector
from cython.cimports.libc.math import fabs, floor
from cython.cimports.libc.string import memcpy

from cvxpy_qpal.integer.form import Columns

WHOLE = cython.declare(cython.double, 1e-7)  # a value this near to a whole number counts as one
HOLDS = cython.declare(cython.double, 2e-9)


class Rounding:
    """Writes the `values` of the model's integers. Column j is the costless integer place[j].

    `v` is a copy of the method's, which follows the moves.
    """

    def __init__(self, method: DualMethod, integers: Columns, costless: Ints, values: Vec) -> None:
        self.method, self.values = method, values
        self.variables, self.columns, self.origin, self.unit = integers
        self.v, self.place = vector(self.method.size), indices(self.method.n)
        for j in range(self.method.n):
            self.place[j] = -1
        for k in range(self.columns.shape[0]):
            self.place[self.columns[k]] = k if costless[self.columns[k]] else -1

    def run(self) -> int:
        """Return how many are left fractional."""
        count = self.columns.shape[0]
        for k in range(count):
            value = self.origin[k] + self.unit[k] * self.method.v[self.columns[k]]
            self.values[self.variables[k]] = value
        memcpy(cython.address(self.v[0]), self.method.v, 8 * self.method.size)
        left = 0
        for k in range(count):
            if is_fractional(self.values[self.variables[k]]):
                if self.place[self.columns[k]] < 0 or not self.settle(k):
                    left += 1
        return left

    def settle(self, k: int) -> bool:
        """Round one to either side, the nearer first."""
        value = self.values[self.variables[k]]
        change = floor(value + 0.5) - value
        for _ in range(2):
            row = self.obstacle(k, change)
            if row < 0:
                self.move(k, change)
                return True
            if row >= self.method.n and self.make_room(k, change, row):
                return True
            change += 1.0 if change < 0 else -1.0
        return False

    def make_room(self, k: int, change: float, row: int) -> bool:
        """Make a move that one row stops, after moving another integer of that row."""
        rises = cython.declare(cython.bint, False)
        for p in range(self.method.S.start[row], self.method.S.start[row + 1]):
            if self.method.S.row[p] == self.columns[k]:
                rises = self.method.S.value[p] * change > 0
        for p in range(self.method.S.start[row], self.method.S.start[row + 1]):
            other = self.place[self.method.S.row[p]]
            if other < 0 or other == k:
                continue
            value, sign = self.values[self.variables[other]], 1.0
            sign = -sign if rises == (self.method.S.value[p] > 0) else sign
            step = sign * floor(sign * value + WHOLE + 1.0) - value
            if self.obstacle(other, step) < 0:
                self.move(other, step)
                if self.obstacle(k, change) < 0:
                    self.move(k, change)
                    return True
                self.move(other, -step)
        return False

    def obstacle(self, k: int, change: float) -> int:
        """An entry that a move would take farther outside its bounds, or -1."""
        j, step = self.columns[k], change / self.unit[k]
        lower = cython.address(self.method.curves.lower[0])
        upper = cython.address(self.method.curves.upper[0])
        if not lower[j] - HOLDS <= self.v[j] + step <= upper[j] + HOLDS:
            return j
        for p in range(self.method.S.start[j], self.method.S.start[j + 1]):
            i, rise = self.method.S.row[p], self.method.S.value[p] * step
            if (self.v[i] + rise - upper[i] if rise > 0 else lower[i] - self.v[i] - rise) > HOLDS:
                return i
        return -1

    def move(self, k: int, change: float) -> None:
        j, step = self.columns[k], change / self.unit[k]
        self.values[self.variables[k]] += change
        self.v[j] += step
        self.method.S.add_column(j, step, self.v)


def fraction(value: float) -> float:
    """The distance to the nearest whole number."""
    return fabs(value - floor(value + 0.5))


def is_fractional(value: float) -> bool:
    return fraction(value) > WHOLE
