"""The inverse of H = P + diag(shift), as R' diag(weight) R.

The searches need only products with R, so one code serves every form of H. The shift is the
proximal weight; where it is infinite the variable does not move.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, copy, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import new_csc
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.symbolic import analyse
from cython.cimports.cvxpy_qpal.linalg.updates import UpdatableFactor
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY

# A pivot below this share of its diagonal entry may be a zero that rounding has moved.
SOUND = cython.declare(cython.double, 1e-9)


class Inverse:
    """For a diagonal P, where R = I. R has `size` rows, and a solve takes `cost` operations.

    `curvature` is the diagonal of P, and `diagonal` an estimate of that of the inverse.
    `shifted` says that there is a proximal term.
    """

    cost: float
    shifted: bool

    def __init__(self, matrix: KktMatrix) -> None:
        self.allocate(cython.cast(KktMatrix, matrix).hessian_diagonal, matrix.n)

    def allocate(self, curvature: Vec, size: int) -> None:
        self.curvature = curvature
        self.n, self.size = curvature.shape[0], size
        self.shift, self.diagonal = vector(self.n), vector(self.n)
        self.weight, self.entry, self.index = vector(size), vector(size), indices(size)
        self.cost = self.n

    def factor(self, watch: Watch) -> int:
        """Follow the values of P and the shift; return 1 unless H is safely positive definite."""
        for j in range(self.n):
            if not self.curvature[j] + self.shift[j] > 0:
                return 1
            self.weight[j] = self.diagonal[j] = 1.0 / (self.curvature[j] + self.shift[j])
        watch.spend(4.0 * self.n)
        return 0

    def solve(self, b: Vec) -> None:
        """Overwrite b with the solution of H x = b."""
        for j in range(self.n):
            b[j] *= self.weight[j]

    def forward(self, b: Vec, image: Vec) -> None:
        """image = R b."""
        copy(b, image)

    def sparse_forward(self, index: Ints, value: Vec, count: int) -> int:
        """Put R b, for a sparse b, in `index` and `entry`; return its length."""
        for p in range(count):
            self.index[p], self.entry[p] = index[p], value[p]
        return count


class FactoredInverse(Inverse):
    """For H = L D L', where R is the inverse of L and the weights are that of D."""

    def __init__(self, matrix: KktMatrix, backend: str, watch: Watch) -> None:
        Inverse.__init__(self, matrix)
        whole = cython.cast(KktMatrix, matrix)
        self.P = whole.P
        self.lower = new_csc(self.n, self.n, whole.lower.nnz - whole.A.nnz)
        self.copy_lower()
        self.ldl = UpdatableFactor(analyse(self.lower, watch), backend)
        self.pivots, self.floor = vector(self.n), vector(self.n)
        self.cost = self.ldl.solve_cost

    def copy_lower(self) -> None:
        count = 0
        for j in range(self.n):
            for p in range(self.P.start[j], self.P.start[j + 1]):
                if self.P.row[p] > j:
                    self.lower.row[count], self.lower.value[count] = self.P.row[p], self.P.value[p]
                    count += 1
            self.lower.start[j + 1] = count

    def factor(self, watch: Watch) -> int:
        if Inverse.factor(self, watch):
            return 1
        self.copy_lower()
        for j in range(self.n):
            moves = cython.declare(cython.bint, self.shift[j] < INFINITY)
            self.pivots[j] = self.curvature[j] + self.shift[j] if moves else 1.0
            self.floor[j] = SOUND * self.pivots[j]
            if 0 < self.shift[j] < self.floor[j]:
                self.floor[j] = self.shift[j]
        if self.ldl.factor(self.lower.value, self.pivots, self.floor, watch):
            return 1
        for j in range(self.n):
            if not self.ldl.pivot(j) > 0.5 * self.floor[j]:
                return 1
            self.weight[j] = 1.0 / self.ldl.pivot(j) if self.shift[j] < INFINITY else 0.0
        return 0

    def solve(self, b: Vec) -> None:
        self.ldl.forward(b)
        Inverse.solve(self, b)
        self.ldl.backward(b)

    def forward(self, b: Vec, image: Vec) -> None:
        copy(b, image)
        self.ldl.forward(image)

    def sparse_forward(self, index: Ints, value: Vec, count: int) -> int:
        return self.ldl.sparse_forward(index, value, count, self.index, self.entry)
