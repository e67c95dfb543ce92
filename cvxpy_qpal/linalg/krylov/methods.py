"""Conjugate gradients on the normal equations, and MINRES on the KKT system itself."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, axpy, copy, dot, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.krylov.preconditioner import Preconditioner
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY, hypot, sqrt

# Once a recurrence has gained this much, it no longer follows the true residual.
EXHAUSTED = cython.declare(cython.double, 1e-13)


class Method:
    """A Krylov method. The first n equations count `dual_weight` times in a residual's size."""

    overhead: float

    def __init__(self, preconditioner: Preconditioner) -> None:
        self.preconditioner = preconditioner
        self.matrix = self.preconditioner.matrix
        self.dual_weight = 1.0
        self.scratch = vector(self.matrix.n)

    def iteration_cost(self) -> float:
        return self.overhead + self.preconditioner.cost

    def measure(self, residual: Vec) -> float:
        dual = self.dual_weight * norm_inf(residual[: self.matrix.n])
        primal = norm_inf(residual[self.matrix.n :])
        return max(dual, primal) if dual + primal < INFINITY else INFINITY

    def count_iteration(self, watch: Watch) -> int:
        watch.krylov_iterations += 1
        return watch.spend(self.iteration_cost())

    def run(self, rhs: Vec, out: Vec, tolerance: float, limit: int, watch: Watch) -> int:
        """Approach the solution of K out = rhs from zero; return the number of iterations."""
        with cython.gil:
            raise NotImplementedError


class Pcg(Method):
    """For a diagonal P: solves (2.5) for y, and then the first n equations exactly for x.

    The residual of conjugate gradients jumps about. Minimal residual smoothing (Zhou and Walker,
    1994) follows it with one that only falls, and that iterate is the one tested and returned.
    """

    def __init__(self, preconditioner: Preconditioner) -> None:
        Method.__init__(self, preconditioner)
        m = self.matrix.m
        self.residual, self.direction, self.image = vector(m), vector(m), vector(m)
        self.y, self.smooth_y, self.smoothed = vector(m), vector(m), vector(m)
        self.overhead = 2.0 * self.matrix.A.nnz + 3.0 * self.matrix.n + 8.0 * m

    def run(self, rhs: Vec, out: Vec, tolerance: float, limit: int, watch: Watch) -> int:
        self.reduce(rhs)
        first, energy = 0.0, INFINITY
        count = 0
        while count < limit and norm_inf(self.smoothed) > tolerance:
            self.preconditioner.solve_normal(self.residual, self.image)
            before, energy = energy, dot(self.residual, self.image)
            first = max(first, energy)
            if not energy > EXHAUSTED * EXHAUSTED * first:
                break
            ratio = energy / before
            for i in range(self.matrix.m):
                self.direction[i] = self.image[i] + ratio * self.direction[i]
            self.preconditioner.multiply_normal(self.direction, self.image)
            curvature = dot(self.direction, self.image)
            count += 1
            if self.count_iteration(watch) or not 0.0 < curvature < INFINITY:
                break
            axpy(energy / curvature, self.direction, self.y)
            axpy(-energy / curvature, self.image, self.residual)
            self.smooth()
        self.expand(rhs, out)
        return count

    def reduce(self, rhs: Vec) -> None:
        """Start from y = 0, where the residual is A G rhs[:n] - rhs[n:]."""
        n = self.matrix.n
        for j in range(n):
            self.scratch[j] = self.preconditioner.weight[j] * rhs[j]
        self.matrix.At.gather(self.scratch, self.residual)
        for i in range(self.matrix.m):
            live = cython.declare(cython.bint, self.preconditioner.diagonal[n + i] < INFINITY)
            self.residual[i] = self.residual[i] - rhs[n + i] if live else 0.0
            self.y[i] = self.smooth_y[i] = self.direction[i] = 0.0
        copy(self.residual, self.smoothed)

    def smooth(self) -> None:
        along, length = 0.0, 0.0
        for i in range(self.matrix.m):
            change = self.residual[i] - self.smoothed[i]
            along -= self.smoothed[i] * change
            length += change * change
        share = min(max(along / length, 0.0), 1.0) if length > 0.0 else 0.0
        for i in range(self.matrix.m):
            self.smoothed[i] += share * (self.residual[i] - self.smoothed[i])
            self.smooth_y[i] += share * (self.y[i] - self.smooth_y[i])

    def expand(self, rhs: Vec, out: Vec) -> None:
        """out = (G (rhs[:n] - A'y), y)."""
        self.matrix.A.gather(self.smooth_y, self.scratch)
        for j in range(self.matrix.n):
            out[j] = self.preconditioner.weight[j] * (rhs[j] - self.scratch[j])
        copy(self.smooth_y, out[self.matrix.n :])


