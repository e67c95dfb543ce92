"""Rotated second-order cones: (u, v, w) with 2uv >= |w|^2 and u, v >= 0. Each is its own dual.

They serve presolve and the monitor, which need to see u and v apart. `balance` turns them into
plain second-order cones for the engine, so the engine's methods are absent.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks
from cython.cimports.cvxpy_qpal.cones.family import Family, Pair, agreed
from cython.cimports.libc.math import INFINITY, fabs, sqrt

FLATTENED = cython.declare(cython.double, 1e-24)  # the ratio that stands for a u or v of zero


class Rotated(Family):
    def __init__(self, blocks: Blocks, kind: int) -> None:
        Family.__init__(self, blocks, kind)
        self.degree, self.cost = self.count, 60.0 * self.count

    def describe(self, unit: cython.p_double, ease: cython.p_double) -> None:
        for c in range(self.count):
            i = self.start[self.members[c]]
            unit[i], unit[i + 1], ease[i], ease[i + 1] = sqrt(0.5), sqrt(0.5), 1.0, 1.0

    def move_inside(self, v: cython.p_double, dual: bool, moved: cython.p_double) -> None:
        """The best of shrinking w and raising the lesser of u and v."""
        for c in range(self.count):
            k = self.members[c]
            own, size = v + self.start[k], self.start[k + 1] - self.start[k]
            low = 0 if own[0] < own[1] else 1
            given, square = own[low], rest_squared(size, own)
            moved[k], own[0], own[1] = max(-given, 0.0), max(own[0], 0.0), max(own[1], 0.0)
            if 2.0 * own[0] * own[1] >= square:
                continue
            raised = 0.5 * square / own[1 - low] if given != 0 else INFINITY
            room = sqrt(2.0 * own[0] * own[1])
            if raised - given < sqrt(square) - room:
                moved[k], own[low] = raised - given, raised
            else:
                moved[k] = max(sqrt(square) - room, moved[k])
                for i in range(2, size):
                    own[i] *= room / sqrt(square)

    def imbalance(self, at: Pair, factors: cython.p_double) -> None:
        """If one of u and v is unknown, the boundary gives it."""
        for c in range(self.count):
            k = self.members[c]
            s, z = at.s + self.start[k], at.z + self.start[k]
            u, v, half = s[0], s[1], 0.5 * rest_squared(self.start[k + 1] - self.start[k], s)
            if u != u or v != v:
                u, v = half / v if u != u else u, half / u if v != v else v
            ratio = FLATTENED if v == 0 else 1.0 / FLATTENED if u == 0 else v / u
            if fabs(z[0]) + fabs(z[1]) > 0:
                ratio = v / u  # a zero beside a multiplier is the solution's, and not the data's
            factors[k] = sqrt(agreed(ratio, z[0] / z[1]))

    def balance(
        self,
        factors: cython.p_double,
        inverse: bool,
        partner: cython.p_int,
        weights: cython.p_double,
    ) -> None:
        """With the factor c, the first two rows become cu / 2 + v / c and cu / 2 - v / c."""
        for c in range(self.count):
            i, factor = self.start[self.members[c]], factors[self.members[c]]
            partner[i], partner[i + 1], own = i + 1, i, weights + 2 * i
            if inverse:
                own[0], own[1], own[2], own[3] = 1 / factor, 1 / factor, -factor / 2, factor / 2
            else:
                own[0], own[1], own[2], own[3] = factor / 2, 1 / factor, -1 / factor, factor / 2


def rest_squared(size: int, v: cython.p_double) -> float:
    total = 0.0
    for i in range(2, size):
        total += v[i] * v[i]
    return total
