"""Products with the normal matrix, and solves with its preconditioner.

With G = (diag(P) + d[:n])^-1 and D = d[n:], the normal matrix is M = A G A' + D (3.1). Its
preconditioner (2.7) keeps only some columns of A. Equation numbers are those of the IP-PMM paper.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, axpy, copy, dot, fill, vector
from cython.cimports.cvxpy_qpal.linalg.factor import Factor
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.libc.math import INFINITY

LEAST_DIAGONAL = cython.declare(cython.double, 1e-20)


class Preconditioner:
    """Applies factors that `Sparsified` makes. `weight` is G, and `cost` that of one solve.

    `row_diagonal` stands for D in the preconditioner, and is all of it while no column is kept.
    """

    def __init__(self, matrix: KktMatrix) -> None:
        self.matrix = matrix
        n, m = self.matrix.n, self.matrix.m
        self.diagonal, self.padded = vector(n + m), vector(n + m)
        self.weight, self.columns = vector(n), vector(n)
        self.row_diagonal, self.deflated = vector(m), vector(m)

    def set_diagonal(self, diagonal: Vec) -> None:
        copy(diagonal, self.diagonal)
        for j in range(self.matrix.n):
            entry = diagonal[j] + self.matrix.hessian_diagonal[j]
            self.weight[j] = 1.0 / max(entry, LEAST_DIAGONAL)

    def install(self, kept: Ints, schur: Factor | None, hessian: Factor | None) -> None:
        """Take factors of the KKT matrix of the `kept` columns, and of its leading block.

        Without `hessian`, that block is diagonal. Any low-rank update ends here.
        """
        self.kept, self.schur, self.hessian = kept, schur, hessian
        self.rank = 0
        self.cost = 2.0 * self.matrix.m
        if schur is not None:
            self.cost += schur.solve_cost
        if hessian is not None:
            self.cost += hessian.solve_cost

    def set_update(self, vectors: Vec, images: Vec, target: float) -> None:
        """Move to `target` the eigenvalues of the vectors V, given end to end with Z = M V.

        V'Z must be the identity, which is then the paper's Pi.
        """
        self.vectors, self.images, self.target = vectors, images, target
        self.rank = vectors.shape[0] // self.matrix.m
        self.share = vector(self.rank)
        self.cost += 2.0 * vectors.shape[0]

    def multiply_normal(self, y: Vec, out: Vec) -> None:
        """out = M y, without forming M; zero in the rows where D is infinite."""
        n = self.matrix.n
        self.matrix.A.gather(y, self.columns)
        for j in range(n):
            self.columns[j] *= self.weight[j]
        self.matrix.At.gather(self.columns, out)
        for i in range(self.matrix.m):
            entry = self.diagonal[n + i]
            out[i] = out[i] + entry * y[i] if entry < INFINITY else 0.0

    def solve_sparsified(self, r: Vec, out: Vec) -> int:
        """Solve with (2.7), as the Schur complement of a KKT matrix.

        The ordering of that matrix leaves dense columns to the end, so they cause no fill.
        """
        count, m = self.kept.shape[0], self.matrix.m
        if self.schur is None:
            for i in range(m):
                out[i] = r[i] / self.row_diagonal[i]
            return 0
        fill(self.padded[:count], 0.0)
        copy(r, self.padded[count:])
        self.schur.solve(self.padded[: count + m])
        for i in range(m):
            out[i] = -self.padded[count + i]
        return 0

    def solve_normal(self, r: Vec, out: Vec) -> int:
        """The same with the low-rank update, if there is one (Algorithm LRU-1)."""
        if self.rank == 0:
            return self.solve_sparsified(r, out)
        m = cython.cast(cython.Py_ssize_t, self.matrix.m)
        copy(r, self.deflated)
        for k in range(self.rank):
            self.share[k] = dot(self.vectors[k * m : (k + 1) * m], r)
            axpy(-self.share[k], self.images[k * m : (k + 1) * m], self.deflated)
        self.solve_sparsified(self.deflated, out)
        for k in range(self.rank):
            self.share[k] = self.target * self.share[k] - dot(self.images[k * m : (k + 1) * m], out)
        for k in range(self.rank):
            axpy(self.share[k], self.vectors[k * m : (k + 1) * m], out)
        return 0

    def solve_augmented(self, r: Vec, out: Vec) -> int:
        """Solve with the block-diagonal preconditioner (2.8)."""
        n, count = self.matrix.n, self.kept.shape[0]
        for j in range(n):
            out[j] = self.weight[j] * r[j]
        if self.hessian is not None:
            for k in range(count):
                self.padded[k] = r[self.kept[k]]
            self.hessian.solve(self.padded[:count])
            for k in range(count):
                out[self.kept[k]] = self.padded[k]
        return self.solve_normal(r[n:], out[n:])
