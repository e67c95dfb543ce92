"""The semismooth Newton system (3.4), its factor, and the choice to update or to refactor.

    [ P + diag(proximal + weight[:n])          A'         ] [   d    ]   [ -gradient ]
    [               A                -diag(1 / weight[n:]) ] [ lambda ] = [     0     ]

A row of weight 0 is left out. Bounds on variables need no rows: they weigh on the diagonal.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, axpy, copy, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.updates import UpdatableFactor
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.libc.math import INFINITY, fabs

from cvxpy_qpal.linalg.backends import make_factor
from cvxpy_qpal.linalg.symbolic import Symbolic
from cvxpy_qpal.settings import Settings

MAX_REFINEMENTS = cython.declare(cython.int, 5)  # a factor that needs more is better made anew
# A step whose residual is this many times the slack, even with a new factor, is of no use.
USELESS = cython.declare(cython.double, 1e3)
CONVERGING = cython.declare(cython.double, 0.3)  # refinement that leaves more is near its limit
# A residual of this share of its terms is rounding, which refinement cannot cut.
ROUNDING = cython.declare(cython.double, 1e-12)
# Of the proximal term's. A shift may all but cancel an indefinite P, and the line search divides by
# what is left.
LEAST_CURVATURE = cython.declare(cython.double, 1e-9)
# A variable's pivot is at least its added weight if P is semidefinite. One below this share of it
# is taken for rounding, or for negative curvature.
PIVOT_FLOOR = 1e-7


class NewtonSystem:
    """What the KKT and the Schur form share. `held` are the weights that the factor stands for.

    After `solve`, `step` is (d, lambda), `motion` is A d, `image` is the first block of the matrix
    times the step, and `curvature` is d'(P + proximal I)d. `updates` counts changes to the factor.
    """

    updates: int
    values: Vec

    def __init__(self, matrix: KktMatrix, settings: Settings) -> None:
        self.matrix = matrix
        self.n, self.m = self.matrix.n, self.matrix.m
        size = self.n + self.m
        limit = settings.alm_max_rank_update
        self.max_rank = size if limit is None else min(limit, size)
        self.held, self.step, self.remainder = vector(size), vector(size), vector(size)
        self.motion, self.image, self.entries = vector(self.m), vector(self.n), vector(size)
        self.changed, self.places = indices(size), indices(size)
        self.valid = False

    def allocate(self, symbolic: Symbolic, backend: str) -> None:
        if backend == "qdldl":
            self.ldl = make_factor(symbolic, backend)
            self.max_rank = 0
        else:
            self.ldl = self.updatable = UpdatableFactor(symbolic, backend)
        self.pivots, self.floor = vector(symbolic.size), vector(symbolic.size)

    def solve(
        self,
        weight: Vec,
        proximal: float,
        gradient: Vec,
        dual_slack: float,
        primal_slack: float,
        watch: Watch,
    ) -> int:
        """Aim for residuals within the slacks, one for each block; return 1 if far from them."""
        if not (self.valid and proximal == self.proximal and self.update(weight, watch)):
            self.refactor(weight, proximal, watch)
        self.refine(gradient, dual_slack, primal_slack, watch)
        if not (self.error <= 1 or self.fresh):  # the updates have drifted
            self.refactor(weight, proximal, watch)
            self.refine(gradient, dual_slack, primal_slack, watch)
        return not self.error <= USELESS

    def update(self, weight: Vec, watch: Watch) -> bool:
        """Bring the factor to these weights in place, unless a new one would cost less."""
        count, cost = 0, 0.0
        for k in range(self.n + self.m):
            if weight[k] != self.held[k]:
                if count == self.max_rank:
                    return False
                cost += self.change_cost(k, weight[k])
                if cost > self.ldl.factor_cost:
                    return False
                self.changed[count] = k
                count += 1
        if count == 0:
            return True
        watch.spend(cost)
        self.valid = self.fresh = False
        for late in range(2):
            for p in range(count):
                k = self.changed[p]
                if weight[k] != self.held[k] and (late or self.comes_first(k, weight[k])):
                    if self.change(k, weight[k]):
                        return False
                    self.held[k] = weight[k]
        self.updates += count
        self.valid = True
        return True

    def refactor(self, weight: Vec, proximal: float, watch: Watch) -> int:
        """Factor anew, and return how many pivots had to be repaired."""
        self.valid = False  # and stays so if Ctrl-C or a limit breaks off what follows
        self.proximal = proximal
        copy(weight, self.held)
        watch.spend(self.assemble())
        repaired = self.ldl.factor(self.values, self.pivots, self.floor, watch)
        self.valid = self.fresh = watch.halt == Halt.RUNNING
        return repaired

    def refine(self, gradient: Vec, dual_slack: float, primal_slack: float, watch: Watch) -> int:
        """Iterative refinement from a zero step, for as long as it pays."""
        self.error = INFINITY
        if not self.valid:
            return 0
        fill(self.step, 0.0)
        for j in range(self.n):
            self.step[j] = -gradient[j]
        self.apply_inverse(self.step, watch)
        self.error = self.measure(gradient, dual_slack, primal_slack)
        watch.spend(self.matrix.product_cost)
        for _ in range(MAX_REFINEMENTS):
            if self.error <= 1:
                break
            before = self.error
            self.apply_inverse(self.remainder, watch)
            axpy(1.0, self.remainder, self.step)
            self.error = self.measure(gradient, dual_slack, primal_slack)
            watch.spend(self.matrix.product_cost)
            if not self.error < CONVERGING * before:
                break
        return 0

    def measure(self, gradient: Vec, dual_slack: float, primal_slack: float) -> float:
        """Compute the products of the step, and return its residual in units of the slacks.

        A residual at the rounding level of its terms counts as within the slack.
        """
        n = self.n
        self.matrix.At.gather(self.step, self.motion)
        self.matrix.A.gather(self.step[n:], self.image)
        if self.matrix.separable:
            for j in range(n):
                self.remainder[j] = self.matrix.hessian_diagonal[j] * self.step[j]
        else:
            self.matrix.P.gather(self.step, self.remainder)
        curvature, length, dual, primal, force, reach = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(n):
            d, bent = self.step[j], self.remainder[j]
            curvature += d * bent
            length += d * d
            self.image[j] += bent + (self.proximal + self.held[j]) * d
            self.remainder[j] = -gradient[j] - self.image[j]
            dual = max(fabs(self.remainder[j]), dual)
            force = max(fabs(gradient[j]), fabs(bent), force)
            reach = max(fabs(d), reach)
        for i in range(n, n + self.m):
            weight = self.held[i]
            self.remainder[i] = self.step[i] / weight - self.motion[i - n] if weight > 0 else 0.0
            primal = max(fabs(self.remainder[i]), primal)
            force = max(fabs(self.step[i]), force)
        least = LEAST_CURVATURE * self.proximal * length
        self.curvature = max(curvature + self.proximal * length, least)
        if not length + force < INFINITY:
            return INFINITY
        dual /= dual_slack + ROUNDING * force
        primal /= primal_slack + ROUNDING * reach
        return max(dual, primal)

    def assemble(self) -> float:
        """Fill `values`, `pivots` and `floor` for the held weights; return the operations."""
        return 0.0

    def change_cost(self, k: int, weight: float) -> float:
        """The predicted operations of `change`."""
        return INFINITY

    def comes_first(self, k: int, weight: float) -> bool:
        """Whether this change enlarges pivots. Such changes go first, so that less cancels."""
        return True

    def change(self, k: int, weight: float) -> int:
        """Give constraint k a new weight in the factor; return 1 if that ruins it."""
        return 1

    def apply_inverse(self, b: Vec, watch: Watch) -> int:
        """Overwrite b, which is zero in the rows left out, with the factor's solution."""
        self.ldl.solve(b)
        return watch.spend(self.ldl.solve_cost)

    def shift_diagonal(self, k: int, shift: float) -> int:
        self.places[0], self.entries[0] = k, 1.0
        return self.updatable.rank_one(self.places, self.entries, 1, shift)

    def list_row(self, i: int) -> int:
        """Put row i of A into `places` and `entries`, and return its length."""
        first = self.matrix.At.start[i]
        count = self.matrix.At.start[i + 1] - first
        for p in range(count):
            self.places[p] = self.matrix.At.row[first + p]
            self.entries[p] = self.matrix.At.value[first + p]
        return count


