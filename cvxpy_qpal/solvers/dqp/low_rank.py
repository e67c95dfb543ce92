"""A Hessian known through its inverse, B B' + V diag(W) V', with B sparse and V of few columns.

It covers the first `curved` variables. Any others, such as the slacks of a penalty, are linear;
B is the identity there and V is zero. V is stored by rows.
"""

import cython
import numpy as np
import scipy.sparse as sp
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.exact import Sum, begin_sum, plus
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.dqp.dual import Dual
from cython.cimports.cvxpy_qpal.solvers.dqp.hessian import Inverse
from cython.cimports.cvxpy_qpal.solvers.dqp.systems import SparseSystem
from cython.cimports.libc.math import INFINITY
from cython.cimports.scipy.linalg.cython_blas import dgemv
from cython.cimports.scipy.linalg.cython_lapack import dgetrf, dgetrs

from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.woodbury import LowRank

PLAIN = cython.declare(cython.char, ord("N"))
TRANSPOSED = cython.declare(cython.char, ord("T"))
# Px comes from two solves, whose terms are unknown. They are taken as this multiple of its size.
HIDDEN_TERMS = cython.declare(cython.double, 100.0)
# Of the base's. A negative W can cancel a diagonal entry of the inverse, which must stay positive.
LEAST_DIAGONAL = cython.declare(cython.double, 1e-12)


class LowRankProblem(Problem):
    """The constraints and q of `plain`, on the same arrays, with `form` as the inverse of P."""

    def __init__(self, plain: Problem, form: LowRank) -> None:
        base = cython.cast(Problem, plain)
        self.n, self.m, self.P, self.A, self.At = base.n, base.m, base.P, base.A, base.At
        self.q, self.lower, self.upper = base.q, base.lower, base.upper
        self.curved, self.rank = form.V.shape
        linear = self.n - self.curved
        self.B = from_scipy(sp.block_diag([form.B, sp.eye_array(linear)]) if linear else form.B)
        self.Bt = self.B.transpose()
        self.order = np.array(form.order, np.intc)
        self.V, self.W, self.C = np.ravel(form.V), form.W, np.ravel(form.C)
        self.small, self.mixed = vector(self.rank), vector(self.rank)
        self.long, self.rest = vector(self.n), vector(self.n)
        self.boxes = base.boxes
        self.evaluation_cost = base.evaluation_cost + 8.0 * self.B.nnz + 2.0 * self.V.shape[0]

    def multiply_hessian(self, x: Vec, out: Vec) -> None:
        self.divide(x, out)
        self.project(out)
        for a in range(self.rank):
            self.mixed[a] = 0.0
            for b in range(self.rank):
                self.mixed[a] -= self.C[a * self.rank + b] * self.small[b]
        for j in range(self.curved):
            self.rest[j] = x[j]
        self.expand(self.mixed, self.rest)
        self.divide(self.rest, out)

    def exact_gradient(self, j: int, point: Point) -> Sum:
        total = plus(begin_sum(self.q[j]), point.Px[j])
        total.terms += HIDDEN_TERMS * point.dual_size if j < self.curved else 0.0
        return total

    def divide(self, b: Vec, out: Vec) -> None:
        """out = M^-1 b. Row order[k] of B ends with its pivot, in column k."""
        for k in range(self.curved):
            j = self.order[k]
            total, last = b[j], self.Bt.start[j + 1] - 1
            for p in range(self.Bt.start[j], last):
                total -= self.Bt.value[p] * self.long[self.Bt.row[p]]
            self.long[k] = total / self.Bt.value[last]
        fill(out, 0.0)
        for k in range(self.curved - 1, -1, -1):
            j = self.order[k]
            last = self.Bt.start[j + 1] - 1
            out[j] = self.long[k] / self.Bt.value[last]
            for p in range(self.Bt.start[j], last):
                self.long[self.Bt.row[p]] -= self.Bt.value[p] * out[j]

    def project(self, b: Vec) -> None:
        """small = V'b."""
        fill(self.small, 0.0)
        self.add_product(PLAIN, b, self.small)

    def expand(self, coefficients: Vec, out: Vec) -> None:
        """out += V coefficients."""
        self.add_product(TRANSPOSED, coefficients, out)

    def add_product(self, mode: cython.char, x: Vec, out: Vec) -> None:
        """BLAS reads the rows of V as the columns of V'."""
        if self.rank:
            unit, one = cython.declare(cython.int, 1), cython.declare(cython.double, 1.0)
            step, weight, rank = (
                cython.address(unit),
                cython.address(one),
                cython.address(self.rank),
            )
            how, n, V = cython.address(mode), cython.address(self.curved), cython.address(self.V[0])
            source, target = cython.address(x[0]), cython.address(out[0])
            dgemv(how, rank, n, weight, V, rank, source, step, weight, target, step)


