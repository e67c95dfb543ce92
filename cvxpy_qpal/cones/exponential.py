"""Exponential cones: (x, y, z) with y exp(x / y) <= z, and their limits at y = 0.

The barrier is -log(gap) - log(y) - log(z), where gap = y log(z / y) - x. The boundary is made of
the rays (r, 1, exp(r)), each with the normal (-1, r - 1, exp(-r)).
"""

import cython
from cython.cimports.cvxpy_qpal.cones.family import Pair, agreed
from cython.cimports.cvxpy_qpal.cones.nonsymmetric import (
    Barrier,
    Nonsymmetric,
    Split,
    Tangent,
    nearer,
)
from cython.cimports.cvxpy_qpal.cones.triples import Triple, along, inner, store, times, triple
from cython.cimports.libc.math import INFINITY, NAN, exp, fabs, log, sqrt

ROOT_HALF = cython.declare(cython.double, 0.7071067811865476)
UNDERFLOW = cython.declare(cython.double, 800.0)  # beyond this r, exp(-r) is zero
STEEPEST = cython.declare(cython.double, 1e50)  # an r whose square is still a number
SERIES = cython.declare(cython.double, 0.05)  # up to here, five terms give ten digits


class Exponential(Nonsymmetric):
    """The level of s is log(z / y)."""

    def describe(self, unit: cython.p_double, ease: cython.p_double) -> None:
        centre = triple(-0.827838399065679, 0.805102001584795, 1.290927709856958)
        for c in range(self.count):
            store(unit + self.start[self.members[c]], centre)
            store(ease + self.start[self.members[c]], triple(-1.0, 0.0, 1.0))

    def imbalance(self, at: Pair, factors: cython.p_double) -> None:
        for c in range(self.count):
            s, z = at.s + self.start[self.members[c]], at.z + self.start[self.members[c]]
            factors[self.members[c]] = agreed(s[1] / s[2], -z[2] / z[0])

    def balance(
        self,
        factors: cython.p_double,
        inverse: bool,
        partner: cython.p_int,
        weights: cython.p_double,
    ) -> None:
        """z is multiplied, and x gains y times the logarithm."""
        for c in range(self.count):
            i, factor = self.start[self.members[c]], factors[self.members[c]]
            if factor != 1:
                factor = 1.0 / factor if inverse else factor
                partner[i], weights[2 * i + 1], weights[2 * i + 4] = i + 1, log(factor), factor

    def contains(self, k: int, s: Triple) -> bool:
        return s.y > 0 and s.z > 0 and s.x < s.y * log(s.z / s.y)

    def from_dual(self, k: int, z: Triple) -> Triple:
        return triple(z.x - z.y, -z.x, z.z)

    def to_dual(self, k: int, s: Triple) -> Triple:
        return triple(-s.y, -s.y - s.x, s.z)

    def nearby(self, k: int, s: Triple) -> Triple:
        """The best of going to the face y = 0, raising z and lowering x."""
        best = triple(min(s.x, 0.0), 0.0, max(s.z, 0.0))
        if s.y > 0 and s.z != 0:
            best = nearer(s, best, triple(s.x, s.y, max(s.y * exp(s.x / s.y), s.z)))
            if s.z > 0:
                best = nearer(s, best, triple(min(s.y * log(s.z / s.y), s.x), s.y, s.z))
        return best

    def level_of(self, k: int, s: Triple) -> float:
        return log(s.z / s.y)

    def barrier(self, k: int, s: Triple) -> Barrier:
        """With a = dy / y and b = dz / z, the Hessian is a sum of three squares:

        (dgap / gap)^2 + (a + b)^2 / 2 + (1 + 2y / gap) (a - b)^2 / 2.
        """
        r, local = self.level[k], cython.declare(Barrier)
        gap = s.y * r - s.x
        over = 1.0 / gap if gap > 0 and s.y > 0 else NAN
        local.shadow = triple(-over, (r - 1.0) * over + 1.0 / s.y, (s.y * over + 1.0) / s.z)
        local.root.a = triple(gap, 0.0, 0.0)
        local.root.b = times(ROOT_HALF, triple(s.y * r, s.y, s.z))
        local.root.c = times(1.0 / sqrt(2.0 + 4.0 * s.y * over), triple(s.y * (r - 2.0), s.y, -s.z))
        return local

    def third_derivative(self, k: int, s: Triple, u: Triple, v: Triple) -> Triple:
        r, over_y, over_z = self.level[k], 1.0 / s.y, 1.0 / s.z
        over, ratio = 1.0 / (s.y * r - s.x), s.y * over_z
        normal = triple(-1.0, r - 1.0, ratio)
        au, bu, av, bv = u.y * over_y, u.z * over_z, v.y * over_y, v.z * over_z
        du, dv, gu, gv = au - bu, av - bv, inner(normal, u) * over, inner(normal, v) * over
        turn = (gu * dv + gv * du + bu * dv + bv * du) * over
        rest = triple(
            0.0,
            -turn - du * dv * over - 2.0 * au * av * over_y,
            turn * ratio - 2.0 * bu * bv * over_z,
        )
        return along(rest, -(2.0 * gu * gv + s.y * du * dv * over) * over, normal)

    def shadow_of(self, k: int, z: Triple) -> Triple:
        """Its gap is -1 / z.x, and gap / y solves an equation in the margin of z."""
        gap = -1.0 / z.x
        margin = z.y * gap + 1.0 + log(z.z * gap)
        q = omega_less_one(margin) if margin > 0 and gap > 0 else NAN
        y, last = gap / q, (1.0 + 1.0 / q) / z.z
        return triple(y * (z.y * gap + 1.0 - q) - gap, y, last)

    def split(self, k: int, u: Triple, near: Split) -> Split:
        """Find the r at which u is a positive mix of the ray and of minus its normal."""
        pair = cython.declare(Split)
        if u.x <= 0 and u.y <= 0:
            pair.s, pair.z = triple(u.x, 0.0, max(u.z, 0.0)), triple(0.0, -u.y, max(-u.z, 0.0))
            return pair
        low = min(1.0 - u.y / u.x, STEEPEST) if u.x > 0 else -INFINITY
        high = max(u.x / u.y, -STEEPEST) if u.y > 0 else INFINITY
        low, high = max(low, min(high, 0.0) - UNDERFLOW), min(high, max(low, 0.0) + UNDERFLOW)
        r = near.s.x / near.s.y if near.s.y > -near.z.x else 1.0 - near.z.y / near.z.x
        r = self.root(k, u, r if low <= r <= high else min(max(0.0, low), high), low, high)
        small = exp(-fabs(r))
        ray = triple(r * small, small, 1.0) if r > 0 else triple(r, 1.0, small)
        normal = triple(-1.0, r - 1.0, small) if r > 0 else triple(-small, (r - 1.0) * small, 1.0)
        pair.s = times(max(inner(u, ray), 0.0) / inner(ray, ray), ray)
        pair.z = times(max(-inner(u, normal), 0.0) / inner(normal, normal), normal)
        return pair

    def mismatch(self, k: int, u: Triple, t: float) -> Tangent:
        """The error in z of the mix that matches x and y, times exp(-|r|) (r^2 - r + 1)."""
        a, b, weight = (t - 1.0) * u.x + u.y, u.x - t * u.y, t * t - t + 1.0
        small = exp(-fabs(t))
        square, last = small * small, u.z * small
        if t > 0:
            slope = u.x + (u.y + 2.0 * b) * square + last * (weight - 2.0 * t + 1.0)
            return Tangent(a - b * square - last * weight, slope)
        slope = (u.x + 2.0 * a) * square + u.y - last * (weight + 2.0 * t - 1.0)
        return Tangent(a * square - b - last * weight, slope)

    def bending(self, k: int, at: Split, direction: Triple) -> float:
        if at.s.z == 0:  # the edge of the flat face
            return INFINITY
        if at.z.x == 0 or at.s.y == 0:
            return 0.0
        turn = direction.y - direction.z * at.s.y / at.s.z
        return -at.z.x / at.s.y * turn * turn


def omega_less_one(m: float) -> float:
    """The q with q + log(1 + q) = m, for m > 0: Wright's omega function at 1 + m, less one."""
    if m < 2.0:
        q = m * (0.5 + m * (1.0 / 16 + m * (-1.0 / 192 + m * (-1.0 / 3072 + m * 13.0 / 61440))))
    else:
        q = m - log(1.0 + m) * m / (1.0 + m)
    for _ in range(3 if m > SERIES else 0):
        error, w = q + log(1.0 + q) - m, 1.0 + q
        step = error * w / (1.0 + w + 0.5 * error / (1.0 + w))  # Halley's
        q -= step
        if fabs(step) < 1e-3 * q:
            break
    return q
