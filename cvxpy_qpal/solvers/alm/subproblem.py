"""The proximal augmented Lagrangian of one outer iteration, and Newton steps on it.

With v = (x, Ax), the multipliers w and the penalties s, the trial multipliers are
max(above, 0) + min(below, 0), where above = w + s (v - upper) and below = w + s (v - lower).
Computed from x, they would carry the rounding error of v times s. So they are computed once for
each subproblem and then moved along with x, as is the gradient. The rounding then acts like a
fixed shift of the bounds in their last digit, and the gradient can reach zero for any penalty.
"""

from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, indices, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.alm.linesearch import LineSearch
from cython.cimports.cvxpy_qpal.solvers.alm.newton import NewtonSystem


class Subproblem:
    """`weight` is the penalty of an active constraint and 0 for the others.

    `proximal` is the weight of |x - centre|^2 / 2, the paper's 1 / gamma. `changes` counts the
    constraints that the last step moved to another `side`.
    """

    proximal: float

    def __init__(self, problem: Problem, system: NewtonSystem) -> None:
        self.problem, self.system = problem, system
        n = self.problem.n
        size = n + self.problem.m
        self.search = LineSearch(size)
        self.penalty, self.weight, self.rate = vector(size), vector(size), vector(size)
        self.above, self.below = vector(size), vector(size)
        self.centre, self.gradient, self.x = vector(n), vector(n), vector(n)
        self.side = indices(size)

    def anchor(self, point: Point, guess: bool) -> None:
        """Start a subproblem at an evaluated point, whose w are its multipliers.

        With `guess`, sides are chosen as if the penalties were 1, so that a large penalty cannot
        let a trace of slack outvote a multiplier. Only a full step may follow that.
        """
        n = self.problem.n
        copy(point.x, self.x)
        for i in range(n + self.problem.m):
            penalty, old = self.penalty[i], point.w[i]
            over, under = point.v[i] - self.problem.upper[i], point.v[i] - self.problem.lower[i]
            above, below = old + penalty * over, old + penalty * under
            side = side_of(old + over, old + under) if guess else side_of(above, below)
            self.above[i], self.below[i] = above, below
            self.side[i], self.weight[i] = side, penalty if side else 0.0
            self.rate[i] = multiplier(side, above, below) - old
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

    def best_length(self) -> float:
        smooth = self.system.curvature
        return self.search.minimise(self.above, self.below, self.rate, self.penalty, smooth)

    def advance(self, length: float) -> None:
        """Move along the direction. The gradient is affine but for constraints that change side."""
        for j in range(self.problem.n):
            self.x[j] += length * self.system.step[j]
            self.gradient[j] += length * self.system.image[j]
        self.changes = 0
        for i in range(self.rate.shape[0]):
            shift = length * self.rate[i]
            above, below = self.above[i] + shift, self.below[i] + shift
            self.above[i], self.below[i] = above, below
            old, new = self.side[i], side_of(above, below)
            if new != old:
                self.add_force(i, multiplier(new, above, below) - multiplier(old, above, below))
                self.side[i], self.weight[i] = new, self.penalty[i] if new else 0.0
                self.changes += 1
        self.gradient_norm = norm_inf(self.gradient)

    def add_force(self, i: int, force: float) -> None:
        """Add a multiple of the normal of constraint i to the gradient."""
        row = i - self.problem.n
        if row < 0:
            self.gradient[i] += force
            return
        self.problem.At.add_column(row, force, self.gradient)

    def commit(self, point: Point, change: Vec) -> None:
        """Give the point this x and the trial multipliers, and say how much these change."""
        copy(self.x, point.x)
        for i in range(change.shape[0]):
            trial = multiplier(self.side[i], self.above[i], self.below[i])
            change[i] = trial - point.w[i]
            point.w[i] = trial


def side_of(above: float, below: float) -> int:
    """1 at the upper bound or on an equality, -1 at the lower bound, 0 between them."""
    if above >= 0 or above == below:
        return 1
    return -1 if below <= 0 else 0


def multiplier(side: int, above: float, below: float) -> float:
    return above if side > 0 else below if side < 0 else 0.0
