"""One step of IP-PMM with cones: the predictor and correctors of `newton`, and a centrality test.

The primal and dual parts take one length. Two lengths save no iterations on CBLIB, and send
exponential cones off the central path.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.cones.family import Aim
from cython.cimports.cvxpy_qpal.cones.system import ConeKkt
from cython.cimports.cvxpy_qpal.core.problem import Point
from cython.cimports.cvxpy_qpal.linalg.arrays import axpy, copy, scratch, vector
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.interior import Direction, Sides, step_to_boundary
from cython.cimports.cvxpy_qpal.solvers.ippmm.newton import (
    CLEAR,
    HIGH_PRODUCT,
    LONG_STEP,
    LOW_PRODUCT,
    WORTHWHILE,
    Newton,
    centring_share,
    stretched,
)
from cython.cimports.libc.math import INFINITY

# The share of the way to the boundary: a short step shows a poor point, so it keeps more distance.
LEAST_FRACTION = cython.declare(cython.double, 0.9)
MOST_FRACTION = cython.declare(cython.double, 0.999)
# No cone's products fall below this share of mu, or below half of the least share before.
# Iteration counts hardly change between 1e-5 and 1e-2.
NEIGHBOURHOOD = cython.declare(cython.double, 1e-3)
BACKTRACK = cython.declare(cython.double, 0.8)
MOST_BACKTRACKS = cython.declare(cython.int, 40)  # which leaves a step of 1e-4
# After so short a step the next would be shorter still, so it gives way to one that centres.
JAMMED = cython.declare(cython.double, 0.03)
CENTRING = cython.declare(cython.double, 0.5)  # the least sigma of that step


class ConicStep:
    """A `Direction`, with the changes of the cones' slacks and duals, and of an embedding."""

    def __init__(self, sides: Direction, rows: int) -> None:
        self.sides, self.ds = sides, vector(rows)
        self.dz = self.sides.xy[self.sides.xy.shape[0] - self.ds.shape[0] :]
        self.tau = self.kappa = 0.0

    def assign(self, other: ConicStep, count: int) -> None:
        self.sides.assign(other.sides, count)
        copy(other.ds, self.ds)
        self.tau, self.kappa = other.tau, other.kappa

    def add(self, weight: float, other: ConicStep, count: int) -> None:
        axpy(weight, other.sides.xy, self.sides.xy)
        axpy(weight, other.sides.slack[:count], self.sides.slack)
        axpy(weight, other.sides.dual[:count], self.sides.dual)
        axpy(weight, other.ds, self.ds)


