"""The dual problem and a point of it.

With J = [I; A], it is to minimise (q + J'w)' H^-1 (q + J'w) / 2 + sum of w[i] * (upper[i] if
w[i] > 0 else lower[i]). The primal point is x = -H^-1 (q + J'w). While each w[i] keeps its sign the
dual is a quadratic with the gradient target - Jx, where the target is the bound pushed on.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, fill, indices, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.dqp.hessian import Inverse
from cython.cimports.cvxpy_qpal.solvers.dqp.slacks import absorb_slacks
from cython.cimports.libc.math import INFINITY, fabs

# A variable this near a bound, beside the size of x, is reported as on it.
ROUNDING = cython.declare(cython.double, 1e-12)


class Dual:
    """w[i] lies in [least[i], most[i]], and for one iteration in [low[i], high[i]], one side of 0.

    `face[:count]` lists the multipliers that are free to move. `queue[:waiting]` lists those at an
    end of their interval whose gradient points inwards. The two `*_error`s are the largest
    gradients in these lists. `scale` estimates the diagonal of the dual Hessian J H^-1 J'.
    `decrease` adds up the fall of the dual objective. A variable with a row in `slack_of` has been
    absorbed by it, and rests on its bound.
    """

    watch: Watch
    decrease: float

    def __init__(self, problem: Problem, inverse: Inverse) -> None:
        self.problem, self.inverse = problem, inverse
        self.At = self.problem.At
        n, size = self.problem.n, self.problem.n + self.problem.m
        self.n, self.size = n, size
        self.w, self.v, self.gradient = vector(size), vector(size), vector(size)
        self.x, self.Ax = self.v[:n], self.v[n:]
        self.least, self.most, self.scale = vector(size), vector(size), vector(size)
        self.low, self.high, self.target = vector(size), vector(size), vector(size)
        self.face, self.queue, self.slack_of = indices(size), indices(size), indices(n)
        self.force, self.entry, self.index = vector(n), vector(n), indices(n)

    def read_bounds(self) -> bool:
        """Find the range of each multiplier; say whether the set of slacks has changed."""
        return absorb_slacks(
            self.problem, self.inverse.curvature, self.least, self.most, self.slack_of
        )

    def measure_rows(self) -> None:
        """Set `scale` from the inverse Hessian. An empty row gets the scale of a unit one."""
        copy(self.inverse.diagonal, self.scale)
        for i in range(self.size - self.n):
            total = 0.0
            for p in range(self.At.start[i], self.At.start[i + 1]):
                total += self.At.value[p] * self.At.value[p] * self.scale[self.At.row[p]]
            self.scale[self.n + i] = total if total > 0 else 1.0

    def place(self, point: Point) -> None:
        """Take w from a point, and x as the centre of the proximal term; `descend` must follow."""
        for i in range(self.size):
            self.w[i] = min(max(point.w[i], self.least[i]), self.most[i])
        for j in range(self.n):
            self.x[j] = point.x[j]
            if self.slack_of[j]:
                lower = self.problem.lower[j]
                self.x[j] = lower if lower > -INFINITY else self.problem.upper[j]
        self.problem.multiply_hessian(self.x, self.entry)
        for j in range(self.n):
            self.force[j] = self.entry[j] + self.problem.q[j]
        for i in range(self.size):
            if self.w[i] != 0:
                self.add_row(i, self.w[i], self.force)

    def descend(self, residual: Vec) -> None:
        """Given Px + q + J'w, centre the proximal term at x and minimise the Lagrangian."""
        for j in range(self.n):
            self.force[j] = residual[j]
        self.inverse.solve(self.force)
        for j in range(self.n):
            self.x[j] -= self.force[j]

    def survey(self, tolerance: float) -> int:
        """Give each multiplier its side of zero and its gradient, and make the two lists."""
        self.At.gather(self.x, self.Ax)
        self.count = self.waiting = 0
        self.face_error = self.waiting_error = 0.0
        for i in range(self.size):
            w, v, lower, upper = self.w[i], self.v[i], self.problem.lower[i], self.problem.upper[i]
            if lower == upper:
                low, high, target = self.least[i], self.most[i], upper
            elif w > 0 or (w == 0 and v > upper):
                low, high, target = 0.0, self.most[i], upper
            elif w < 0 or v < lower:
                low, high, target = self.least[i], 0.0, lower
            else:
                continue
            slope = target - v
            self.low[i], self.high[i], self.target[i], self.gradient[i] = low, high, target, slope
            if low < w < high:
                self.face[self.count] = i
                self.count += 1
                self.face_error = max(fabs(slope), self.face_error)
            elif (w < high and slope < -tolerance) or (w > low and slope > tolerance):
                self.queue[self.waiting] = i
                self.waiting += 1
                self.waiting_error = max(fabs(slope), self.waiting_error)
        return self.watch.spend(self.At.nnz + 5.0 * self.size)

    def report(self, point: Point) -> None:
        """Write x and w into a point of the primal problem, each slack taking its row's excess."""
        copy(self.x, point.x)
        copy(self.w, point.w)
        rounding = ROUNDING * norm_inf(self.x)
        for j in range(self.n):
            i, lower, upper = self.slack_of[j], self.problem.lower[j], self.problem.upper[j]
            if fabs(self.x[j] - lower) <= rounding:
                point.x[j] = lower
            elif fabs(self.x[j] - upper) <= rounding:
                point.x[j] = upper
            if i:
                entry = self.problem.A.value[self.problem.A.start[j]]
                point.w[j] = -self.problem.q[j] - entry * self.w[i]
                value = self.row_dot(i, self.x)
                if (entry > 0) == (lower > -INFINITY):
                    if self.w[i] == self.least[i]:
                        point.x[j] += max(self.problem.lower[i] - value, 0.0) / entry
                elif self.w[i] == self.most[i]:
                    point.x[j] += min(self.problem.upper[i] - value, 0.0) / entry

    def row_dot(self, i: int, x: Vec) -> float:
        """Row i of J times x."""
        if i < self.n:
            return x[i]
        return self.At.column_dot(i - self.n, x)

    def add_row(self, i: int, factor: float, total: Vec) -> None:
        """Add a multiple of row i of J to total."""
        if i < self.n:
            total[i] += factor
        else:
            self.At.add_column(i - self.n, factor, total)

    def combine(self, weights: Vec) -> None:
        """force = J' weights, over the face."""
        fill(self.force, 0.0)
        n, force, start = self.n, cython.address(self.force[0]), cython.address(self.At.start[0])
        for k in range(self.count):
            i = self.face[k]
            weight = weights[i]
            if i < n:
                force[i] += weight
            else:
                for p in range(start[i - n], start[i - n + 1]):
                    force[self.At.row[p]] += weight * self.At.value[p]

    def apply(self, x: Vec, out: Vec) -> None:
        """out = J x, over the face."""
        n, start = self.n, cython.address(self.At.start[0])
        for k in range(self.count):
            i = self.face[k]
            total = x[i] if i < n else 0.0
            if i >= n:
                for p in range(start[i - n], start[i - n + 1]):
                    total += self.At.value[p] * x[self.At.row[p]]
            out[i] = total

    def image_of_row(self, i: int) -> int:
        """Leave R times row i of J in the inverse's `index` and `entry`; return its length."""
        if i < self.n:
            self.index[0], self.entry[0] = i, 1.0
            return self.inverse.sparse_forward(self.index, self.entry, 1)
        first = self.At.start[i - self.n]
        length = self.At.start[i - self.n + 1] - first
        for p in range(length):
            self.index[p], self.entry[p] = self.At.row[first + p], self.At.value[first + p]
        return self.inverse.sparse_forward(self.index, self.entry, length)

    def move(self, step: Vec, dx: Vec) -> int:
        """Bring x and the face's gradient up to date after w has taken a step; dx = H^-1 J' step.

        x is only ever updated. Computed afresh from w, it would carry rounding errors as large as
        H^-1 times those of q + J'w, and the constraints could not be met more closely than that.
        """
        for j in range(self.n):
            self.x[j] -= dx[j]
        self.apply(self.x, self.v)
        error, rise = 0.0, 0.0
        for k in range(self.count):
            i = self.face[k]
            slope = self.target[i] - self.v[i]
            rise += step[i] * (slope + self.gradient[i])
            self.gradient[i] = slope
            error = max(fabs(slope), error)
        self.face_error = error
        self.decrease -= 0.5 * rise
        return self.watch.spend(self.n + self.entries + 3.0 * self.count)

    def leave_ends(self) -> bool:
        """Take the multipliers at an end of their interval off the face; were there any?"""
        kept, before = 0, self.count
        self.face_error = 0.0
        for k in range(before):
            i = self.face[k]
            if self.low[i] < self.w[i] < self.high[i]:
                self.face[kept] = i
                kept += 1
                self.face_error = max(fabs(self.gradient[i]), self.face_error)
        self.count = kept
        return kept < before

    def leave_blocked(self, step: Vec) -> bool:
        """The same for those alone that the step would push out of their interval at once."""
        kept, before = 0, self.count
        self.face_error = 0.0
        for k in range(before):
            i = self.face[k]
            if self.w[i] != (self.high[i] if step[i] > 0 else self.low[i]) or step[i] == 0:
                self.face[kept] = i
                kept += 1
                self.face_error = max(fabs(self.gradient[i]), self.face_error)
        self.count = kept
        return kept < before

    def measure_face(self) -> None:
        """Set `entries`, the operations of one pass over the face's rows."""
        entries = 2.0 * self.count
        for k in range(self.count):
            i = self.face[k] - self.n
            entries += self.At.start[i + 1] - self.At.start[i] if i >= 0 else 0
        self.entries = entries

    def product_cost(self) -> float:
        """The operations of one product with the dual Hessian on the face."""
        return self.inverse.cost + 2.0 * self.n + 2.0 * self.entries
