"""A QP, a primal-dual point of it, and a map from one QP to an equivalent one.

Variables and rows are treated alike: v = (x, Ax) lies between `lower` and `upper`, and
w = (z, y) holds the multipliers, positive at an upper bound. All four have length n + m.

That holds for the first `boxes` entries. Any others are the rows G of the cones. They have
lower = upper = h, as in Gx + s = h, with s in the cones and the multipliers in the dual cones.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.cones.product import Cones
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.exact import Sum, begin_sum, plus, plus_column
from cython.cimports.libc.math import INFINITY, fabs


class Point:
    """x and w are the point; x, Ax, z and y are views into v and w. `evaluate` fills the rest.

    `stationarity` is Px + q + A'y + z. `primal`, `dual` and `gap` are the three errors of
    optimality, and each `*_size` is the largest of the terms that make up that error.
    """

    v: Vec
    x: Vec
    Ax: Vec
    w: Vec
    z: Vec
    y: Vec
    Px: Vec
    Aty: Vec
    stationarity: Vec
    objective: float
    primal: float
    dual: float
    gap: float
    primal_size: float
    dual_size: float
    gap_size: float

    def assign(self, other: Point) -> None:
        """Copy v, w and the errors, but not Px, Aty or the stationarity vector."""
        copy(other.v, self.v)
        copy(other.w, self.w)
        self.objective = other.objective
        self.primal, self.primal_size = other.primal, other.primal_size
        self.dual, self.dual_size = other.dual, other.dual_size
        self.gap, self.gap_size = other.gap, other.gap_size

    def relative_error(self) -> float:
        """The worst error over one plus the size of its terms, for callers in Python."""
        return self.error(1.0, 1.0)

    def error(self, eps_abs: float, eps_rel: float) -> float:
        """The worst error as a multiple of its tolerance; infinite if anything is not finite."""
        if not self.gap < INFINITY:
            return INFINITY
        tiny = 1e-300
        primal = self.primal / (eps_abs + eps_rel * self.primal_size + tiny)
        dual = self.dual / (eps_abs + eps_rel * self.dual_size + tiny)
        return max(primal, dual, self.gap / (eps_abs + eps_rel * self.gap_size + tiny))


class Problem:
    """Minimise x'Px/2 + q'x with lower <= (x, Ax) <= upper. P is stored in full; At is A'."""

    n: int
    m: int
    boxes: int
    has_cones: bool
    cones: Cones
    P: Csc
    A: Csc
    At: Csc
    q: Vec
    lower: Vec
    upper: Vec
    evaluation_cost: float

    def set_cones(self, cones: Cones) -> None:
        """Make the last rows of a new problem those of the cones, if there are any."""
        if cones is not None:
            self.cones, self.boxes = cones, self.n + self.m - cones.rows
            self.has_cones = True
            self.evaluation_cost += 0.3 * cones.cost

    def multiply_hessian(self, x: Vec, out: Vec) -> None:
        self.P.gather(x, out)

    def exact_value(self, i: int, x: Vec) -> Sum:
        """Entry i of v, free of rounding."""
        if i < self.n:
            return begin_sum(x[i])
        return plus_column(begin_sum(0.0), self.At, i - self.n, x)

    def exact_gradient(self, j: int, point: Point) -> Sum:
        """Entry j of Px + q, likewise."""
        return plus_column(begin_sum(self.q[j]), self.P, j, point.x)

    def exact_stationarity(self, j: int, point: Point) -> Sum:
        """Entry j of Px + q + A'y + z, likewise."""
        return plus_column(plus(self.exact_gradient(j, point), point.z[j]), self.A, j, point.y)

    def force(self, i: int, multiplier: float) -> float:
        """The most that a multiplier of v[i] adds to an entry of the gradient."""
        if i < self.n or multiplier == 0:
            return fabs(multiplier)
        entry = 0.0
        for p in range(self.At.start[i - self.n], self.At.start[i - self.n + 1]):
            entry = max(fabs(self.At.value[p]), entry)
        return entry * fabs(multiplier)

    def evaluate(self, point: Point) -> None:
        """Compute the products and errors of a point from its x and w.

        A multiplier that pushes on an infinite bound is set to zero first, and one outside its
        dual cone is moved into it.
        """
        self.At.gather(point.x, point.Ax)
        support = self.measure_bounds(point)
        if self.has_cones:
            support += self.measure_cones(point)
        self.multiply_hessian(point.x, point.Px)
        self.A.gather(point.y, point.Aty)
        self.measure_stationarity(point, support)

    def measure_bounds(self, point: Point) -> float:
        """Set the primal error, and return the support max {w'v : lower <= v <= upper}."""
        violation, size, support = 0.0, 0.0, 0.0
        for i in range(self.boxes):
            value, weight = point.v[i], point.w[i]
            violation = max(self.lower[i] - value, value - self.upper[i], violation)
            size = max(fabs(value), size)
            bound = self.upper[i] if weight > 0 else self.lower[i]
            if fabs(bound) < INFINITY:
                support += weight * bound
            else:
                point.w[i] = 0.0
        point.primal, point.primal_size = violation, size
        return support

    def measure_cones(self, point: Point) -> float:
        """Add the cones to the primal error, and return their support h'y."""
        self.cones.move_inside(point.w[self.boxes :], True)
        size, support = point.primal_size, 0.0
        for i in range(self.boxes, self.n + self.m):
            self.cones.spare[i - self.boxes] = self.upper[i] - point.v[i]
            size = max(fabs(point.v[i]), size)
            support += point.w[i] * self.upper[i]
        point.primal = max(self.cones.move_inside(self.cones.spare, False), point.primal)
        point.primal_size = size
        return support

    def measure_stationarity(self, point: Point, support: float) -> None:
        residual, size, curvature, slope = 0.0, 0.0, 0.0, 0.0
        for j in range(self.n):
            gradient, cost, force = point.Px[j], self.q[j], point.Aty[j] + point.z[j]
            point.stationarity[j] = gradient + cost + force
            residual = max(fabs(gradient + cost + force), residual)
            size = max(fabs(gradient), fabs(cost), fabs(force), size)
            curvature += point.x[j] * gradient
            slope += point.x[j] * cost
        point.objective = 0.5 * curvature + slope
        point.dual, point.dual_size = residual, size
        # A NaN or an overflow anywhere in the point reaches the gap, where `error` sees it.
        point.gap = fabs(curvature + slope + support) + 0.0 * (size + point.primal_size)
        point.gap_size = max(fabs(curvature), fabs(slope), fabs(support))


