"""Newton's method on the face of a solution with cones, to polish it or to follow a change of data.

At a solution each cone is inactive, at its tip, or on a smooth part of its boundary, and the slack
s is the projection of s - y. A step linearises that projection, so it is a semismooth Newton step.
On the other rows it is a round of the active-set method.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.system import ConeKkt
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.polish import Polisher
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import axpy, copy, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY

SHIFT = cython.declare(cython.double, 1e-9)  # the proximal term of each step
REFINEMENTS = cython.declare(cython.int, 4)
FORCING = cython.declare(cython.double, 1e-3)  # of the residual: the error left in a linear solve
# Shares of the last residual. Below the first the factor serves again, and above the second
# Newton's method is not yet, or no longer, converging.
FAST = cython.declare(cython.double, 3e-2)
SLOW = cython.declare(cython.double, 0.1)
# Of the size of the point: a residual that is rounding, and one that may be if it does not fall.
EXACT = cython.declare(cython.double, 1e-14)
NEARLY_EXACT = cython.declare(cython.double, 1e-11)
HINT = cython.declare(cython.double, 1e-7)  # a multiplier that says only that its cone is touched
POLISH_ROUNDS = cython.declare(cython.int, 4)
MOST_STEPS = cython.declare(cython.int, 40)
PATIENCE = cython.declare(cython.int, 3)  # steps without a new record, while the face is sought
# Balancing s and y saves a fifth of the steps on a risk frontier, and any limit above 100 does so.
MOST_BALANCE = cython.declare(cython.double, 1e3)


class ConePolisher(Polisher):
    """`slack` and `price`, the cones' part of the point's y, are always a projected pair.

    A round is a factorisation. Unless it is `patient`, the method ends at the first poor step,
    since an interior-point method can go on from there.
    """

    def __init__(self, problem: Problem, kkt: ConeKkt) -> None:
        Polisher.__init__(self, problem, kkt)
        self.system, self.cones, self.patient = kkt, self.problem.cones, False
        self.slack, self.price = vector(self.cones.rows), self.point.w[self.problem.boxes :]
        self.balance = vector(self.cones.count)

    def load(self, start: Point, watch: Watch) -> None:
        """A guess without multipliers gets a hint of one on each cone that it touches."""
        fill(self.balance, 1.0)
        self.unpriced = norm_inf(start.w[self.problem.boxes :]) == 0
        Polisher.load(self, start, watch)
        if self.unpriced and self.patient:
            axpy(HINT, self.cones.unit, self.price)
            self.multiply(False, watch)
            self.unpriced = norm_inf(self.price) > 0
            fill(self.balance, 1.0)

    def iterate(self, monitor: Monitor, most_rounds: int, enough: float) -> int:
        self.succeeded, self.rounds, self.idle = False, 0, 0
        self.last = self.record = INFINITY
        most_rounds, changes = most_rounds if self.patient else POLISH_ROUNDS, 1
        for _ in range(MOST_STEPS):
            self.impose()
            self.set_residual()
            if self.rounds and self.has_converged(enough):
                self.succeeded = self.propose(monitor)
                if self.succeeded or not self.residual < SLOW * self.last:
                    break
            if self.rounds and self.is_lost():
                break
            if changes or not self.residual < FAST * self.last:
                if self.rounds >= most_rounds or self.linearise(monitor.watch):
                    break
            self.last = self.residual
            if self.correct(FORCING * self.last, False, monitor.watch):
                break
            changes = self.revise(self.side.shape[0] + 1)
        return self.succeeded

    def has_converged(self, enough: float) -> bool:
        least = EXACT if self.residual < SLOW * self.last else NEARLY_EXACT
        return self.residual <= max(enough, least) * self.scale

    def is_lost(self) -> bool:
        """The first step may change the face, so the record counts from its end."""
        gained = cython.declare(
            cython.bint, self.residual < (0.9 if self.patient else SLOW) * self.record
        )
        self.idle, self.record = 0 if gained else self.idle + 1, min(self.residual, self.record)
        if self.patient:
            return self.idle > PATIENCE or not self.residual < INFINITY
        return self.idle > 0 or not self.residual <= self.last

    def linearise(self, watch: Watch) -> int:
        """Hints give the boundary no curvature, so a first step from them mostly finds prices."""
        for j in range(
            self.problem.n if self.unpriced and self.patient and self.rounds == 0 else 0
        ):
            self.diagonal[j] += 1.0
        self.rounds += 1
        self.cones.linearise(self.slack, self.price)
        fill(self.diagonal[self.problem.boxes :], SHIFT)
        self.system.direct.shift, self.system.direct.max_refinements = SHIFT, REFINEMENTS
        self.kkt.factor(self.diagonal, watch)
        return watch.spend(0.3 * self.cones.cost)

    def multiply(self, exactly: bool, watch: Watch) -> None:
        self.problem.At.gather(self.point.x, self.point.Ax)
        self.project()
        watch.work += self.cones.cost
        self.find_gradient(exactly, watch)

    def project(self) -> None:
        """A cone that was on its boundary has its y brought to the size of its s meanwhile."""
        boxes, start = self.problem.boxes, cython.address(self.cones.start[0])
        for k in range(self.cones.count):
            for i in range(start[k], start[k + 1]):
                self.slack[i] = self.problem.upper[boxes + i] - self.point.v[boxes + i]
                self.price[i] *= self.balance[k]
        self.cones.project(self.slack, self.price)
        for k in range(self.cones.count):
            over = 1.0 / self.balance[k]
            for i in range(start[k], start[k + 1]):
                self.price[i] *= over
            ratio = self.cones.largest(k, self.slack) / self.cones.largest(k, self.price)
            ratio = ratio if 0 < ratio < INFINITY else 1.0
            self.balance[k] = min(max(ratio, 1.0 / MOST_BALANCE), MOST_BALANCE)

    def set_residual(self) -> None:
        boxes = self.problem.boxes
        for i in range(boxes, self.rhs.shape[0]):
            self.rhs[i] = self.problem.upper[i] - self.point.v[i] - self.slack[i - boxes]
        Polisher.set_residual(self)

    def propose(self, monitor: Monitor) -> int:
        copy(self.price, self.candidate.w[self.problem.boxes :])
        return Polisher.propose(self, monitor)
