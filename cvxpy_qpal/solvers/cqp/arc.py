"""The Taylor series of an idealised trajectory, from one factorisation (2.10 to 2.12)."""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import DirectKkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.cqp.roots import horner
from cython.cimports.cvxpy_qpal.solvers.cqp.trajectory import Trajectory
from cython.cimports.cvxpy_qpal.solvers.interior import Sides, new_direction


class Arc:
    """`xy`, `slack` and `dual` hold the coefficients of a^0 to a^order, one after the other.

    They are derivatives over factorials, which takes the binomial coefficients out of (2.12).
    The coefficient of a^0 in `xy` is not used.
    """

    def __init__(self, sides: Sides, kkt: DirectKkt, trajectory: Trajectory, highest: int) -> None:
        self.sides, self.kkt, self.trajectory = sides, kkt, trajectory
        size, room = self.sides.base.shape[0], self.sides.slack.shape[0]
        self.xy = vector((highest + 1) * size)
        self.slack, self.dual = vector((highest + 1) * room), vector((highest + 1) * room)
        self.base, self.residual, self.target = vector(size), vector(room), vector(room)
        self.term = new_direction(self.sides)

    def begin(self, mu: float, sigma: float) -> None:
        """Start from the point in `sides`, whose residuals must be set."""
        self.trajectory.aim(mu, sigma)
        self.order = 0
        copy(self.sides.slack[: self.sides.count], self.slack)
        copy(self.sides.dual[: self.sides.count], self.dual)

    def extend(self, tolerance: float, watch: Watch) -> int:
        """Add the next coefficient; return 1 if its solve missed the tolerance."""
        self.order += 1
        j = self.order
        count, size = cython.cast(cython.Py_ssize_t, self.sides.count), self.base.shape[0]
        share = -self.trajectory.residual[j]
        for i in range(size):
            self.base[i] = share * self.sides.base[i]
        for k in range(count):
            self.residual[k] = share * self.sides.residual[k]
        self.set_target(j)
        missed = self.sides.solve(
            self.kkt, self.base, self.residual, self.target, self.term, tolerance, watch
        )
        copy(self.term.xy, self.xy[j * size :])
        copy(self.term.slack[:count], self.slack[j * count :])
        copy(self.term.dual[:count], self.dual[j * count :])
        watch.spend((0.5 * j + 2.0) * count + size)
        return missed

    def set_target(self, j: int) -> None:
        """The products' coefficient of a^j, less what the lower orders already contribute."""
        count = cython.cast(cython.Py_ssize_t, self.sides.count)
        keep, centre = self.trajectory.keep[j], self.trajectory.centre[j]
        for k in range(count):
            self.target[k] = keep * self.slack[k] * self.dual[k] + centre
        for i in range(1, j):
            for k in range(count):
                self.target[k] -= self.slack[i * count + k] * self.dual[(j - i) * count + k]

    def follow(self, point: Point, order: int, alpha: float) -> float:
        """Move along the arc of this order; return the fraction of the infeasibility left."""
        count = self.sides.count
        sum_series(self.xy, order, alpha, self.term.xy)
        sum_series(self.slack, order, alpha, self.term.slack[:count])
        sum_series(self.dual, order, alpha, self.term.dual[:count])
        self.sides.move(point, self.term, alpha, alpha)
        return max(horner(self.trajectory.residual, order, alpha), 0.0)


def sum_series(series: Vec, order: int, alpha: float, out: Vec) -> None:
    """out = the sum of coefficient j times alpha^(j - 1), for j from 1 to the order."""
    size = out.shape[0]
    copy(series[order * size : (order + 1) * size], out)
    for j in range(order - 1, 0, -1):
        for k in range(size):
            out[k] = out[k] * alpha + series[j * size + k]
