"""The LDL' back ends behind the `Factor` interface."""

from __future__ import annotations

from functools import partial

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, clone, scratch, to_numpy
from cython.cimports.cvxpy_qpal.linalg.border import Border
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.factor import Factor
from cython.cimports.cvxpy_qpal.linalg.layout import check_room, layout_of
from cython.cimports.cvxpy_qpal.linalg.schedule import Schedule
from cython.cimports.cvxpy_qpal.linalg.supernodal import Supernodes
from cython.cimports.cvxpy_qpal.linalg.symbolic import Symbolic
from cython.cimports.cvxpy_qpal.linalg.tails import Tails
from cython.cimports.cvxpy_qpal.linalg.triangle import new_triangle
from cython.cimports.cvxpy_qpal.linalg.watch import Watch

from cvxpy_qpal.linalg.blas_threads import on_one_thread, usual_count
from cvxpy_qpal.linalg.external import Qdldl
from cvxpy_qpal.linalg.team import Substitution, Team

BACKENDS = ("auto", "simplicial", "supernodal", "qdldl")
THREADS_PAY = cython.declare(cython.double, 3e6)  # operations, from which they repay their start
# Operations of a border's products, from which they repay taking control of the BLAS thread count.
LARGE_BORDER = cython.declare(cython.double, 1e5)


class NativeFactor(Factor):
    """Our own factorisation: thin columns one by one, then supernodes if there are any."""

    team: Team | None
    substitution: Substitution | None

    def __init__(self, symbolic: Symbolic, backend: str) -> None:
        if backend not in BACKENDS:
            raise ValueError(f"unknown back end {backend!r}: choose from {', '.join(BACKENDS)}")
        self.layout = layout_of(symbolic, backend != "simplicial")
        self.triangle = new_triangle(self.layout)
        self.permuted = scratch(self.layout.size + 1)
        self.large = False
        if self.layout.blocks:
            self.supernodes = Supernodes(self.triangle, Schedule(self.layout))
            self.large = self.supernodes.large
            if self.layout.solve_cost > THREADS_PAY:
                self.substitution = Substitution(self.triangle, self.supernodes.schedule)
        self.name = "supernodal" if self.layout.widest > 1 else "simplicial"
        self.factor_cost, self.solve_cost = self.layout.factor_cost, self.layout.solve_cost

    def factor(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        watch.factorizations += 1
        self.threads = 1
        if self.large or self.wants_team(watch):
            with cython.gil:
                self.given, self.diagonal, self.floor = values, diagonal, floor
                on_one_thread(partial(self.eliminate_large, watch))
        else:
            self.begin(values, diagonal, floor, watch)
            self.finish(watch)
        return self.triangle.all_replaced()

    def wants_team(self, watch: Watch) -> bool:
        return (
            watch.threads != 1 and self.layout.blocks > 2 and self.layout.factor_cost > THREADS_PAY
        )

    def begin(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        """All that comes before the supernodes."""
        self.triangle.load(values, diagonal, floor)
        self.triangle.eliminate_thin()
        return watch.spend(self.factor_cost - self.supernodal_cost())

    def supernodal_cost(self) -> float:
        if not self.layout.blocks:
            return 0.0
        thin_entries = 1.0 * self.layout.first[self.layout.thin]
        return self.layout.factor_cost * (1.0 - thin_entries / self.layout.entries)

    def finish(self, watch: Watch) -> int:
        return self.supernodes.sweep(0, self.layout.blocks, watch) if self.layout.blocks else 0

    def eliminate_large(self, given_watch: Watch) -> None:
        watch = cython.cast(Watch, given_watch)
        self.threads = (watch.threads or usual_count()) if self.wants_team(watch) else 1
        with cython.nogil:
            self.begin(self.given, self.diagonal, self.floor, watch)
            if self.threads == 1:
                self.finish(watch)
        if self.threads == 1:
            return
        if self.team is None or self.team.threads != self.threads:
            self.team = Team(self.triangle, self.supernodes.schedule, self.threads)
        self.team.eliminate(watch)
        watch.spend(self.supernodal_cost())

    def solve(self, b: Vec) -> int:
        return self.solve_into(b, b) if b.shape[0] else 0

    def solve_into(self, b: Vec, x: Vec) -> int:
        permuted, out = self.permute(b), cython.address(x[0])
        self.triangle.forward_thin(permuted)
        self.solve_blocks(permuted)
        self.triangle.finish_thin(permuted, out)
        return 0

    def solve_blocks(self, permuted: cython.p_double) -> int:
        if self.substitution is None:
            self.triangle.solve_blocks(permuted)
            return 0
        with cython.gil:
            self.substitution.solve(np.asarray(self.permuted), self.threads)
        return 0

    def permute(self, b: Vec) -> cython.p_double:
        """Copy b into `permuted`, in the order of elimination."""
        for j in range(self.layout.size):
            self.permuted[j] = b[self.layout.order[j]]
        return cython.address(self.permuted[0])

    def restore(self, b: Vec) -> None:
        for k in range(self.layout.size):
            b[k] = self.permuted[self.layout.rank[k]]


class BorderedFactor(NativeFactor):
    """The same with a dense block kept apart. It takes the values of the whole matrix."""

    def __init__(self, symbolic: Symbolic, backend: str) -> None:
        analysis = cython.cast(Symbolic, symbolic)
        check_room(0.0, analysis.bytes)
        NativeFactor.__init__(self, symbolic, backend)
        self.border = cython.cast(Border, analysis.border)
        self.rest, self.current = self.border.rest.twin(), False
        self.large = self.large or self.border.factor_cost() > LARGE_BORDER
        self.tails = Tails(self.border, self.triangle, self.large)
        self.factor_cost, self.solve_cost = analysis.factor_cost, analysis.solve_cost

    def forget(self) -> None:
        self.current = False

    def read(self, values: Vec) -> None:
        if not self.current:
            for p in range(self.rest.nnz):
                origin = self.border.origin[p]
                self.rest.value[p] = values[origin] if origin >= 0 else 0.0
            self.tails.load(values)
            self.current = True

    def factor(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        self.read(values)
        self.tails.keep_all()
        return NativeFactor.factor(self, self.rest.value, diagonal, floor, watch)

    def factor_part(self, lower: Csc, d: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        self.read(lower.value)
        self.mask(self.rest, d)
        self.tails.keep_finite(d)
        return NativeFactor.factor(self, self.kept, diagonal, floor, watch)

    def begin(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        halted = NativeFactor.begin(self, values, diagonal, floor, watch)
        self.tails.eliminate()
        return halted

    def solve_into(self, b: Vec, x: Vec) -> int:
        permuted, out = self.permute(b), cython.address(x[0])
        self.triangle.forward_thin(permuted)
        self.tails.forward(permuted)
        self.solve_blocks(permuted)
        self.tails.backward(permuted)
        self.triangle.finish_thin(permuted, out)
        return 0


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
    if symbolic.border is not None:
        return BorderedFactor(symbolic, backend)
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