class Minres(Method):
    """Paige and Saunders' method. It also updates the plain residual, on which it stops.

    `lanczos`, `steps` and `step_images` each hold the last two of their kind, used in turn.
    """

    def __init__(self, preconditioner: Preconditioner) -> None:
        Method.__init__(self, preconditioner)
        self.size = size = self.matrix.n + self.matrix.m
        self.residual, self.basis = vector(size), vector(size)
        self.image, self.following = vector(size), vector(size)
        self.lanczos = vector(2 * size)
        self.steps, self.step_images = vector(2 * size), vector(2 * size)
        self.overhead = self.matrix.product_cost + 8.0 * size

    def run(self, rhs: Vec, out: Vec, tolerance: float, limit: int, watch: Watch) -> int:
        fill(out, 0.0)
        fill(self.steps, 0.0)
        fill(self.step_images, 0.0)
        fill(self.lanczos, 0.0)
        copy(rhs, self.lanczos)
        copy(rhs, self.residual)
        self.preconditioner.solve_augmented(rhs, self.following)
        beta = sqrt(dot(rhs, self.following))
        first, remaining, old_beta = beta, beta, INFINITY
        cosine, sine, carried, far = -1.0, 0.0, 0.0, 0.0
        count = 0
        while count < limit and remaining > EXHAUSTED * first:
            alpha = self.extend(count, beta, old_beta)
            newest = (count + 1) % 2 * self.size
            square = dot(self.lanczos[newest : newest + self.size], self.following)
            old_beta, beta = beta, sqrt(max(square, 0.0))
            # The last rotation acts on the new column of the tridiagonal matrix; the next ends it.
            near, corner = cosine * carried + sine * alpha, sine * carried - cosine * alpha
            next_far, carried = sine * beta, -cosine * beta
            pivot = hypot(corner, beta)
            if self.count_iteration(watch) or not 0.0 < pivot < INFINITY:
                return count + 1
            cosine, sine = corner / pivot, beta / pivot
            self.advance(count, near, far, pivot, cosine * remaining, out)
            far, remaining = next_far, sine * remaining
            count += 1
            if self.measure(self.residual) <= tolerance:
                break
        return count

    def extend(self, k: int, beta: float, old_beta: float) -> float:
        """Step k of the preconditioned Lanczos process; return its diagonal entry."""
        last = self.lanczos[k % 2 * self.size : (k % 2 + 1) * self.size]
        older = self.lanczos[(1 - k % 2) * self.size : (2 - k % 2) * self.size]
        scale, back = 1.0 / beta, beta / old_beta
        for i in range(self.size):
            self.basis[i] = scale * self.following[i]
        self.matrix.multiply(self.preconditioner.diagonal, self.basis, self.image, self.scratch)
        for i in range(self.size):
            older[i] = self.image[i] - back * older[i]
        alpha = dot(self.basis, older)
        axpy(-alpha * scale, last, older)
        self.preconditioner.solve_augmented(older, self.following)
        return alpha

    def advance(
        self, k: int, near: float, far: float, pivot: float, length: float, out: Vec
    ) -> None:
        """Make step k and its image under K from the two before, and move along it."""
        new, last = k % 2 * self.size, (1 - k % 2) * self.size
        scale = 1.0 / pivot
        for i in range(self.size):
            step = self.basis[i] - near * self.steps[last + i] - far * self.steps[new + i]
            self.steps[new + i] = scale * step
            out[i] += length * scale * step
        for i in range(self.size):
            image = self.image[i] - near * self.step_images[last + i]
            image = scale * (image - far * self.step_images[new + i])
            self.step_images[new + i] = image
            self.residual[i] -= length * image
