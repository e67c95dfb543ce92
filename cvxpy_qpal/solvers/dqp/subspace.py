"""The subspace step: minimise the dual over the face, with no regard to the bounds.

It is always the conjugate gradient method (Algorithm 2.9). Preconditioned by a factorisation of
the face it is the direct method, and any steps after the first are iterative refinement.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor, Verdict
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, axpy, fill, vector
from cython.cimports.cvxpy_qpal.solvers.dqp.dual import Dual
from cython.cimports.cvxpy_qpal.solvers.dqp.systems import DenseSystem, SparseSystem
from cython.cimports.libc.math import INFINITY, fabs

# CG's own damping, as a share of the factor's: it recovers the eigenvalues that the factor hides.
RESIDUAL_DAMPING = cython.declare(cython.double, 0.01)
# A direction whose Rayleigh quotient is below this is tested as a proof of infeasibility.
FLAT = cython.declare(cython.double, 1e-12)
# Outside the bounds, plain CG stops at a step that gains less than this share of the best one.
WORTHWHILE = cython.declare(cython.double, 0.01)
# An exact factor gives CG a step of 1. One this short shows that rounding has spoilt the factor.
UNSTABLE = cython.declare(cython.double, 0.05)
OVERDAMPED = cython.declare(cython.double, 2.0)  # one this long, that damping outweighs curvature
# Plain CG is tried only if it can have so many steps. A proximal term spoils its conditioning.
FEWEST = cython.declare(cython.double, 20)
FEWEST_SHIFTED = cython.declare(cython.double, 200)
# The fall of the gradient while the face may be wrong, when more digits would be wasted.
FORCING = cython.declare(cython.double, 1e-3)
REFINEMENTS = cython.declare(cython.long, 12)  # with a factor, CG has few eigenvalues to mend
# CG needs one step for each multiplier in exact arithmetic. Rounding gets a multiple, and these.
SPARE_STEPS = cython.declare(cython.int, 20)
STEPS_PER_MULTIPLIER = cython.declare(cython.long, 2)  # that multiple
# Plain CG may cost this many factors before one is made, which bounds the loss of a wrong guess.
CG_BUDGET = cython.declare(cython.double, 1.5)


class Subspace:
    """Leaves `step`, and `dx` = H^-1 J' step. `inside` says that w + step is within its bounds.

    `iterated` is the work that plain CG has had. `regret` is the work that the sparse system has
    had beyond what the dense one would have needed, had it been up to date.
    """

    def __init__(self, dual: Dual, sparse: SparseSystem, method: str, may_be_dense: bool) -> None:
        self.dual, self.sparse, self.dense = dual, sparse, DenseSystem(dual)
        self.may_factor, self.may_iterate = method != "cg", method != "direct"
        self.may_be_dense = may_be_dense
        size = self.dual.size
        self.step, self.r, self.z = vector(size), vector(size), vector(size)
        self.p, self.image = vector(size), vector(size)
        self.dx, self.ray = vector(self.dual.n), vector(size - self.dual.n)

    def reset(self, damping: float) -> None:
        """Drop the factors."""
        self.damping = self.dense.damping = self.sparse.damping = damping
        self.dense.forget()
        self.sparse.forget()

    def begin_cold(self) -> None:
        """Drop what earlier solves have taught."""
        self.iterated = self.regret = 0.0
        self.direct = False
        self.sparse.restore_safety()

    def choose(self) -> int:
        """Prepare the cheapest way to take this step; return the most CG steps that it may have.

        A way that is dear to begin is begun once the other has cost as much, so that a wrong
        guess loses a bounded factor.
        """
        self.direct = False
        self.dual.measure_face()
        most = SPARE_STEPS + STEPS_PER_MULTIPLIER * self.dual.count
        if not self.may_factor:
            return most
        sparse = self.sparse.cost() + self.sparse.solve_cost
        dense = self.dense.cost() + self.dense.solve_cost if self.may_be_dense else INFINITY
        self.use_dense = dense <= sparse + self.regret
        cost = dense if self.use_dense else sparse
        budget = CG_BUDGET * cost - self.iterated
        steps = budget / (self.dual.product_cost() + 8.0 * self.dual.count)
        if self.may_iterate and steps >= (FEWEST_SHIFTED if self.dual.inverse.shifted else FEWEST):
            return cython.cast(cython.long, min(steps, most))
        if self.use_dense:
            self.regret = 0.0
            self.direct = not self.dense.prepare()
        else:
            upkeep = 2.0 * self.dense.append_cost(self.dual.count) + self.dual.count**2
            self.regret = max(self.regret + sparse - upkeep, 0.0)
            self.direct = not self.sparse.prepare()
        return REFINEMENTS

    def precondition(self) -> int:
        """z from r."""
        if self.direct and self.use_dense:
            return self.dense.solve(self.r, self.z)
        if self.direct:
            return self.sparse.solve(self.r, self.z)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            self.z[i] = self.r[i] / self.dual.scale[i]
        self.dual.watch.krylov_iterations += 1
        self.iterated += self.dual.product_cost() + 8.0 * self.dual.count
        return 0

    def compute(self, monitor: Monitor, tolerance: float) -> int:
        """Find the step; return 1 if the solve must stop instead."""
        most = self.choose()
        fill(self.dx, 0.0)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            self.r[i], self.step[i], self.p[i] = -self.dual.gradient[i], 0.0, 0.0
        self.inside = True
        aim = max(tolerance, FORCING * self.dual.face_error) if self.dual.waiting else tolerance
        self.agreement, best_gain = INFINITY, 0.0
        for _ in range(most):
            if self.dual.watch.spend(self.dual.product_cost() + 8.0 * self.dual.count):
                return 1
            self.precondition()
            slope = self.turn()
            curvature = self.multiply(monitor)
            if monitor.verdict != Verdict.UNDECIDED:
                return 1
            spoilt = self.direct and self.judge_factor(slope / curvature)
            if not 0 < curvature < INFINITY:
                break
            self.accumulate(slope / curvature)
            gain = slope * slope / curvature
            best_gain = max(gain, best_gain)
            if spoilt or self.error <= aim:
                break
            if not self.inside and (self.direct or gain <= WORTHWHILE * best_gain):
                break
        return 0

    def turn(self) -> float:
        """Make p the next conjugate direction, and return the rate of descent along it."""
        agreement, slope = 0.0, 0.0
        for k in range(self.dual.count):
            agreement += self.r[self.dual.face[k]] * self.z[self.dual.face[k]]
        beta = agreement / self.agreement
        for k in range(self.dual.count):
            i = self.dual.face[k]
            self.p[i] = self.z[i] + beta * self.p[i]
            slope += self.p[i] * self.r[i]
        self.agreement = agreement
        return slope

    def judge_factor(self, length: float) -> bool:
        """Adjust the next factor's damping to this step's length; say whether this one is spoilt.

        An exact factor gives 1. Damping that hides eigenvalues gives more, and rounding less.
        """
        if length > UNSTABLE:
            if length > OVERDAMPED and not self.use_dense:
                self.sparse.soften()
            return False
        if self.use_dense:
            self.dense.stiffen()
        else:
            self.sparse.stiffen()
        return True

    def multiply(self, monitor: Monitor) -> float:
        """Set `image` to the damped dual Hessian times p, and return the curvature along p."""
        self.dual.combine(self.p)
        self.dual.inverse.solve(self.dual.force)
        self.dual.apply(self.dual.force, self.image)
        damping = RESIDUAL_DAMPING * self.damping
        curvature, length = 0.0, 0.0
        for k in range(self.dual.count):
            i = self.dual.face[k]
            product, scaled = self.image[i], self.dual.scale[i] * self.p[i]
            self.image[i] = product + damping * scaled
            curvature += self.p[i] * product
            length += self.p[i] * scaled
        if curvature < FLAT * length:
            self.test_ray(monitor, self.p)
        return max(curvature, 0.0) + damping * length

    def accumulate(self, length: float) -> None:
        axpy(length, self.dual.force, self.dx)
        error, inside = 0.0, cython.declare(cython.bint, True)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            self.step[i] += length * self.p[i]
            self.r[i] -= length * self.image[i]
            error = max(fabs(self.r[i]), error)
            inside &= self.dual.low[i] <= self.dual.w[i] + self.step[i] <= self.dual.high[i]
        self.error, self.inside = error, inside

    def test_ray(self, monitor: Monitor, direction: Vec) -> int:
        """Offer a direction on the face as a proof of infeasibility."""
        fill(self.ray, 0.0)
        for k in range(self.dual.count):
            i = self.dual.face[k]
            if i >= self.dual.n:
                self.ray[i - self.dual.n] = direction[i]
        return monitor.check_infeasible(self.ray)

    def take_step(self) -> int:
        """Take the whole of a step that stays inside."""
        for k in range(self.dual.count):
            self.dual.w[self.dual.face[k]] += self.step[self.dual.face[k]]
        return self.dual.move(self.step, self.dx)
