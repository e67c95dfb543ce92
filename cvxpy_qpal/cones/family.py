"""The interface of a kind of cone. Each method loops over all cones of the kind.

Vectors run over the rows of all cones. A `Pair` is a slack s, in the cones, and a multiplier z,
in their duals; or a change of both.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks
from cython.cimports.cvxpy_qpal.cones.family import Aim, Pair
from cython.cimports.cvxpy_qpal.linalg.arrays import indices
from cython.cimports.libc.math import INFINITY, sqrt


class Family:
    """The first `count` of `members` are the numbers of its cones.

    On the central path, s'z is `degree` times mu. `cost` is the operations of a dearer method.
    """

    degree: float
    cost: float

    def __init__(self, blocks: Blocks, kind: int) -> None:
        self.blocks, self.count, wanted = blocks, 0, cython.cast(cython.int, kind)
        self.start, self.members = self.blocks.start, indices(self.blocks.kind.shape[0])
        for k in range(self.members.shape[0]):
            if self.blocks.kind[k] == wanted:
                self.members[self.count] = k
                self.count += 1

    def describe(self, unit: cython.p_double, ease: cython.p_double) -> None:
        """Set the s = z that is central at a mu of one, and the sign in which a row is free to go.

        An entry of s whose `ease` is +1 can rise for ever inside the cone, and -1 can fall.
        """

    def move_inside(self, v: cython.p_double, dual: bool, moved: cython.p_double) -> None:
        """Move v a short way into the cones or their duals, and note how far for each cone.

        Only a second-order cone raises a side that is exactly zero. Or exp(x) <= 0 would hold.
        """

    def longest_step(
        self, v: cython.p_double, dv: cython.p_double, dual: bool, most: float
    ) -> float:
        """How far v, strictly inside, can go along dv, if that is less than `most`."""
        return most

    def scale(self, at: Pair) -> float:
        """Set the blocks for a pair that is strictly inside, so that Hz = s.

        Return the least harmonic mean of a cone's complementary products: mu if all are central.
        """
        return 0.0

    def correct(self, at: Pair, step: Pair, target: cython.p_double) -> None:
        """Take from the target what the linearisation misses along a step."""

    def recentre(self, step: Pair, aim: Aim, target: cython.p_double) -> None:
        """Add what would keep the products between the aim's limits, at its length.

        A kind of cone may leave this out.
        """

    def centre(self, at: Pair, unit: cython.p_double, mu: float) -> None:
        """Move a complementary pair to a nearby one that is central at this mu."""

    def imbalance(self, at: Pair, factors: cython.p_double) -> None:
        """For each cone, the factor at which `balance` would even out this pair. NaN is unknown."""

    def balance(
        self,
        factors: cython.p_double,
        inverse: bool,
        partner: cython.p_int,
        weights: cython.p_double,
    ) -> None:
        """Maps of the cones onto themselves, one for each factor, or their inverses.

        Row i becomes weights[2i] times itself, plus weights[2i + 1] times its partner. Each comes
        set to stay as it is, and each factor of `imbalance` set to one.
        """

    def project(self, at: Pair) -> None:
        """Make the pair complementary, keeping s - z. Then s is the projection of that."""

    def linearise(self, at: Pair) -> None:
        """Set the blocks for a projected pair: H = J / (1 - J), for the projection's Jacobian J."""


def agreed(of_s: float, of_z: float) -> float:
    """The geometric mean of two estimates of a ratio, of which either may be useless."""
    if not 0 < of_s < INFINITY:
        return of_z if 0 < of_z < INFINITY else 1.0
    return sqrt(of_s) * sqrt(of_z) if 0 < of_z < INFINITY else of_s


def larger_root(u: float, product: float) -> float:
    """The x >= 0 with x (x - u) = product."""
    root = sqrt(u * u + 4.0 * product)
    return 0.5 * (root + u) if u >= 0 else 2.0 * product / (root - u)
