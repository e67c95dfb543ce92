"""The KKT system of one face of the feasible set: each entry of d is zero or infinite."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, copy, fill, indices, same, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt, KktMatrix
from cython.cimports.cvxpy_qpal.linalg.symbolic import Symbolic
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY

from cvxpy_qpal.linalg.symbolic import analyse_in_order

SHIFT = cython.declare(cython.double, 1e-9)
REFINEMENTS = cython.declare(cython.int, 4)
# Operations to cut out and analyse a matrix: at the least, for each unknown and for each entry.
SET_UP = cython.declare(cython.double, 4e4)
PER_UNKNOWN = cython.declare(cython.double, 200.0)
PER_ENTRY = cython.declare(cython.double, 25.0)


class FaceKkt(Kkt):
    """Masks the dropped unknowns in the shared system, or cuts out the rest if that is cheaper.

    A long-only portfolio holds few of its assets, so its face is a small corner of the matrix.
    """

    def __init__(self, matrix: KktMatrix, backend: str, watch: Watch) -> None:
        self.matrix, self.backend = matrix, backend
        self.whole = self.matrix.direct(backend, watch)
        self.name = self.whole.name
        self.factor_cost, self.solve_cost = self.whole.factor_cost, self.whole.solve_cost
        size = self.matrix.n + self.matrix.m
        self.live, self.place = indices(size), indices(size)
        self.diagonal, self.rhs, self.solution = vector(size), vector(size), vector(size)
        self.compact = False

    def forget(self) -> None:
        """The values of P or A have changed."""
        self.compact = False

    def factor(self, diagonal: Vec, watch: Watch) -> int:
        if not (self.compact and same(diagonal, self.diagonal)):
            self.compact = False
            self.whole.shift, self.whole.max_refinements = SHIFT, REFINEMENTS
            if self.whole.holds(diagonal) or not self.is_small(diagonal):
                return self.whole.factor(diagonal, watch)
            with cython.gil:
                self.extract(watch)
            copy(diagonal, self.diagonal)
            self.compact = True
        fill(self.rhs, 0.0)
        return self.part.factor(self.rhs[: self.size], watch)

    def is_small(self, diagonal: Vec) -> bool:
        """Number the live unknowns, and predict whether a system of their own pays."""
        whole = self.factor_cost + 2.0 * self.solve_cost + 3.0 * self.matrix.lower.nnz
        if whole < 2.0 * SET_UP:
            return False
        n, size = self.matrix.n, 0
        for k in range(diagonal.shape[0]):
            self.place[k] = -1
            if diagonal[k] < INFINITY:
                self.place[k], self.live[size] = size, k
                size += 1
            if k == n - 1:
                self.variables = size
        self.size = size
        entries = 0.0
        for v in range(self.variables):
            j = self.live[v]
            first, end = self.matrix.lower.start[j], self.matrix.lower.start[j + 1]
            stride = 1 + (end - first) // 4  # a sample is enough
            p = first + v % stride
            while p < end:
                entries += stride if self.place[self.matrix.lower.row[p]] >= 0 else 0
                p += stride
        share = entries / (self.matrix.lower.nnz + 1.0)
        part = SET_UP + PER_UNKNOWN * size + PER_ENTRY * entries + share * whole
        return size > 0 and part < whole

    def extract(self, watch: Watch) -> int:
        P = self.submatrix(self.matrix.P, self.variables, 0)
        A = self.submatrix(self.matrix.A, self.size - self.variables, self.matrix.n)
        matrix = KktMatrix(P, A, A.transpose())
        matrix.planned = matrix.bordered(watch) if self.backend == "auto" else None
        if matrix.planned is None:
            order = self.inherited_order(watch)
            matrix.planned = matrix.symbolic = analyse_in_order(matrix.lower, order, "inherited")
        self.part = matrix.direct(self.backend, watch)
        self.part.shift, self.part.max_refinements = SHIFT, REFINEMENTS
        watch.spend(SET_UP + PER_UNKNOWN * self.size + PER_ENTRY * matrix.lower.nnz)
        return 0

    def inherited_order(self, watch: Watch) -> Ints:
        """The whole matrix's order among the live unknowns: it cannot fill in more than there."""
        whole = cython.cast(Symbolic, self.matrix.plan(self.backend, watch)).order
        order, count = indices(self.size), 0
        for k in range(whole.shape[0]):
            if self.place[whole[k]] >= 0:
                order[count] = self.place[whole[k]]
                count += 1
        return order

    def submatrix(self, matrix: Csc, nrows: int, offset: int) -> Csc:
        """The live rows and columns of P or A, whose row i is unknown offset + i."""
        first = self.variables if offset else 0
        return matrix.part(nrows, self.place[offset:], first, self.live[: self.variables], True)

    def solve(self, rhs: Vec, solution: Vec, tolerance: float, watch: Watch) -> int:
        if not self.compact:
            missed = self.whole.solve(rhs, solution, tolerance, watch)
            self.residual = self.whole.residual
            return missed
        for v in range(self.size):
            self.rhs[v] = rhs[self.live[v]]
        missed = self.part.solve(
            self.rhs[: self.size], self.solution[: self.size], tolerance, watch
        )
        self.residual = self.part.residual
        fill(solution, 0.0)
        for v in range(self.size):
            solution[self.live[v]] = self.solution[v]
        return missed
