"""What the interior-point engines share: slacks, their elimination, and a starting point.

Each finite side of an inequality on v = (x, Ax) has a slack and a dual, both positive, with
sign (v[index] - bound) = slack; the sign is +1 for a lower bound. The multiplier of v[i] is
w[i] = -sum of sign * dual over its sides, so a two-sided row needs only one row in the KKT system.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import (
    Vec,
    copy,
    dot,
    fill,
    index_scratch,
    norm_inf,
    scratch,
    vector,
)
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY, fabs, sqrt

# A fixed variable's entry in the KKT diagonal. It leaves the variable a step of mere rounding.
FIXED_WEIGHT = cython.declare(cython.double, 1e14)
# Keeps the starting system quasi-definite despite free variables and dependent equalities.
START_REGULARIZATION = cython.declare(cython.double, 1e-6)
# A side this many times the size of v away is left out of the starting product, which it would
# swamp.
REACH = cython.declare(cython.double, 100.0)
# Mehrotra's shifts are sized for the worst pair, so the start takes only this share of their
# product.
START_SHARE = 0.3
# The least starting product: an estimate that is already complementary must still move inside.
LEAST_START = 0.1
UNBLOCKED = cython.declare(cython.double, 1e30)  # a step that meets no boundary; 0 * inf is NaN
SLIGHTLY_MORE = cython.declare(cython.double, 1.0 + 1e-14)  # so that ties cost no division
LARGE = cython.declare(cython.int, 2000)  # variables and rows, from which unused room costs time

# If a step's error as a ray is below this, y may be a better ray, and is worth its own test.
RAY_HINT = cython.declare(cython.double, 1.0)
# If no pivot was repaired, a solve may miss its tolerance by this factor: the next step corrects
# its error, whereas heavier regularisation would slow all later steps.
FORGIVEN = cython.declare(cython.double, 1e3)
ACCURATE = cython.declare(cython.double, 1e-8)  # or be this accurate, which is half of the digits


class Direction:
    """A change of (x, y), of the slacks and of the duals, with what `Sides.solve` saw of it.

    The longest steps that keep the slacks and the duals positive are `primal_room` and `dual_room`,
    and end at the sides `primal_block` and `dual_block`. After steps a and b, the sum of their
    products has gained a `by_slacks` + b `by_duals` + ab `by_both`.
    """

    xy: Vec
    slack: Vec
    dual: Vec
    primal_room: float
    dual_room: float
    primal_block: int
    dual_block: int
    by_slacks: float
    by_duals: float
    by_both: float

    def assign(self, other: Direction, count: int) -> None:
        copy(other.xy, self.xy)
        copy(other.slack[:count], self.slack)
        copy(other.dual[:count], self.dual)
        self.primal_room, self.primal_block = other.primal_room, other.primal_block
        self.dual_room, self.dual_block = other.dual_room, other.dual_block
        self.by_slacks, self.by_duals, self.by_both = other.by_slacks, other.by_duals, other.by_both


class Sides:
    """The first `count` entries of index, sign, bound, slack and dual describe the sides.

    The first `on_variables` of them bound x, and the first `fixed` of the `equalities`. A large
    problem has room for its present sides only.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        size = self.problem.n + self.problem.m
        room = 2 * size if size < LARGE else self.needed_room()
        self.index, self.equalities = index_scratch(room), index_scratch(size)
        self.sign, self.bound = scratch(room), scratch(room)
        self.slack, self.dual = scratch(room), scratch(room)
        self.residual, self.weight = scratch(room), scratch(room)
        self.base, self.diagonal, self.rhs = vector(size), vector(size), vector(size)

    def needed_room(self) -> int:
        room = 0
        for i in range(self.problem.n + self.problem.m):
            low, high = self.problem.lower[i], self.problem.upper[i]
            if low != high:
                room += (1 if low > -INFINITY else 0) + (1 if high < INFINITY else 0)
        return room

    def is_outgrown(self) -> bool:
        room = self.index.shape[0]
        return room < 2 * self.base.shape[0] and room < self.needed_room()

    def classify(self) -> None:
        """List the sides and the equalities from the problem's present bounds."""
        count, equal = 0, 0
        for i in range(self.problem.n + self.problem.m):
            low, high = self.problem.lower[i], self.problem.upper[i]
            if low == high:
                self.equalities[equal] = i
                equal += 1
            if low != high and low > -INFINITY:
                self.index[count], self.sign[count], self.bound[count] = i, 1.0, low
                count += 1
            if low != high and high < INFINITY:
                self.index[count], self.sign[count], self.bound[count] = i, -1.0, high
                count += 1
            if i < self.problem.n:
                self.on_variables, self.fixed = count, equal
        self.count, self.equality_count = count, equal

    def mean_product(self) -> float:
        """The complementarity measure mu; zero if there are no sides."""
        return dot(self.slack[: self.count], self.dual) / max(self.count, 1)

    def set_multipliers(self, point: Point) -> None:
        """Make w agree with the duals. The two sides of an entry are neighbours."""
        last, before = -1, 0.0
        for k in range(self.count):
            i, own = self.index[k], -self.sign[k] * self.dual[k]
            point.w[i] = own + before if i == last else own
            last, before = i, own

    def set_residuals(self, point: Point) -> None:
        """Fill `base` and `residual` from an evaluated point, so that `solve` seeks feasibility."""
        n = self.problem.n
        fill(self.base[n:], 0.0)
        for j in range(n):
            self.base[j] = -point.stationarity[j]
        for e in range(self.equality_count):
            i = self.equalities[e]
            self.base[i] += (self.problem.lower[i] - point.v[i]) * (FIXED_WEIGHT if i < n else 1.0)
        for k in range(self.count):
            distance = self.sign[k] * (point.v[self.index[k]] - self.bound[k])
            self.residual[k] = distance - self.slack[k]

    def set_diagonal(self, rho: float, delta: float) -> None:
        """Fill `diagonal` for Kkt.factor, with primal and dual regularisation rho and delta."""
        n = self.problem.n
        self.delta = delta
        fill(self.diagonal[:n], rho)
        fill(self.diagonal[n:], 0.0)
        for k in range(self.count):
            weight = self.weight[k] = 1.0 / (self.slack[k] + delta * self.dual[k])
            self.diagonal[self.index[k]] += self.dual[k] * weight
        for i in range(n, n + self.problem.m):
            self.diagonal[i] = 1.0 / self.diagonal[i]  # infinite for a free row, which drops out
        for e in range(self.equality_count):
            i = self.equalities[e]
            self.diagonal[i] = FIXED_WEIGHT if i < n else delta

    def solve(
        self,
        kkt: Kkt,
        base: Vec,
        residual: Vec,
        target: Vec,
        out: Direction,
        tolerance: float,
        watch: Watch,
    ) -> int:
        """Solve the Newton equations with the factored `diagonal`; return 1 on a missed tolerance.

            (P + rho I) dx + A'dy + dz = base[:n]
            A dx - delta dy = base[n:]                            on equality rows
            dslack - sign dv - delta ddual = residual
            dual dslack + slack ddual = target

        `base` must be zero on inequality rows.
        """
        copy(base, self.rhs)
        for k in range(self.count):
            i, pull = self.index[k], (target[k] - self.dual[k] * residual[k]) * self.weight[k]
            self.rhs[i] += self.sign[k] * (
                pull if k < self.on_variables else pull * self.diagonal[i]
            )
        missed = kkt.solve(self.rhs, out.xy, tolerance, watch)
        self.follow(residual, target, out)
        watch.spend(8.0 * self.count + 2.0 * self.rhs.shape[0])
        return missed

    def follow(self, residual: Vec, target: Vec, out: Direction) -> None:
        """Complete a direction from (dx, dy), and measure it on the way."""
        delta, primal, dual, by_slacks, by_duals, by_both = (
            self.delta,
            UNBLOCKED,
            UNBLOCKED,
            0.0,
            0.0,
            0.0,
        )
        for k in range(self.count):
            i, s, z = self.index[k], self.slack[k], self.dual[k]
            # Taking A dx from the row's own equation keeps dy and the duals consistent.
            dv = out.xy[i] if k < self.on_variables else out.xy[i] * self.diagonal[i] + self.rhs[i]
            gain = self.sign[k] * dv + residual[k]
            dz = (target[k] - z * gain) * self.weight[k]
            ds = gain + delta * dz
            out.slack[k], out.dual[k] = ds, dz
            by_slacks, by_duals, by_both = by_slacks + ds * z, by_duals + s * dz, by_both + ds * dz
            if s * SLIGHTLY_MORE + primal * ds < 0:
                primal, out.primal_block = -s / ds, k
            if z * SLIGHTLY_MORE + dual * dz < 0:
                dual, out.dual_block = -z / dz, k
        out.primal_room, out.dual_room = primal, dual
        out.by_slacks, out.by_duals, out.by_both = by_slacks, by_duals, by_both

    def move(self, point: Point, step: Direction, primal: float, dual: float) -> None:
        """Advance the point, the slacks and the duals by the two step lengths."""
        n = self.problem.n
        for j in range(n):
            point.x[j] += primal * step.xy[j]
        for k in range(self.count):
            self.slack[k] += primal * step.slack[k]
            self.dual[k] += dual * step.dual[k]
        for e in range(self.fixed, self.equality_count):
            point.w[self.equalities[e]] += dual * step.xy[self.equalities[e]]
        self.settle(point)

    def settle(self, point: Point) -> None:
        """Set the multipliers from the duals, and put the fixed variables in their places."""
        self.set_multipliers(point)
        for e in range(self.fixed):
            point.x[self.equalities[e]] = self.problem.lower[self.equalities[e]]
        for e in range(self.fixed):  # such a multiplier absorbs its whole stationarity equation
            i = self.equalities[e]
            gradient = self.problem.P.column_dot(i, point.x) + self.problem.q[i]
            point.w[i] = -gradient - self.problem.A.column_dot(i, point.y)

    def start(self, kkt: Kkt, point: Point, step: Direction, watch: Watch) -> int:
        """Classify the sides and set a starting point in Mehrotra's manner.

        One solve meets the equalities while a unit spring pulls each bounded entry of v to the
        point of its interval nearest zero. The springs' forces estimate the duals. Every pair of a
        slack and a dual then moves to the same product.
        """
        n = self.problem.n
        self.classify()
        self.aim_at_origin(START_REGULARIZATION)
        kkt.factor(self.diagonal, watch)
        if watch.spend(0):
            return 0
        kkt.solve(self.rhs, step.xy, INFINITY, watch)
        for j in range(n):
            point.x[j] = step.xy[j]
            point.z[j] = step.xy[j] - self.base[j]
        copy(step.xy[n:], point.y)
        self.read(point)
        self.centre(self.starting_product(REACH * (1.0 + norm_inf(point.v))))
        self.settle(point)
        return 0

    def read(self, point: Point) -> None:
        """Take the slacks and duals, of either sign, from x and w."""
        self.problem.At.gather(point.x, point.Ax)
        for k in range(self.count):
            i = self.index[k]
            self.slack[k] = self.sign[k] * (point.v[i] - self.bound[k])
            self.dual[k] = -self.sign[k] * point.w[i]

    def aim_at_origin(self, regularization: float) -> None:
        """Set `diagonal` and `rhs` for the starting point, and the springs' anchors in `base`."""
        n = self.problem.n
        for i in range(n + self.problem.m):
            low, high = self.problem.lower[i], self.problem.upper[i]
            anchor = min(max(low, 0.0), high)
            self.base[i] = anchor
            if low == high:
                self.diagonal[i] = FIXED_WEIGHT if i < n else regularization
            elif low == -INFINITY and high == INFINITY:
                self.diagonal[i] = regularization if i < n else INFINITY
            else:
                self.diagonal[i] = 1.0
            self.rhs[i] = self.diagonal[i] * anchor - self.problem.q[i] if i < n else anchor

    def starting_product(self, reach: float) -> float:
        """Mehrotra's shifted complementarity, over the sides that are within reach."""
        slack_shift, dual_shift = 0.0, 0.0
        for k in range(self.count):
            if self.slack[k] < reach:
                slack_shift = max(-self.slack[k], slack_shift)
                dual_shift = max(-self.dual[k], dual_shift)
        total, near = 0.0, 0
        for k in range(self.count):
            if self.slack[k] < reach:
                total += (self.slack[k] + slack_shift) * (self.dual[k] + dual_shift)
                near += 1
        return max(START_SHARE * total / max(near, 1), LEAST_START)

    def start_near(self, point: Point, mu: float) -> None:
        """Classify the sides and set slacks and duals with product mu around a given x and w."""
        self.classify()
        self.read(point)
        self.centre(mu)
        self.set_multipliers(point)

    def centre(self, mu: float) -> None:
        """Give each pair the product mu, keeping the difference of its positive parts."""
        for k in range(self.count):
            difference = max(self.slack[k], 0.0) - max(self.dual[k], 0.0)
            larger = 0.5 * (fabs(difference) + sqrt(difference * difference + 4.0 * mu))
            self.slack[k] = larger if difference > 0 else mu / larger
            self.dual[k] = mu / self.slack[k]


def new_direction(sides: Sides) -> Direction:
    step = cython.declare(Direction, Direction.__new__(Direction))
    step.xy = vector(sides.base.shape[0])
    step.slack, step.dual = vector(sides.slack.shape[0]), vector(sides.slack.shape[0])
    return step


def forgiven(tolerance: float) -> float:
    """The residual up to which a solve with a sound factor is accepted."""
    return max(FORGIVEN * tolerance, ACCURATE)


def check_multipliers(monitor: Monitor, dy: Vec, y: Vec) -> int:
    """Test a step of the multipliers as a proof of infeasibility, and then perhaps themselves."""
    if monitor.check_infeasible(dy):
        return 1
    return monitor.ray_error < RAY_HINT and monitor.check_infeasible(y)


def step_to_boundary(x: Vec, dx: Vec, count: int) -> float:
    """The longest step that keeps the first `count` entries of a positive x at or above zero."""
    longest = UNBLOCKED
    for k in range(count):
        if x[k] + longest * dx[k] < 0:
            longest = -x[k] / dx[k]
    return longest