class LowRankInverse(Inverse):
    """R = [B V]', and the weights are ones and then W. Only the linear variables take a shift."""

    def __init__(self, problem: LowRankProblem) -> None:
        self.problem = problem
        curvature = vector(self.problem.n)
        for j in range(self.problem.curved):
            curvature[j] = 1.0
        self.allocate(curvature, self.problem.n + self.problem.rank)
        self.image, self.place = vector(self.size), indices(self.n)
        self.cost = 4.0 * self.problem.B.nnz + 1.5 * self.problem.V.shape[0]

    def factor(self, watch: Watch) -> int:
        Inverse.factor(self, watch)
        rank = cython.cast(cython.long, self.problem.rank)
        for a in range(rank):
            self.weight[self.n + a] = self.problem.W[a]
        for j in range(self.problem.curved):
            sparse, dense = 0.0, 0.0
            for p in range(self.problem.Bt.start[j], self.problem.Bt.start[j + 1]):
                sparse += self.problem.Bt.value[p] ** 2
            for a in range(rank):
                dense += self.problem.W[a] * self.problem.V[j * rank + a] ** 2
            self.diagonal[j] = max(sparse + dense, LEAST_DIAGONAL * sparse)
        watch.spend(self.cost)
        return 0

    def solve(self, b: Vec) -> None:
        self.forward(b, self.image)
        for j in range(self.n):
            self.image[j] *= self.weight[j]
        for a in range(self.problem.rank):
            self.problem.small[a] *= self.problem.W[a]
        self.problem.Bt.gather(self.image, b)
        self.problem.expand(self.problem.small, b)

    def forward(self, b: Vec, image: Vec) -> None:
        self.problem.B.gather(b, image)
        self.problem.project(b)
        for a in range(self.problem.rank):
            image[self.n + a] = self.problem.small[a]

    def sparse_forward(self, index: Ints, value: Vec, count: int) -> int:
        """`place` holds one more than the position of an entry of B'b, and is left zero."""
        rank = cython.cast(cython.long, self.problem.rank)
        for a in range(rank):
            self.index[a], self.entry[a] = self.n + a, 0.0
        length = rank
        for c in range(count):
            j = index[c]
            for a in range(rank if j < self.problem.curved else 0):
                self.entry[a] += value[c] * self.problem.V[j * rank + a]
            for p in range(self.problem.Bt.start[j], self.problem.Bt.start[j + 1]):
                k = self.problem.Bt.row[p]
                if not self.place[k]:
                    self.index[length], self.entry[length] = k, 0.0
                    length += 1
                    self.place[k] = length
                self.entry[self.place[k] - 1] += value[c] * self.problem.Bt.value[p]
        for c in range(rank, length):
            self.place[self.index[c]] = 0
        return length


