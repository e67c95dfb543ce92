"""Cones from outside, as rows of the dual method: y'(h - Gx) >= 0 for any y of the dual cone.

Each cone owns a few of the last rows, all on the variables of its own rows of G. A new tangent
takes the place of one that is slack, so the pattern never changes.
"""

import cython
import numpy as np
import scipy.sparse as sp
from cython.cimports.cvxpy_qpal.cones.product import Cones
from cython.cimports.cvxpy_qpal.integer.dual.curves import Shape
from cython.cimports.cvxpy_qpal.integer.dual.method import DualMethod
from cython.cimports.cvxpy_qpal.integer.stores import loaded
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import INFINITY, fabs

OUTSIDE = cython.declare(cython.double, 1e-8)  # the least violation that is worth a tangent
SPARE = 3  # rows for a cone, beyond those that can be held together


def tangent_rows(G: sp.csr_array, starts: np.ndarray) -> tuple[sp.csr_array, np.ndarray]:
    """The pattern of all the rows, and where those of each cone begin."""
    count, rows = starts.size - 1, G.shape[0]
    members = sp.csr_array((np.ones(rows), np.arange(rows), starts), shape=(count, rows))
    pattern = members @ abs(G)
    slots = np.minimum(np.diff(starts), np.diff(pattern.indptr)) + SPARE
    return pattern[np.repeat(np.arange(count), slots)], np.r_[0, np.cumsum(slots)].astype(np.intc)


class Tangents:
    """Cone k owns the entries from first[k] to first[k + 1]. `values` are those of their columns.

    They begin at `offset` among the values of S, where each stands again at its `mirror`.
    `violation` is the largest that `separate` has found.
    """

    violation: float

    def __init__(self, method: DualMethod, cones: Cones, Gt: Csc, h: Vec, first: Ints) -> None:
        self.method, self.cones, self.Gt, self.h, self.first = method, cones, Gt, h, first
        self.G, self.dense = self.Gt.transpose(), vector(self.method.n)
        self.slack, self.normal = vector(self.cones.rows), vector(self.cones.rows)
        S = self.method.S
        self.offset = S.start[self.first[0]]
        self.values = S.value[self.offset : S.nnz]
        self.mirror = np.argsort(S.row, kind="stable")[self.offset :].astype(np.intc)

    def separate(self) -> int:
        """Cut the point off from each cone that it is outside of. Return how many."""
        for i in range(self.cones.rows):
            self.slack[i], self.normal[i] = self.h[i], 0.0
        for j in range(self.method.n):
            x = self.method.v[j]
            for p in range(self.G.start[j], self.G.start[j + 1] if x != 0 else 0):
                self.slack[self.G.row[p]] -= self.G.value[p] * x
        self.cones.project(self.slack, self.normal)
        self.method.tableau.work += 2.0 * self.G.nnz + self.cones.cost
        return self.touch(False)

    def touch(self, always: bool) -> int:
        """Draw the tangents that `normal` gives: `always`, or those that the point violates."""
        self.violation, count = 0.0, 0
        for k in range(self.cones.count):
            size = self.cones.largest(k, self.normal)
            for i in range(self.cones.start[k], self.cones.start[k + 1]):
                self.normal[i] = self.normal[i] / size if 0 < size < INFINITY else 0.0
        self.cones.move_inside(self.normal, True)
        for k in range(self.cones.count):
            if self.cones.largest(k, self.normal) > 0:
                count += self.draw(k, always)
        return count

    def draw(self, k: int, always: bool) -> bool:
        entry, bound, size, value = self.spare_row(k), 0.0, 0.0, 0.0
        if entry < 0:
            return False
        first, end = self.method.S.start[entry], self.method.S.start[entry + 1]
        for p in range(first, end):
            self.dense[self.method.S.row[p]] = 0.0
        for i in range(self.cones.start[k], self.cones.start[k + 1]):
            bound += self.normal[i] * self.h[i]
            for p in range(self.Gt.start[i], self.Gt.start[i + 1]):
                self.dense[self.Gt.row[p]] += self.normal[i] * self.Gt.value[p]
        for p in range(first, end):
            j = self.method.S.row[p]
            size = max(fabs(self.dense[j]), size)
            value += self.dense[j] * self.method.v[j]
        size = max(size, 1e-6)  # what is left of a sum that cancels is no direction
        self.violation = max((value - bound) / size, self.violation)
        if not always and not value - bound > OUTSIDE * size:
            return False
        for p in range(first, end):
            self.method.S.value[p] = self.dense[self.method.S.row[p]] / size
        self.reflect(first, end)
        self.method.v[entry], self.method.curves.upper[entry] = value / size, bound / size
        self.method.reseat(entry, False)
        return True

    def spare_row(self, k: int) -> int:
        """The slackest of a cone's rows that has no multiplier, or -1."""
        best, most = -1, -INFINITY
        for i in range(self.first[k], self.first[k + 1]):
            if self.method.seats.shape[i] == Shape.FLAT and self.method.w[i] == 0:
                slack = self.method.curves.upper[i] - self.method.v[i]
                if slack > most and self.method.seats.anchor[i] == 0:
                    best, most = i, slack
        return best

    def reflect(self, first: int, end: int) -> None:
        for p in range(first, end):
            self.method.S.value[self.mirror[p - self.offset]] = self.method.S.value[p]

    def load(self, store: cython.p_double) -> cython.p_double:
        store = loaded(self.values, store)
        self.reflect(self.offset, self.method.S.nnz)
        return store