class Reduction:
    """Maps points between `original` and an equivalent `reduced` problem; here the identity.

    Each method reads one point and writes x, w or both of the other, without evaluating it.
    """

    def __init__(self, problem: Problem) -> None:
        self.original = problem
        self.reduced = problem

    def reduce(self, original: Point, reduced: Point) -> None:
        """Carry a starting guess forward."""
        copy(original.x, reduced.x)
        copy(original.w, reduced.w)

    def restore(self, reduced: Point, original: Point) -> None:
        """Carry a solution or an iterate back."""
        copy(reduced.x, original.x)
        copy(reduced.w, original.w)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        """Carry back w, a certificate of infeasibility."""
        copy(reduced.w, original.w)

    def restore_direction(self, reduced: Point, original: Point) -> None:
        """Carry back x, a direction of unbounded descent."""
        copy(reduced.x, original.x)


def new_point(n: int, m: int) -> Point:
    """The origin, for a problem with n variables and m rows."""
    point = cython.declare(Point, Point.__new__(Point))
    point.v, point.w = vector(n + m), vector(n + m)
    point.x, point.Ax = point.v[:n], point.v[n:]
    point.z, point.y = point.w[:n], point.w[n:]
    point.Px, point.Aty, point.stationarity = vector(n), vector(n), vector(n)
    return point


def new_problem(P: Csc, q: Vec, A: Csc, At: Csc, lower: Vec, upper: Vec) -> Problem:
    """A problem on the given arrays, which it does not copy."""
    problem = cython.declare(Problem, Problem.__new__(Problem))
    problem.n, problem.m, problem.boxes = A.ncols, A.nrows, A.ncols + A.nrows
    problem.P, problem.A, problem.At = P, A, At
    problem.q, problem.lower, problem.upper = q, lower, upper
    problem.evaluation_cost = P.nnz + 2.0 * A.nnz + 8.0 * A.ncols + 5.0 * A.nrows
    return problem
