"""Two reductions in a row, as one."""

from cython.cimports.cvxpy_qpal.core.problem import Point, Reduction, new_point


class Chain(Reduction):
    """`second` reduces what `first` has left."""

    def __init__(self, first: Reduction, second: Reduction) -> None:
        self.first, self.second = first, second
        self.original, self.reduced = self.first.original, self.second.reduced
        self.middle = new_point(self.first.reduced.n, self.first.reduced.m)

    def reduce(self, original: Point, reduced: Point) -> None:
        self.first.reduce(original, self.middle)
        self.second.reduce(self.middle, reduced)

    def restore(self, reduced: Point, original: Point) -> None:
        self.second.restore(reduced, self.middle)
        self.first.restore(self.middle, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        self.second.restore_multiplier_ray(reduced, self.middle)
        self.first.restore_multiplier_ray(self.middle, original)

    def restore_direction(self, reduced: Point, original: Point) -> None:
        self.second.restore_direction(reduced, self.middle)
        self.first.restore_direction(self.middle, original)
