"""The inverse of a KKT matrix whose rows and columns come and go, kept by symmetric pivots.

S = [Q A'; A 0] has one row for each entry of v = (x, Ax). For the set B of the free variables and
the held rows, and the others N, the sweep of S on B is

    T[B, B] = -inv(S[B, B]),  T[B, N] = inv(S[B, B]) S[B, N],  T[N, N] = S[N, N] - S[N, B] T[B, N].

Only T[B, B] is stored. It is dense, but a pivot skips the rows that it leaves as they are.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import indices, reserve, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy, memset

DUST = cython.declare(cython.double, 1e-14)  # what cancellation leaves of a zero, on scaled data
SPARSE = cython.declare(cython.double, 0.35)  # a thinner column is visited by its nonzeros


class Tableau:
    """Entry member[s] has slot s of T[B, B], and slot[i] is -1 for an entry of N.

    `first` and `second` are room for two columns of T, and `work` counts the operations.
    """

    size: int
    work: float

    def __init__(self, S: Csc, capacity: int) -> None:
        self.S, self.capacity = S, capacity
        self.values = reserve(self.capacity * self.capacity)
        self.member, self.slot = indices(capacity), indices(self.S.ncols)
        self.places = indices(capacity)
        self.first, self.second = vector(capacity), vector(capacity)
        self.shares, self.other_shares = vector(capacity), vector(capacity)
        self.clear()

    def row(self, slot: int) -> cython.p_double:
        return cython.address(self.values[slot * self.capacity])

    def is_full(self) -> bool:
        return self.size + 2 > self.capacity

    def clear(self) -> None:
        self.size = 0
        for i in range(self.slot.shape[0]):
            self.slot[i] = -1

    def add_row(self, slot: int, factor: float, out: cython.p_double) -> None:
        add_multiple(self.size, factor, self.row(slot), out)
        self.work += self.size

    def column(self, i: int, out: cython.p_double) -> float:
        """out = T[B, i]. Return T[i, i]."""
        if self.slot[i] >= 0:
            memcpy(out, self.row(self.slot[i]), 8 * self.size)
        else:
            memset(out, 0, 8 * self.size)
            for p in range(self.S.start[i], self.S.start[i + 1]):
                if self.slot[self.S.row[p]] >= 0:
                    self.add_row(self.slot[self.S.row[p]], -self.S.value[p], out)
        drop_dust(self.size, out)
        return self.element(i, i, out)

    def element(self, i: int, j: int, column: cython.p_double) -> float:
        """T[i, j], from T[B, j]."""
        if self.slot[i] >= 0:
            return column[self.slot[i]]
        total = 0.0
        for p in range(self.S.start[i], self.S.start[i + 1]):
            k = self.S.row[p]
            if self.slot[k] >= 0:
                total -= self.S.value[p] * column[self.slot[k]]
            elif k == j:
                total += self.S.value[p]
        return total

    def subtract_outer(self, shares: cython.p_double, column: cython.p_double) -> None:
        count, places = 0, cython.address(self.places[0])
        for s in range(self.size):
            places[count] = s
            count += 1 if column[s] != 0 else 0
        sparse = cython.declare(cython.bint, count < SPARSE * self.size)
        for s in range(self.size):
            share, row = shares[s], self.row(s)
            if share != 0 and sparse:
                for k in range(count):
                    row[places[k]] -= share * column[places[k]]
                self.work += 3 * count
            elif share != 0:
                add_multiple(self.size, -share, column, row)
                self.work += self.size

    def pivot(self, i: int, column: cython.p_double, diagonal: float) -> None:
        """Move an entry into B or out of it, given T[B, i] and T[i, i]."""
        shares, inverse = cython.address(self.shares[0]), 1.0 / diagonal
        for s in range(self.size):
            shares[s] = column[s] * inverse
        self.subtract_outer(shares, column)
        if self.slot[i] < 0:
            self.append(i, shares, -inverse)
        else:
            self.remove(i)

    def pivot_pair(self, i: int, j: int, ii: float, jj: float) -> None:
        """The same for two at once, whose columns are `first` and `second`.

        Either diagonal may be zero. They differ in sign, so the determinant cannot cancel.
        """
        first, second = cython.address(self.first[0]), cython.address(self.second[0])
        of_i, of_j = cython.address(self.shares[0]), cython.address(self.other_shares[0])
        ij = self.element(i, j, second)
        inverse = 1.0 / (ii * jj - ij * ij)
        for s in range(self.size):
            of_i[s] = (jj * first[s] - ij * second[s]) * inverse
            of_j[s] = (ii * second[s] - ij * first[s]) * inverse
        drop_dust(self.size, of_i)
        drop_dust(self.size, of_j)
        self.subtract_outer(of_i, first)
        self.subtract_outer(of_j, second)
        slot_i, slot_j = self.slot[i], self.slot[j]
        if slot_i < 0:
            of_j[self.size] = ij * inverse
            self.append(i, of_i, -jj * inverse)
        if slot_j < 0:
            self.append(j, of_j, -ii * inverse)
        if slot_i >= 0:
            self.remove(i)
        if slot_j >= 0:
            self.remove(j)

    def stiffen(self, i: int, curvature: float) -> None:
        """Add to S[i, i], for an entry of B."""
        column, shares = cython.address(self.second[0]), cython.address(self.shares[0])
        factor = -curvature / (1.0 - curvature * self.column(i, column))
        for s in range(self.size):
            shares[s] = factor * column[s]
        self.subtract_outer(shares, column)

    def append(self, i: int, column: cython.p_double, diagonal: float) -> None:
        last = self.size
        for s in range(last):
            self.row(s)[last] = column[s]
        memcpy(self.row(last), column, 8 * last)
        self.row(last)[last] = diagonal
        self.member[last], self.slot[i], self.size = i, last, last + 1

    def remove(self, i: int) -> None:
        """The last member takes the slot."""
        slot, last = self.slot[i], self.size - 1
        if slot < last:
            memcpy(self.row(slot), self.row(last), 8 * self.size)
            for s in range(last):
                self.row(s)[slot] = self.row(s)[last]
            self.member[slot] = self.member[last]
            self.slot[self.member[slot]] = slot
        self.slot[i], self.size = -1, last

    def length(self) -> int:
        """Of what `save` writes."""
        return 1 + self.size * (self.size + 1)

    def save(self, store: cython.p_double) -> cython.p_double:
        """Copy the state to a store, and return where it ends."""
        size = self.size
        store[0] = size
        for s in range(size):
            store[1 + s] = self.member[s]
            memcpy(store + 1 + size * (s + 1), self.row(s), 8 * size)
        self.work += 0.5 * size * size
        return store + self.length()

    def load(self, store: cython.p_double) -> cython.p_double:
        for s in range(self.size):
            self.slot[self.member[s]] = -1
        self.size = size = cython.cast(cython.int, store[0])
        for s in range(size):
            self.member[s] = cython.cast(cython.int, store[1 + s])
            self.slot[self.member[s]] = s
            memcpy(self.row(s), store + 1 + size * (s + 1), 8 * size)
        self.work += 0.5 * size * size
        return store + self.length()


def add_multiple(count: int, factor: float, x: cython.p_double, y: cython.p_double) -> None:
    for i in range(count):
        y[i] += factor * x[i]


def drop_dust(count: int, x: cython.p_double) -> None:
    for i in range(count):
        x[i] = x[i] if fabs(x[i]) > DUST else 0.0
