"""The KKT system that engines and polishing solve, for a vector d >= 0 of length n + m:

    [ P + diag(d[:n])        A'       ]
    [       A          -diag(d[n:])   ]

Bounds on variables enter through d[:n] alone. An infinite d[k] holds unknown k at zero and drops
its equation, so one analysis of the pattern serves every active set.
"""

from __future__ import annotations

from weakref import ref

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.linalg.arrays import (
    Vec,
    axpy,
    copy,
    dot,
    index_scratch,
    norm_inf,
    reserve,
    same,
    scratch,
    to_numpy,
    vector,
)
from cython.cimports.cvxpy_qpal.linalg.border import analyse_with_border
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, blank_csc
from cython.cimports.cvxpy_qpal.linalg.factor import Factor
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.libc.math import INFINITY

from cvxpy_qpal.linalg.backends import make_factor
from cvxpy_qpal.linalg.symbolic import Symbolic, analyse

DIRECTIONS = cython.declare(cython.int, 8)  # kept by refinement before it restarts


class KktMatrix:
    """The part that does not depend on d: `lower` is the strict lower triangle.

    It follows the values of P, A and At = A' on `refresh`. `separable` says that P is diagonal.
    """

    symbolic: Symbolic | None
    planned: Symbolic | None

    def __init__(self, P: Csc, A: Csc, At: Csc) -> None:
        self.P, self.A, self.At = P, A, At
        self.n, self.m = self.A.ncols, self.A.nrows
        below = 0
        for j in range(self.n):
            for p in range(self.P.start[j], self.P.start[j + 1]):
                below += 1 if self.P.row[p] > j else 0
        self.separable = below == 0
        self.lower = blank_csc(self.n + self.m, self.n + self.m, below + self.A.nnz)
        self.hessian_diagonal = vector(self.n)
        self.product_cost = self.P.nnz + 2.0 * self.A.nnz + 4.0 * (self.n + self.m)
        self.systems: dict[str, ref[DirectKkt]] = {}  # or a factor would await the cycle collector
        self.refresh()

    def refresh(self) -> None:
        """Read the values of P and A again. Factors made before are out of date."""
        count = 0
        for j in range(self.n):
            for p in range(self.P.start[j], self.P.start[j + 1]):
                if self.P.row[p] == j:
                    self.hessian_diagonal[j] = self.P.value[p]
                elif self.P.row[p] > j:
                    self.lower.row[count] = self.P.row[p]
                    self.lower.value[count] = self.P.value[p]
                    count += 1
            for p in range(self.A.start[j], self.A.start[j + 1]):
                self.lower.row[count] = self.n + self.A.row[p]
                self.lower.value[count] = self.A.value[p]
                count += 1
            self.lower.start[j + 1] = count
        for j in range(self.n, self.n + self.m):
            self.lower.start[j + 1] = count
        with cython.gil:
            for system in self.systems.values():
                if system() is not None:
                    cython.cast(DirectKkt, system()).forget()

    def analysis(self, watch: Watch) -> Symbolic:
        """The ordering and symbolic factorisation of `lower`, computed on first use."""
        if self.symbolic is None:
            self.symbolic = analyse(self.lower, watch)
        return self.symbolic

    def plan(self, backend: str, watch: Watch) -> Symbolic:
        """The analysis for `direct`, in which "auto" keeps a dense block apart."""
        if backend != "auto":
            return self.analysis(watch)
        if self.planned is None:
            self.planned = self.bordered(watch) or self.analysis(watch)
        return self.planned

    def bordered(self, watch: Watch) -> Symbolic | None:
        degree = index_scratch(self.n + self.m)
        for j in range(self.n):
            coupled = max(self.P.start[j + 1] - self.P.start[j] - 1, 0)
            degree[j] = coupled + self.A.start[j + 1] - self.A.start[j]
        for i in range(self.m):
            degree[self.n + i] = self.At.start[i + 1] - self.At.start[i]
        return analyse_with_border(self.lower, degree, watch)

    def direct(self, backend: str, watch: Watch) -> DirectKkt:
        """A system shared by all who refactor before they solve, which saves its memory."""
        system = self.systems[backend]() if backend in self.systems else None
        if system is None:
            system = DirectKkt(self, make_factor(self.plan(backend, watch), backend))
            self.systems[backend] = ref(system)
        return system

    def multiply(self, diagonal: Vec, x: Vec, out: Vec, spare: Vec) -> None:
        """out = K x, with zeros for the dropped equations. `spare` has length n or more."""
        n = self.n
        self.A.gather(x[n:], out)
        self.At.gather(x, out[n:])
        if not self.separable:
            self.P.gather(x, spare)
        for j in range(n):
            curved = self.hessian_diagonal[j] * x[j] if self.separable else spare[j]
            out[j] = out[j] + curved + diagonal[j] * x[j] if diagonal[j] < INFINITY else 0.0
        for j in range(n, n + self.m):
            out[j] = out[j] - diagonal[j] * x[j] if diagonal[j] < INFINITY else 0.0


class Kkt:
    """A way to solve the system. Costs are in the operations that `Watch` counts."""

    matrix: KktMatrix
    name: str
    factor_cost: float
    solve_cost: float
    residual: float

    def factor(self, diagonal: Vec, watch: Watch) -> int:
        """Prepare for solves with this d; return how many pivots had to be repaired."""
        with cython.gil:
            raise NotImplementedError

    def solve(self, rhs: Vec, solution: Vec, tolerance: float, watch: Watch) -> int:
        """Aim for a residual of at most `tolerance` in the infinity norm; return 1 on a miss.

        Sets `residual`, unless an infinite tolerance asks for a cheap solution that is not checked.
        """
        with cython.gil:
            raise NotImplementedError

    def is_exact(self) -> bool:
        """Whether the last solve was as cheap as one that is not checked, but for its check."""
        return False

    def factor_and_solve(self, diagonal: Vec, rhs: Vec, tolerance: float) -> np.ndarray:
        """Both steps, for tests."""
        watch = Watch()
        solution = vector(len(rhs))
        self.factor(diagonal, watch)
        self.solve(rhs, solution, tolerance, watch)
        return to_numpy(solution)