class KktSystem(NewtonSystem):
    """Factors the system as it stands (4.1.1). A row that is left out keeps a pivot of -1."""

    def __init__(self, matrix: KktMatrix, settings: Settings, watch: Watch) -> None:
        NewtonSystem.__init__(self, matrix, settings)
        self.allocate(self.matrix.analysis(watch), settings.linear_solver)
        self.values = vector(self.matrix.lower.nnz)

    def assemble(self) -> float:
        n = self.n
        for j in range(n):
            self.floor[j] = PIVOT_FLOOR * self.proximal + self.held[j] * PIVOT_FLOOR
            self.pivots[j] = self.matrix.hessian_diagonal[j] + self.proximal + self.held[j]
        for i in range(n, n + self.m):
            self.floor[i] = self.pivots[i] = -1.0 / self.held[i] if self.held[i] > 0 else -1.0
        for p in range(self.matrix.lower.nnz):
            i = self.matrix.lower.row[p]
            self.values[p] = self.matrix.lower.value[p] * ((i < n) | (self.held[i] > 0))
        return self.matrix.lower.nnz

    def change_cost(self, k: int, weight: float) -> float:
        if k < self.n and weight > self.held[k]:
            return self.updatable.update_cost(k)
        return self.updatable.row_cost(k)

    def comes_first(self, k: int, weight: float) -> bool:
        return (weight < self.held[k]) == (k < self.n)

    def change(self, k: int, weight: float) -> int:
        """A diagonal entry that shrinks is set anew: a downdate would leave mostly rounding."""
        old = self.held[k]
        if k < self.n:
            if weight > old:
                return self.shift_diagonal(k, weight - old)
            diagonal = self.matrix.hessian_diagonal[k] + self.proximal + weight
            return self.updatable.set_diagonal(k, diagonal)
        if weight == 0:
            return self.updatable.delete_row(k, -1.0)
        if old == 0:
            count = self.list_row(k - self.n)
            return self.updatable.add_row(k, self.places, self.entries, count, -1.0 / weight)
        return self.updatable.set_diagonal(k, -1.0 / weight)
