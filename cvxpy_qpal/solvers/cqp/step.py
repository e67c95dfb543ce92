"""The step along an arc: the least merit that can be reached inside the neighbourhood (2.13).

Let s(a) and z(a) be a slack and its dual, as series of order l. By construction their product
follows the trajectory up to the power l:

    s(a) z(a) = keep(a) s(0) z(0) + centre(a) + sum of s_i z_j a^(i + j) over i + j > l.

So only the last sum, the truncation error, can take a pair out of the neighbourhood.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.cvxpy_qpal.linalg.csc import run_dot
from cython.cimports.cvxpy_qpal.solvers.cqp.roots import first_root, horner
from cython.cimports.cvxpy_qpal.solvers.cqp.trajectory import Trajectory
from cython.cimports.libc.math import INFINITY, fabs, sqrt

# One step may not cut the mean product by more, or the new slacks would be mere rounding.
DEEPEST_CUT = cython.declare(cython.double, 1e-12)
# Pairs in sorted order would each shorten the step a little. Above so many, a sample goes first.
MANY_PAIRS = cython.declare(cython.int, 256)


class StepSearch:
    """Finds `alpha` and its `merit`: the sum of products plus residual(alpha) `infeasibility`.

    In the neighbourhood, each product is between `gamma_lower` and `gamma_upper` times their mean,
    and the mean is at least residual(alpha) `least_mean`. The arc must start there. `searched`
    counts the pairs that needed the root finder, and `work` is the cost of the last call.
    """

    gamma_lower: float
    gamma_upper: float
    infeasibility: float
    least_mean: float
    searched: int
    mean: cython.p_double
    merits: cython.p_double
    powers: cython.p_double
    scratch: cython.p_double

    def improves(
        self, trajectory: Trajectory, slack: Vec, dual: Vec, count: int, order: int, to_beat: float
    ) -> bool:
        """Whether the arc reaches a merit below `to_beat`; the search ends once it cannot.

        Entry j * count + k of `slack` and `dual` is pair k's coefficient of a^j. The order is at
        least the trajectory's degree, or else 1 on a trajectory with a `speed`.
        """
        self.slack, self.dual = cython.address(slack[0]), cython.address(dual[0])
        self.residual, self.keep = trajectory.residual, trajectory.keep
        self.centre = trajectory.centre
        self.count, self.order, self.to_beat = count, order, to_beat
        self.alpha = 1.0 if order >= trajectory.degree else 1.0 / trajectory.speed
        self.work = 50.0
        self.expand_mean()
        self.minimise_merit()
        self.keep_feasibility_ahead()
        self.stay_centred(self.gamma_lower, 1.0)
        if self.gamma_upper < INFINITY:
            self.stay_centred(self.gamma_upper, -1.0)
        return self.merit < to_beat

    def expand_mean(self) -> None:
        count, order = self.count, self.order
        mu = run_dot(count, self.slack, self.dual) / count
        for j in range(order + 1):
            self.mean[j] = self.keep[j] * mu + self.centre[j]
        for power in range(order + 1, 2 * order + 1):
            total = 0.0
            for i in range(power - order, order + 1):
                total += run_dot(count, self.slack + i * count, self.dual + (power - i) * count)
            self.mean[power] = total / count
        self.work += 0.2 * order * (order + 1) * count

    def minimise_merit(self) -> None:
        """Stop at the first minimum, so that any shorter step is worse."""
        degree = 2 * self.order
        for j in range(degree + 1):
            self.merits[j] = self.count * self.mean[j]
        for j in range(self.order + 1):
            self.merits[j] += self.infeasibility * self.residual[j]
        for j in range(degree):
            self.scratch[j] = -(j + 1) * self.merits[j + 1]
        self.shorten(degree - 1)
        self.merit = horner(self.merits, degree, self.alpha)

    def keep_feasibility_ahead(self) -> None:
        """Condition (5.6a)."""
        for j in range(2 * self.order + 1):
            self.scratch[j] = self.mean[j]
        for j in range(self.order + 1):
            self.scratch[j] -= self.least_mean * self.residual[j]
        self.scratch[0] -= DEEPEST_CUT * self.mean[0]
        self.shorten(2 * self.order)

    def stay_centred(self, gamma: float, sign: float) -> None:
        """One side of (5.6b): sign (product - gamma mean) >= 0 for every pair."""
        if self.count > MANY_PAIRS:
            self.scan(gamma, sign, cython.cast(cython.Py_ssize_t, sqrt(self.count)))
        self.scan(gamma, sign, 1)

    def scan(self, gamma: float, sign: float, stride: int) -> None:
        self.prepare_test(gamma, sign)
        k = cython.declare(cython.Py_ssize_t, 0)
        while k < self.count and self.merit < self.to_beat:
            room = self.slope * self.slack[k] * self.dual[k] + self.margin
            if not self.truncation_bound(k, sign) <= room:
                self.searched += 1
                self.work += 8.0 * self.order * self.order + 20.0
                self.expand_pair(k, gamma, sign)
                if self.shorten(2 * self.order):
                    self.prepare_test(gamma, sign)
            k += stride
        self.work += (2.0 * self.order + 2.0) * k / stride

    def prepare_test(self, gamma: float, sign: float) -> None:
        """At alpha, a pair with product p can absorb a truncation error of slope p + margin.

        As a falls from alpha, the error shrinks at least like a^(l + 1) and this room more slowly,
        on every trajectory. So a pair that passes at alpha has no root below it.
        """
        order, alpha = self.order, self.alpha
        self.powers[0] = 1.0
        for j in range(order):
            self.powers[j + 1] = self.powers[j] * alpha
        mean_error = 0.0
        for j in range(1, order + 1):
            mean_error += max(sign * self.mean[order + j], 0.0) * self.powers[j]
        ideal_mean = horner(self.mean, order, alpha)
        self.slope = sign * horner(self.keep, order, alpha)
        self.margin = sign * (horner(self.centre, order, alpha) - gamma * ideal_mean)
        self.margin -= gamma * mean_error * self.powers[order]

    def truncation_bound(self, k: int, sign: float) -> float:
        """The harmful terms s_i z_j alpha^(i + j), i + j > l: half of (all in size less all)."""
        size, size_tail, total, tail = 0.0, 0.0, 0.0, 0.0
        for i in range(1, self.order + 1):
            j = self.order + 1 - i
            slack = self.slack[i * self.count + k] * self.powers[i]
            dual = self.dual[j * self.count + k] * self.powers[j]
            size_tail += fabs(dual)
            tail += dual
            size += fabs(slack) * size_tail
            total += slack * tail
        return 0.5 * (size - sign * total)

    def expand_pair(self, k: int, gamma: float, sign: float) -> None:
        count, order = self.count, self.order
        product = self.slack[k] * self.dual[k]
        for j in range(order + 1):
            self.scratch[j] = sign * (
                self.keep[j] * product + self.centre[j] - gamma * self.mean[j]
            )
        for power in range(order + 1, 2 * order + 1):
            total = 0.0
            for i in range(power - order, order + 1):
                total += self.slack[i * count + k] * self.dual[(power - i) * count + k]
            self.scratch[power] = sign * (total - gamma * self.mean[power])

    def shorten(self, degree: int) -> bool:
        """Cut alpha to where the polynomial in `scratch` turns negative; say whether it does."""
        self.scratch[0] = max(self.scratch[0], 0.0)  # the last step may have ended on the boundary
        root = first_root(self.scratch, degree, self.alpha)
        if root == self.alpha:
            return False
        self.alpha = root
        self.merit = horner(self.merits, 2 * self.order, root)
        return True
