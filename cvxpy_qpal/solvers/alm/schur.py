"""The Newton system with the active rows eliminated (3.3):

    H = P + diag(proximal + weight[:n]) + A' diag(weight[n:]) A

It is analysed once, with all rows active. Assembly and solves touch the active rows only.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, new_csc
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.alm.newton import PIVOT_FLOOR, NewtonSystem

from cvxpy_qpal.linalg.symbolic import analyse
from cvxpy_qpal.settings import Settings

SCHUR_ADVANTAGE = cython.declare(cython.double, 2.0)  # the threshold of section 4.1.3


class SchurSystem(NewtonSystem):
    """Factors H (4.1.2). Every change of a weight is a rank-1 update or downdate."""

    def __init__(self, matrix: KktMatrix, settings: Settings, watch: Watch) -> None:
        NewtonSystem.__init__(self, matrix, settings)
        self.pattern = self.find_pattern()
        self.values = self.pattern.value
        self.column, self.cursor = vector(self.n), indices(self.m)
        self.allocate(analyse(self.pattern, watch), settings.linear_solver)

    def find_pattern(self) -> Csc:
        """The strict lower triangle of H, found as the upper one: transposing sorts it."""
        mark = indices(self.n)
        total = 0
        for j in range(self.n):
            total += self.list_neighbours(j, mark)
            if total >= 1 << 31:
                raise MemoryError('the Schur matrix is too dense: use alm_system="kkt"')
        upper = new_csc(self.n, self.n, total)
        mark = indices(self.n)
        for j in range(self.n):
            count = self.list_neighbours(j, mark)
            for p in range(count):
                upper.row[upper.start[j] + p] = self.places[p]
            upper.start[j + 1] = upper.start[j] + count
        return upper.transpose()

    def list_neighbours(self, j: int, mark: Ints) -> int:
        """Put the rows above the diagonal in column j of H into `places`; return their number."""
        count = 0
        for p in range(self.matrix.P.start[j], self.matrix.P.start[j + 1]):
            k = self.matrix.P.row[p]
            if k < j:
                mark[k], self.places[count] = j, k
                count += 1
        for p in range(self.matrix.A.start[j], self.matrix.A.start[j + 1]):
            if count == j:
                break
            i = self.matrix.A.row[p]
            for r in range(self.matrix.At.start[i], self.matrix.At.start[i + 1]):
                k = self.matrix.At.row[r]
                if k >= j:
                    break
                if mark[k] != j:
                    mark[k], self.places[count] = j, k
                    count += 1
        return count

    def assemble(self) -> float:
        """Column by column; `cursor` follows column j's place in each active row."""
        operations = self.matrix.product_cost + self.pattern.nnz
        for i in range(self.m):
            self.cursor[i] = self.matrix.At.start[i]
        for j in range(self.n):
            for p in range(self.matrix.P.start[j], self.matrix.P.start[j + 1]):
                if self.matrix.P.row[p] >= j:
                    self.column[self.matrix.P.row[p]] = self.matrix.P.value[p]
            for p in range(self.matrix.A.start[j], self.matrix.A.start[j + 1]):
                i = self.matrix.A.row[p]
                if self.held[self.n + i] > 0:
                    multiple = self.held[self.n + i] * self.matrix.A.value[p]
                    for r in range(self.cursor[i], self.matrix.At.start[i + 1]):
                        self.column[self.matrix.At.row[r]] += multiple * self.matrix.At.value[r]
                    operations += self.matrix.At.start[i + 1] - self.cursor[i]
                    self.cursor[i] += 1
            self.floor[j] = PIVOT_FLOOR * self.proximal
            self.pivots[j] = self.column[j] + self.proximal + self.held[j]
            self.column[j] = 0.0
            for p in range(self.pattern.start[j], self.pattern.start[j + 1]):
                self.values[p] = self.column[self.pattern.row[p]]
                self.column[self.pattern.row[p]] = 0.0
        return operations

    def change_cost(self, k: int, weight: float) -> float:
        if k < self.n:
            return self.updatable.update_cost(k)
        cost = 0.0
        for p in range(self.matrix.At.start[k - self.n], self.matrix.At.start[k - self.n + 1]):
            cost = max(self.updatable.update_cost(self.matrix.At.row[p]), cost)
        return cost

    def comes_first(self, k: int, weight: float) -> bool:
        return weight > self.held[k]

    def change(self, k: int, weight: float) -> int:
        if k < self.n:
            return self.shift_diagonal(k, weight - self.held[k])
        count = self.list_row(k - self.n)
        return self.updatable.rank_one(self.places, self.entries, count, weight - self.held[k])

    def apply_inverse(self, b: Vec, watch: Watch) -> int:
        """Block elimination: H d = b1 + A'W b2, then lambda = W (A d - b2)."""
        n = self.n
        for i in range(self.m):
            if b[n + i] != 0:
                self.matrix.At.add_column(i, self.held[n + i] * b[n + i], b)
        self.ldl.solve(b[:n])
        operations = self.ldl.solve_cost + 2.0 * self.m
        for i in range(self.m):
            if self.held[n + i] > 0:
                b[n + i] = self.held[n + i] * (self.matrix.At.column_dot(i, b) - b[n + i])
                operations += self.matrix.At.start[i + 1] - self.matrix.At.start[i]
        return watch.spend(operations)


def schur_is_cheaper(matrix: KktMatrix) -> bool:
    """The estimate of section 4.1.3, for problems with more rows than variables.

    On the others the KKT ordering can find the same elimination, and refinement works better.
    """
    n, m = cython.cast(cython.double, matrix.n), cython.cast(cython.double, matrix.m)
    longest, pairs, overlap = 0.0, 0.0, 0.0
    for i in range(matrix.m):
        longest = max(matrix.At.start[i + 1] - matrix.At.start[i], longest)
    for i in range(matrix.m):
        length = cython.cast(cython.double, matrix.At.start[i + 1] - matrix.At.start[i])
        shared = max(longest + length - n, 0.0)
        pairs += length * (length - 1)
        overlap += shared * (shared - 1)
    shared = max(2 * longest - n, 0.0)  # the longest row does not overlap itself
    hessian = n + 2.0 * (matrix.lower.nnz - matrix.A.nnz)
    schur = min(hessian + pairs - overlap + shared * (shared - 1), n * n)
    kkt = hessian + 2.0 * matrix.A.nnz + m
    return m > n and n / (n + m) * (kkt / schur) ** 2 > SCHUR_ADVANTAGE
