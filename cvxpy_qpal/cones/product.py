"""All the cones of a problem, as one. `Family` says what each method does."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks, new_blocks
from cython.cimports.cvxpy_qpal.cones.exponential import Exponential
from cython.cimports.cvxpy_qpal.cones.family import Aim, Family, Pair
from cython.cimports.cvxpy_qpal.cones.power import Power
from cython.cimports.cvxpy_qpal.cones.product import ConeKind
from cython.cimports.cvxpy_qpal.cones.rotated import Rotated
from cython.cimports.cvxpy_qpal.cones.second_order import SecondOrder
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, indices, norm_inf, vector
from cython.cimports.libc.math import INFINITY, fabs

FAMILIES = SecondOrder, Exponential, Power, Rotated  # in the order of ConeKind


class Cones:
    """Cone k is of `kind[k]`, on the rows from start[k] up to start[k + 1]. There is at least one.

    The problems that one Solver makes share it, and with it `blocks`, `moved` and `spare`, which
    hold nothing for long.
    """

    plain: Cones | None
    family: cython.pointer[cython.p_void]

    count: int
    rows: int
    kinds: int
    degree: float
    cost: float
    rotated: bool
    kind: Ints
    size: Ints
    start: Ints
    exponent: Vec
    unit: Vec
    ease: Vec
    moved: Vec
    spare: Vec
    blocks: Blocks
    families: list[Family]

    def with_kinds(self, kind: Ints) -> Cones:
        """The same cones, of which some are rotated."""
        other = new_cones(kind, self.size, self.exponent)
        other.plain = self
        return other

    def subset(self, kept: np.ndarray) -> Cones:
        """Those that a mask or a list of numbers picks."""
        kind, size = np.asarray(self.kind)[kept], np.asarray(self.size)[kept]
        return new_cones(kind, size, np.asarray(self.exponent)[kept])

    def unrotated(self) -> Cones:
        if self.rotated and self.plain is None:
            kind = indices(self.count)
            for k in range(self.count):
                kind[k] = (
                    ConeKind.SECOND_ORDER if self.kind[k] == ConeKind.ROTATED else self.kind[k]
                )
            self.plain = new_cones(kind, self.size, self.exponent)
        return self.plain if self.rotated and self.plain is not None else self

    def add(self, family: Family) -> int:
        """A loop without the GIL cannot read a list, so `family` points to its items."""
        family.describe(cython.address(self.unit[0]), cython.address(self.ease[0]))
        self.families.append(family)
        self.family[self.kinds] = cython.cast(cython.p_void, family)
        self.kinds += 1
        self.degree += family.degree
        self.cost += family.cost
        return 0

    def move_inside(self, v: Vec, dual: bool) -> float:
        """Return the longest of the moves, which are in `moved`."""
        first, moved = cython.address(v[0]), cython.address(self.moved[0])
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).move_inside(first, dual, moved)
        return norm_inf(self.moved)

    def longest_step(self, v: Vec, dv: Vec, dual: bool, most: float) -> float:
        first, step = cython.address(v[0]), cython.address(dv[0])
        for f in range(self.kinds):
            most = cython.cast(Family, self.family[f]).longest_step(first, step, dual, most)
        return most

    def scale(self, s: Vec, z: Vec) -> float:
        least = INFINITY
        for f in range(self.kinds):
            least = min(cython.cast(Family, self.family[f]).scale(pair(s, z)), least)
        return least

    def correct(self, s: Vec, z: Vec, ds: Vec, dz: Vec, target: Vec) -> None:
        at, step, out = pair(s, z), pair(ds, dz), cython.address(target[0])
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).correct(at, step, out)

    def recentre(self, ds: Vec, dz: Vec, aim: Aim, target: Vec) -> None:
        step, out = pair(ds, dz), cython.address(target[0])
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).recentre(step, aim, out)

    def centre(self, s: Vec, z: Vec, mu: float) -> None:
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).centre(pair(s, z), cython.address(self.unit[0]), mu)

    def imbalance(self, s: Vec, z: Vec, factors: Vec) -> None:
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).imbalance(pair(s, z), cython.address(factors[0]))

    def balance(self, factors: Vec, inverse: bool, partner: Ints, weights: Vec) -> None:
        for i in range(self.rows):
            partner[i], weights[2 * i], weights[2 * i + 1] = i, 1.0, 0.0
        first, out = cython.address(factors[0]), cython.address(weights[0])
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).balance(
                first, inverse, cython.address(partner[0]), out
            )

    def project(self, s: Vec, z: Vec) -> None:
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).project(pair(s, z))

    def linearise(self, s: Vec, z: Vec) -> None:
        for f in range(self.kinds):
            cython.cast(Family, self.family[f]).linearise(pair(s, z))

    def largest(self, k: int, v: Vec) -> float:
        """The largest magnitude among the rows of one cone."""
        most = 0.0
        for i in range(self.start[k], self.start[k + 1]):
            most = max(fabs(v[i]), most)
        return most

    def share_largest(self, v: Vec) -> None:
        """Give that to all the rows of each cone."""
        for k in range(self.count):
            most = self.largest(k, v)
            for i in range(self.start[k], self.start[k + 1]):
                v[i] = most


def new_cones(kind: Ints, size: Ints, exponent: Vec) -> Cones:
    cones, present = cython.declare(Cones, Cones.__new__(Cones)), 0
    cones.kind, cones.size, cones.exponent, cones.count = kind, size, exponent, kind.shape[0]
    cones.start = indices(cones.count + 1)
    for k in range(cones.count):
        cones.start[k + 1] = cones.start[k] + size[k]
        present |= 1 << kind[k]
    rows = cones.rows = cones.start[cones.count]
    cones.unit, cones.ease, cones.spare = vector(rows), vector(rows), vector(rows)
    cones.blocks, cones.moved = new_blocks(kind, cones.start, exponent), vector(cones.count)
    cones.families, cones.rotated = [], present & (1 << ConeKind.ROTATED) != 0
    for number in range(len(FAMILIES)):
        if present & (1 << number):
            cones.add(FAMILIES[number](cones.blocks, number))
    return cones


def total_rows(sizes: Ints) -> int:
    total = cython.declare(cython.longlong, 0)
    for k in range(sizes.shape[0]):
        total += sizes[k]
    return total


def pair(s: Vec, z: Vec) -> Pair:
    return Pair(cython.address(s[0]), cython.address(z[0]))
