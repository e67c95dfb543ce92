"""The LDL' back ends behind the `Factor` interface."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, clone, to_numpy, vector
from cython.cimports.cvxpy_qpal.linalg.factor import Factor
from cython.cimports.cvxpy_qpal.linalg.layout import check_room, layout_of
from cython.cimports.cvxpy_qpal.linalg.supernodal import new_supernodes
from cython.cimports.cvxpy_qpal.linalg.symbolic import Symbolic
from cython.cimports.cvxpy_qpal.linalg.triangle import new_triangle
from cython.cimports.cvxpy_qpal.linalg.watch import Watch

from cvxpy_qpal.linalg.external import Qdldl

BACKENDS = ("auto", "simplicial", "supernodal", "qdldl")


class NativeFactor(Factor):
    """Our own factorisation: thin columns one by one, then supernodes if there are any."""

    def __init__(self, symbolic: Symbolic, backend: str) -> None:
        if backend not in BACKENDS:
            raise ValueError(f"unknown back end {backend!r}: choose from {', '.join(BACKENDS)}")
        self.layout = layout_of(symbolic, backend != "simplicial")
        self.triangle = new_triangle(self.layout)
        self.permuted = vector(self.layout.size + 1)
        if self.layout.blocks:
            self.supernodes = new_supernodes(self.triangle)
        self.name = "supernodal" if self.layout.widest > 1 else "simplicial"
        self.factor_cost, self.solve_cost = self.layout.factor_cost, self.layout.solve_cost

    def factor(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        watch.factorizations += 1
        self.triangle.load(values, diagonal, floor)
        self.triangle.eliminate_thin()
        if not self.layout.blocks:
            watch.spend(self.factor_cost)
        else:
            thin_entries = self.layout.first[self.layout.thin]
            watch.spend(self.factor_cost * thin_entries / self.layout.entries)
            self.supernodes.eliminate(watch)
        return self.triangle.replaced

    def solve(self, b: Vec) -> int:
        x = self.permute(b)
        self.triangle.forward(x)
        for j in range(self.layout.size):
            x[j] *= self.triangle.reciprocal[j]
        self.triangle.backward(x)
        self.restore(b)
        return 0

    def permute(self, b: Vec) -> cython.p_double:
        """Copy b into `permuted`, in the order of elimination."""
        for j in range(self.layout.size):
            self.permuted[j] = b[self.layout.order[j]]
        return cython.address(self.permuted[0])

    def restore(self, b: Vec) -> None:
        for k in range(self.layout.size):
            b[k] = self.permuted[self.layout.rank[k]]


class QdldlFactor(Factor):
    """The qdldl package, with its own ordering. It cannot be interrupted."""

    def __init__(self, symbolic: Symbolic) -> None:
        counts = cython.cast(Symbolic, symbolic)
        check_room(counts.nnz, 16.0 * counts.nnz)
        self.solver = Qdldl(counts.pattern.to_scipy())
        self.name = "qdldl"
        self.factor_cost = 2e4 + 0.5 * counts.flops + 10.0 * counts.nnz
        self.solve_cost = 2e3 + 2.0 * counts.nnz + 6.0 * counts.size

    def factor(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        watch.factorizations += 1
        watch.spend(self.factor_cost)
        with cython.gil:
            return self.solver.factor(values, diagonal, floor)

    def solve(self, b: Vec) -> int:
        with cython.gil:
            self.solver.solve(b)
        return 0


def make_factor(symbolic: Symbolic, backend: str) -> Factor:
    """Storage for a factor of the analysed pattern; MemoryError if it would not fit."""
    return QdldlFactor(symbolic) if backend == "qdldl" else NativeFactor(symbolic, backend)


def refactor(factor: Factor, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
    """`Factor.factor`, for Python callers."""
    with cython.nogil:
        replaced = factor.factor(values, diagonal, floor, watch)
    return replaced


def solution(factor: Factor, b: Vec) -> object:
    """The solution of K x = b as a new array, for Python callers."""
    x = clone(b)
    factor.solve(x)
    return to_numpy(x)