class BorderedSystem(SparseSystem):
    """The bordered system (2.34), in the variables B^-1 x, with the border eliminated last.

    The sparse block [I, (JB)'; JB, -damping] solves with S = J B B' J'. With U = J V and
    Y = S^-1 U, the corner that remains is diag(W)^-1 + U'Y. U and Y have a row for each multiplier.
    """

    bordered: bool

    def __init__(self, dual: Dual, backend: str) -> None:
        self.problem = cython.cast(LowRankProblem, cython.cast(Dual, dual).problem)
        n, B = self.problem.n, self.problem.B.to_scipy()
        rows = sp.vstack([B, self.problem.A.to_scipy() @ B])
        empty = from_scipy(sp.csc_array((n, n)))
        matrix = KktMatrix(empty, from_scipy(rows), from_scipy(rows.T))
        SparseSystem.__init__(self, dual, matrix, backend)
        self.rank = self.problem.rank
        size = cython.cast(cython.long, self.dual.size)
        self.U, self.Y = vector(size * self.rank + 1), vector(size * self.rank + 1)
        self.column, self.solved = vector(size), vector(size)
        self.corner, self.small = vector(self.rank * self.rank + 1), vector(self.rank + 1)
        self.pivot_order = indices(self.rank + 1)

    def describe(self) -> None:
        n = self.dual.n
        fill(self.wanted, INFINITY)
        for j in range(n):
            self.wanted[j] = self.dual.inverse.curvature[j] + self.dual.inverse.shift[j]
        for k in range(self.dual.count):
            i = self.dual.face[k]
            self.wanted[n + i] = self.safety * self.damping * self.dual.scale[i]

    def cost(self) -> float:
        sparse = SparseSystem.cost(self)
        if sparse == 0 and self.bordered:
            return 0.0
        self.bordered = False
        return sparse + self.rank * (self.solve_cost + self.rank * self.dual.count)

    def prepare(self) -> int:
        if self.bordered:
            return 0
        if SparseSystem.prepare(self):
            return 1
        rank = cython.cast(cython.long, self.rank)
        for k in range(self.dual.count):
            self.border_row(self.dual.face[k], cython.address(self.U[self.dual.face[k] * rank]))
        fill(self.corner, 0.0)
        for a in range(rank):
            for k in range(self.dual.count):
                self.column[self.dual.face[k]] = self.U[self.dual.face[k] * rank + a]
            self.solve_sparse(self.column, self.solved)
            self.corner[a * rank + a] = 1.0 / self.problem.W[a]
            for k in range(self.dual.count):
                i = self.dual.face[k]
                self.Y[i * rank + a] = self.solved[i]
                for b in range(rank):
                    self.corner[a * rank + b] += self.U[i * rank + b] * self.solved[i]
        size, singular = cython.declare(cython.int, self.rank), cython.declare(cython.int, 0)
        if size:
            order, corner = cython.address(self.pivot_order[0]), cython.address(self.corner[0])
            extent = cython.address(size)
            dgetrf(extent, extent, corner, extent, order, cython.address(singular))
        self.dual.watch.spend(rank * rank * self.dual.count)
        self.bordered = singular == 0
        return not self.bordered

    def border_row(self, i: int, row: cython.p_double) -> None:
        """Row i of J V."""
        self.dual.image_of_row(i)
        for a in range(self.rank):
            row[a] = self.dual.inverse.entry[a]

    def solve_sparse(self, r: Vec, out: Vec) -> int:
        fill(self.b, 0.0)
        for k in range(self.dual.count):
            self.b[self.dual.n + self.dual.face[k]] = r[self.dual.face[k]]
        self.ldl.solve(self.b)
        for k in range(self.dual.count):
            out[self.dual.face[k]] = -self.b[self.dual.n + self.dual.face[k]]
        return self.dual.watch.spend(self.solve_cost)

    def solve_corner(self) -> int:
        size, one = cython.declare(cython.int, self.rank), cython.declare(cython.int, 1)
        failed = cython.declare(cython.int, 0)
        order, corner = cython.address(self.pivot_order[0]), cython.address(self.corner[0])
        extent, b = cython.address(size), cython.address(self.small[0])
        mode, columns = cython.address(PLAIN), cython.address(one)
        if size:
            dgetrs(mode, extent, columns, corner, extent, order, b, extent, cython.address(failed))
        return failed

    def solve(self, r: Vec, out: Vec) -> int:
        rank = cython.cast(cython.long, self.rank)
        self.solve_sparse(r, out)
        fill(self.small, 0.0)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            for a in range(rank):
                self.small[a] += self.U[i * rank + a] * out[i]
        self.solve_corner()
        for k in range(self.dual.count):
            i = self.dual.face[k]
            for a in range(rank):
                out[i] -= self.Y[i * rank + a] * self.small[a]
        return self.dual.watch.spend(2.0 * rank * self.dual.count)
