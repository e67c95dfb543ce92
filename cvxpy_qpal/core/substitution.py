"""A reduction that is a linear change of x and of w."""

import scipy.sparse as sp
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction

from cvxpy_qpal.linalg.csc import from_scipy


class Substitution(Reduction):
    """Each pair of maps holds the matrix that carries a vector forward, and then back."""

    def __init__(
        self,
        original: Problem,
        reduced: Problem,
        x_maps: tuple[sp.sparray, sp.sparray],
        w_maps: tuple[sp.sparray, sp.sparray],
    ) -> None:
        self.original, self.reduced = original, reduced
        self.x_forward, self.x_back = from_scipy(x_maps[0].T), from_scipy(x_maps[1].T)
        self.w_forward, self.w_back = from_scipy(w_maps[0].T), from_scipy(w_maps[1].T)

    def reduce(self, original: Point, reduced: Point) -> None:
        self.x_forward.gather(original.x, reduced.x)
        self.w_forward.gather(original.w, reduced.w)

    def restore(self, reduced: Point, original: Point) -> None:
        self.restore_direction(reduced, original)
        self.restore_multiplier_ray(reduced, original)
        for j in range(self.original.n):
            low, high = self.original.lower[j], self.original.upper[j]
            original.x[j] = min(max(original.x[j], low), high)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        self.w_back.gather(reduced.w, original.w)

    def restore_direction(self, reduced: Point, original: Point) -> None:
        self.x_back.gather(reduced.x, original.x)