class DirectKkt(Kkt):
    """Factors the system with d raised to at least `shift`, and refines against the true d.

    Refinement is the generalised conjugate residual method, which unlike the plain iteration also
    converges when the shift hides a few small eigenvalues. `max_refinements` limits its steps.
    """

    def __init__(self, matrix: KktMatrix, ldl: Factor) -> None:
        self.matrix, self.ldl = matrix, ldl
        self.name = self.ldl.name
        size = self.matrix.n + self.matrix.m
        self.factor_cost, self.solve_cost = self.ldl.factor_cost, self.ldl.solve_cost
        self.shift = 1e-10
        self.max_refinements = 8
        self.factored = False
        self.diagonal, self.pivots, self.floor = scratch(size), scratch(size), scratch(size)
        self.remainder, self.spare = scratch(size), scratch(self.matrix.n)
        self.steps = reserve(DIRECTIONS * cython.cast(cython.Py_ssize_t, size))
        self.images = reserve(self.steps.shape[0])

    def forget(self) -> None:
        """The values in `matrix.lower` have changed."""
        self.factored = False
        self.ldl.forget()

    def holds(self, diagonal: Vec) -> bool:
        """Whether the factor at hand is already that of this d and this shift."""
        return self.factored and self.shift == self.factored_shift and same(diagonal, self.diagonal)

    def factor(self, diagonal: Vec, watch: Watch) -> int:
        if self.holds(diagonal):
            return 0
        n = self.matrix.n
        copy(diagonal, self.diagonal)
        self.masked = self.factored = False
        for k in range(diagonal.shape[0]):
            entry = max(diagonal[k], self.shift)
            if entry == INFINITY:
                entry = 1.0
                self.masked = True
            self.floor[k] = entry if k < n else -entry
            self.pivots[k] = entry + self.matrix.hessian_diagonal[k] if k < n else -entry
        if self.masked:
            repaired = self.ldl.factor_part(
                self.matrix.lower, diagonal, self.pivots, self.floor, watch
            )
        else:
            repaired = self.ldl.factor(self.matrix.lower.value, self.pivots, self.floor, watch)
        self.factored = watch.halt == Halt.RUNNING and repaired == 0
        self.factored_shift = self.shift
        return repaired

    def solve(self, rhs: Vec, solution: Vec, tolerance: float, watch: Watch) -> int:
        self.precondition(rhs, solution, watch)
        self.refinements = 0
        if tolerance == INFINITY:
            return 0
        self.matrix.multiply(self.diagonal, solution, self.remainder, self.spare)
        watch.spend(self.matrix.product_cost)
        for k in range(rhs.shape[0]):
            self.remainder[k] = rhs[k] - self.remainder[k] if self.diagonal[k] < INFINITY else 0.0
        return self.refine(solution, tolerance, watch)

    def is_exact(self) -> bool:
        return self.refinements == 0

    def precondition(self, rhs: Vec, solution: Vec, watch: Watch) -> int:
        if self.masked:
            for k in range(rhs.shape[0]):
                solution[k] = rhs[k] if self.diagonal[k] < INFINITY else 0.0
            self.ldl.solve(solution)
        else:
            self.ldl.solve_into(rhs, solution)
        return watch.spend(self.solve_cost)

    def refine(self, solution: Vec, tolerance: float, watch: Watch) -> int:
        """Stop at the tolerance, or when two steps running fail to halve the residual."""
        size = solution.shape[0]
        self.residual = norm_inf(self.remainder)
        idle = 0
        while tolerance < self.residual and self.refinements < self.max_refinements and idle < 2:
            k = self.refinements % DIRECTIONS
            if self.precondition(self.remainder, self.steps[k * size : (k + 1) * size], watch):
                break
            watch.spend(self.matrix.product_cost + (3.0 * k + 5.0) * size)
            if not self.add_direction(k, solution):
                break
            self.refinements += 1
            before = self.residual
            self.residual = norm_inf(self.remainder)
            idle = idle + 1 if self.residual > 0.5 * before else 0
        return not self.residual <= tolerance

    def add_direction(self, k: int, solution: Vec) -> bool:
        """Make the image of step k orthogonal to the earlier ones, and minimise along it."""
        size = solution.shape[0]
        step = self.steps[k * size : (k + 1) * size]
        image = self.images[k * size : (k + 1) * size]
        self.matrix.multiply(self.diagonal, step, image, self.spare)
        whole = dot(image, image)
        for i in range(k):
            earlier = self.images[i * size : (i + 1) * size]
            overlap = dot(earlier, image) / dot(earlier, earlier)
            axpy(-overlap, earlier, image)
            axpy(-overlap, self.steps[i * size : (i + 1) * size], step)
        new = dot(image, image)
        if not 1e-24 * whole < new < INFINITY:
            return False
        length = dot(image, self.remainder) / new
        axpy(length, step, solution)
        axpy(-length, image, self.remainder)
        return True


def exact_system(matrix: KktMatrix, backend: str, watch: Watch) -> DirectKkt:
    """The shared system, set to factor d as it is given."""
    system = matrix.direct(backend, watch)
    system.shift = 0.0
    return system