class ConicNewton(Newton):
    """Finds the `whole` step and its `length`. The cones' slacks are s, and z is the point's own.

    `sides` takes the cones' rows for equalities. The cones are always scaled at (s, z). A step
    removes a `share` of the residuals, so that they fall as mu does. `kappa` is an embedding's.
    """

    def __init__(self, sides: Sides, kkt: ConeKkt, point: Point) -> None:
        Newton.__init__(self, sides, kkt)
        self.kappa = 0.0
        self.max_correctors += 1  # the cones' own work makes a new iteration dearer
        self.system, self.point, self.cones = kkt, point, self.sides.problem.cones
        rows = self.cones.rows
        self.s, self.z = vector(rows), self.point.w[self.sides.problem.boxes :]
        self.next_s, self.next_z, self.cone_target = vector(rows), vector(rows), vector(rows)
        self.whole, self.other = ConicStep(self.step, rows), ConicStep(self.trial, rows)
        self.base, self.residual = vector(self.sides.base.shape[0]), scratch(self.target.shape[0])

    def begin(self, mu: float) -> None:
        """Move all slacks and duals to the product mu. The cones' must be complementary."""
        self.sides.centre(mu)
        self.sides.set_multipliers(self.point)
        self.cones.centre(self.s, self.z, mu)
        self.cones.scale(self.s, self.z)
        self.centrality = 1.0

    def degree(self) -> float:
        return self.sides.count + self.cones.degree

    def total_after(self, length: float) -> float:
        """The sum of all complementary products."""
        total = 0.0
        for k in range(self.sides.count):
            slack = self.sides.slack[k] + length * self.step.slack[k]
            total += slack * (self.sides.dual[k] + length * self.step.dual[k])
        for i in range(self.cones.rows):
            s, z = self.s[i] + length * self.whole.ds[i], self.z[i] + length * self.whole.dz[i]
            total += s * z
        return total

    def find_step(self, mu: float, tolerance: float, watch: Watch) -> int:
        self.predict(mu, INFINITY if self.rough_predictor else tolerance, watch)
        missed = self.solve_step(self.whole, tolerance, watch)
        self.length = self.longest(self.whole, CLEAR)
        if not missed and self.length < JAMMED:
            self.retreat(mu, tolerance, watch)
        for _ in range(self.max_correctors):
            if missed or self.length > LONG_STEP or not self.recentre(tolerance, watch):
                break
        return missed

    def predict(self, mu: float, tolerance: float, watch: Watch) -> int:
        self.aim_at_zero(1.0)
        self.solve_step(self.whole, tolerance, watch)
        sigma = centring_share(self.total_after(self.longest(self.whole, 1.0)) / self.degree() / mu)
        self.aim_at(sigma, mu)
        self.correct()
        return watch.spend(self.cones.cost)

    def retreat(self, mu: float, tolerance: float, watch: Watch) -> int:
        """Far from the path the second-order term misleads, so mostly centre, and do without it."""
        self.aim_at_zero(1.0)
        self.aim_at(max(self.goal / mu, CENTRING), mu)
        self.solve_step(self.whole, tolerance, watch)
        self.length = self.longest(self.whole, CLEAR)
        return 0

    def aim_at_zero(self, weight: float) -> None:
        for k in range(self.sides.count):
            self.target[k] = -weight * self.sides.slack[k] * self.sides.dual[k]
        for i in range(self.cones.rows):
            self.cone_target[i] = -weight * self.s[i]
        self.share = 1.0

    def aim_at(self, sigma: float, mu: float) -> None:
        """Raise the targets from zero to the goal."""
        self.goal, self.share = sigma * mu, 1.0 - sigma
        for k in range(self.sides.count):
            self.target[k] += self.goal
        axpy(self.goal, self.cones.blocks.shadow, self.cone_target)

    def correct(self) -> None:
        """Take off the targets what the predictor's linearisation misses."""
        for k in range(self.sides.count):
            self.target[k] -= self.step.slack[k] * self.step.dual[k]
        self.cones.correct(self.s, self.z, self.whole.ds, self.whole.dz, self.cone_target)

    def recentre(self, tolerance: float, watch: Watch) -> int:
        far, goal = stretched(self.length), self.goal
        self.pull_in(far, far)
        aim = Aim(far, LOW_PRODUCT * goal, HIGH_PRODUCT * goal)
        self.cones.recentre(self.whole.ds, self.whole.dz, aim, self.cone_target)
        self.solve_step(self.other, tolerance, watch)
        length = self.longest(self.other, CLEAR)
        gain = min(length, 1.0) / self.length
        if gain > 1.0:
            self.whole.assign(self.other, self.sides.count)
            self.length = length
        return gain * gain > WORTHWHILE

    def solve_step(self, out: ConicStep, tolerance: float, watch: Watch) -> int:
        """With ds = target - H dz, the cones' rows read G dx - (H + delta) dz = base - target."""
        share, delta = self.share, self.sides.delta
        for i in range(self.base.shape[0]):
            self.base[i] = share * self.sides.base[i]
        for k in range(self.sides.count):
            self.residual[k] = share * self.sides.residual[k]
        axpy(-1.0, self.cone_target, self.base[self.sides.problem.boxes :])
        missed = self.sides.solve(
            self.kkt, self.base, self.residual, self.target, out.sides, tolerance, watch
        )
        for i in range(self.cones.rows):
            out.ds[i] = self.cone_target[i] + delta * out.dz[i] - self.system.image[i]
        return missed

    def longest(self, step: ConicStep, most: float) -> float:
        most = min(step_to_boundary(self.sides.slack, step.sides.slack, self.sides.count), most)
        most = min(step_to_boundary(self.sides.dual, step.sides.dual, self.sides.count), most)
        most = self.cones.longest_step(self.s, step.ds, False, most)
        return self.cones.longest_step(self.z, step.dz, True, most)

    def move(self, watch: Watch) -> int:
        """Take as much of the step as keeps the cones central; return 0 if none does."""
        fraction = LEAST_FRACTION + (MOST_FRACTION - LEAST_FRACTION) * min(self.length, 1.0)
        self.length = min(fraction * self.length, 1.0)
        for _ in range(MOST_BACKTRACKS):
            watch.spend(self.cones.cost)
            if self.stays_central():
                self.sides.move(self.point, self.step, self.length, self.length)
                copy(self.next_s, self.s)
                copy(self.next_z, self.z)
                return 1
            self.length *= BACKTRACK
        return 0

    def stays_central(self) -> bool:
        """Scale the cones at the next point, which also tells how central they are there."""
        length = self.length
        over = 1.0 / (1.0 + length * self.whole.tau)
        for i in range(self.cones.rows):
            self.next_s[i] = (self.s[i] + length * self.whole.ds[i]) * over
            self.next_z[i] = (self.z[i] + length * self.whole.dz[i]) * over
        mu = self.total_after(length) / self.degree() * over * over
        centrality = self.cones.scale(self.next_s, self.next_z) / mu
        if not centrality > min(NEIGHBOURHOOD, 0.5 * self.centrality):
            return False
        self.centrality = centrality
        return True
