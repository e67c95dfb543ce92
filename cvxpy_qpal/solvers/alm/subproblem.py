"""The proximal augmented Lagrangian of one outer iteration, and Newton steps on it.

With v = (x, Ax), the multipliers w and the penalties s, the trial multipliers are
max(above, 0) + min(below, 0), where above = w + s (v - upper) and below = w + s (v - lower).
Computed from x, they would carry the rounding error of v times s. So they are computed once for
each subproblem and then moved along with x, as is the gradient. The rounding then acts like a
fixed shift of the bounds in their last digit, and the gradient can reach zero for any penalty.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.alm.linesearch import LineSearch, is_active
from cython.cimports.cvxpy_qpal.solvers.alm.newton import NewtonSystem


class Subproblem:
    """`weight` is the penalty of an active constraint and 0 for the others.

    `proximal` is the weight of |x - centre|^2 / 2, the paper's 1 / gamma. `changes` counts the
    constraints that the last step moved to another piece.
    """

    def __init__(self, problem: Problem, system: NewtonSystem) -> None:
        self.problem, self.system = problem, system
        n = self.problem.n
        size = n + self.problem.m
        self.search = LineSearch(size)
        self.penalty, self.weight, self.rate = vector(size), vector(size), vector(size)
        self.above, self.below = vector(size), vector(size)
        self.centre, self.gradient, self.scratch = vector(n), vector(n), vector(self.problem.m)

    def anchor(self, point: Point) -> None:
        """Start a subproblem at an evaluated point, whose w are its multipliers."""
        n = self.problem.n
        for i in range(n + self.problem.m):
            penalty, value, multiplier = self.penalty[i], point.v[i], point.w[i]
            above = multiplier + penalty * (value - self.problem.upper[i])
            below = multiplier + penalty * (value - self.problem.lower[i])
            self.above[i], self.below[i] = above, below
            self.weight[i] = penalty if is_active(above, below) else 0.0
            self.rate[i] = max(above, 0.0) + min(below, 0.0) - multiplier
        self.problem.A.gather(self.rate[n:], self.gradient)
        for j in range(n):
            pull = self.proximal * (point.x[j] - self.centre[j])
            self.gradient[j] += self.rate[j] + point.stationarity[j] + pull
        self.gradient_norm = norm_inf(self.gradient)

    def find_direction(self, dual_slack: float, primal_slack: float, watch: Watch) -> int:
        """Solve the Newton system to within the two slacks; return 1 if that proves impossible."""
        failed = self.system.solve(
            self.weight, self.proximal, self.gradient, dual_slack, primal_slack, watch
        )
        n = self.problem.n
        for j in range(n):
            self.rate[j] = self.penalty[j] * self.system.step[j]
        for i in range(n, n + self.problem.m):
            # The system gives an active row's rate directly, free of the rounding in A d.
            idle_rate = self.penalty[i] * self.system.motion[i - n]
            self.rate[i] = self.system.step[i] if self.weight[i] > 0 else idle_rate
        return failed

    def count_crossings(self) -> int:
        """How many constraints a full step would move to another piece."""
        count = 0
        for i in range(self.rate.shape[0]):
            above, below, rate = self.above[i], self.below[i], self.rate[i]
            if crosses(above, below, rate):
                count += 1
        return count

    def best_length(self) -> float:
        smooth = self.system.curvature
        return self.search.minimise(self.above, self.below, self.rate, self.penalty, smooth)

    def advance(self, x: Vec, length: float) -> None:
        """Move along the direction. The gradient is affine but for constraints that change piece."""
        for j in range(self.problem.n):
            x[j] += length * self.system.step[j]
            self.gradient[j] += length * self.system.image[j]
        self.changes = 0
        for i in range(self.rate.shape[0]):
            above, below, shift = self.above[i], self.below[i], length * self.rate[i]
            new_above, new_below = above + shift, below + shift
            self.above[i], self.below[i] = new_above, new_below
            if crosses(above, below, shift):
                predicted = new_above if above >= 0 else new_below if below <= 0 else 0.0
                self.add_force(i, max(new_above, 0.0) + min(new_below, 0.0) - predicted)
                self.weight[i] = self.penalty[i] if is_active(new_above, new_below) else 0.0
                self.changes += 1
        self.length = length
        self.gradient_norm = norm_inf(self.gradient)

    def add_force(self, i: int, force: float) -> None:
        """Add a multiple of the normal of constraint i to the gradient."""
        row = i - self.problem.n
        if row < 0:
            self.gradient[i] += force
            return
        for p in range(self.problem.At.start[row], self.problem.At.start[row + 1]):
            self.gradient[self.problem.At.row[p]] += force * self.problem.At.value[p]

    def update_multipliers(self, w: Vec, change: Vec) -> None:
        """Replace w by the trial multipliers."""
        for i in range(w.shape[0]):
            trial = max(self.above[i], 0.0) + min(self.below[i], 0.0)
            change[i] = trial - w[i]
            w[i] = trial


def crosses(above: float, below: float, shift: float) -> bool:
    """Whether a shift moves a constraint to another piece. An equality has only one."""
    if above == below:
        return False
    return (above >= 0) != (above + shift >= 0) or (below <= 0) != (below + shift <= 0)
