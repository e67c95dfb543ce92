"""The KKT system, solved by a preconditioned Krylov method."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, axpy, copy, fill, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt, KktMatrix
from cython.cimports.cvxpy_qpal.linalg.krylov.methods import Minres, Pcg
from cython.cimports.cvxpy_qpal.linalg.krylov.preconditioner import Preconditioner
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY

from cvxpy_qpal.linalg.krylov.dropping import Dropping
from cvxpy_qpal.settings import Settings

RESTARTS = cython.declare(cython.int, 5)
ROUGH = cython.declare(cython.double, 1e-6)  # the gain asked of a solve that has no tolerance


class KrylovKkt(Kkt):
    """`factor` makes the preconditioner, for the barrier parameter `mu`.

    Since then, there were `solves` solves and `iterations` iterations, at most `limit` in each.
    """

    def __init__(self, matrix: KktMatrix, settings: Settings) -> None:
        self.matrix = matrix
        method = settings.krylov_method
        if method == "auto":
            method = "pcg" if self.matrix.separable else "minres"
        if method == "pcg" and not self.matrix.separable:
            raise ValueError("krylov_method='pcg' needs a diagonal P: use 'minres' or 'auto'")
        self.name = f"krylov ({method})"
        self.preconditioner = Preconditioner(matrix)
        self.method = Pcg(self.preconditioner) if method == "pcg" else Minres(self.preconditioner)
        self.dropping = Dropping(self.preconditioner, settings, 1 if method == "pcg" else 3)
        self.max_iterations = settings.krylov_max_iter
        self.mu = 1.0
        self.factor_cost = self.solve_cost = self.matrix.product_cost
        size = self.matrix.n + self.matrix.m
        self.last, self.remainder, self.correction = vector(size), vector(size), vector(size)

    def factor(self, diagonal: Vec, watch: Watch) -> int:
        self.preconditioner.set_diagonal(diagonal)
        fill(self.last, 0.0)
        self.iterations = self.solves = 0
        before = watch.work
        with cython.gil:
            repaired = cython.declare(cython.int, self.dropping.prepare(self.mu, watch))
            patience = self.dropping.patience(self.method.iteration_cost())
            self.limit = int(min(patience, self.max_iterations))
        self.factor_cost = watch.work - before
        return repaired

    def solve(self, rhs: Vec, solution: Vec, tolerance: float, watch: Watch) -> int:
        """Start from the last solution, and restart from the true residual while that pays."""
        copy(self.last, solution)
        self.residual = self.remainder_of(rhs, solution, watch)
        goal = tolerance if tolerance < INFINITY else ROUGH * self.residual
        used = 0
        for restart in range(RESTARTS):
            if self.residual <= goal or used >= self.limit or watch.spend(0):
                break
            used += self.method.run(self.remainder, self.correction, goal, self.limit - used, watch)
            axpy(1.0, self.correction, solution)
            before, self.residual = self.residual, self.remainder_of(rhs, solution, watch)
            if self.residual == INFINITY or (restart and self.residual > before):
                copy(self.last, solution)
                self.residual = before
                break
            copy(solution, self.last)
            if restart and self.residual > 0.5 * before:
                break
        self.iterations += used
        self.solves += 1
        return self.residual > tolerance

    def remainder_of(self, rhs: Vec, solution: Vec, watch: Watch) -> float:
        """Set `remainder` to rhs - K solution, and return its size."""
        self.matrix.multiply(
            self.preconditioner.diagonal, solution, self.remainder, self.method.scratch
        )
        for k in range(rhs.shape[0]):
            live = cython.declare(cython.bint, self.preconditioner.diagonal[k] < INFINITY)
            self.remainder[k] = rhs[k] - self.remainder[k] if live else 0.0
        watch.spend(2.0 * self.matrix.product_cost)
        return self.method.measure(self.remainder)

    def review(self, rejected: bool) -> bool:
        """Steer the next preconditioner by these solves; say whether they can go better with it."""
        work = self.iterations * self.method.iteration_cost()
        self.solve_cost = self.matrix.product_cost + work / max(self.solves, 1)
        return self.dropping.steer(self.iterations, work, rejected)
