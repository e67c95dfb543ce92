"""Power cones: (x, y, z) with x^a y^b >= |z| and x, y >= 0, where b = 1 - a.

With g = x^a y^b, the barrier is Chares's: -log(g - z) - log(g + z) - b log(x) - a log(y).
"""

import cython
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks
from cython.cimports.cvxpy_qpal.cones.family import Pair, agreed, larger_root
from cython.cimports.cvxpy_qpal.cones.nonsymmetric import (
    Barrier,
    Nonsymmetric,
    Split,
    Tangent,
    nearer,
)
from cython.cimports.cvxpy_qpal.cones.triples import Triple, along, store, times, triple
from cython.cimports.libc.math import INFINITY, NAN, copysign, exp, fabs, log, log1p, pow, sqrt

WIDEST = cython.declare(cython.double, 200.0)  # the logarithm of a ratio that stands for infinity
MOST_CORRECTIONS = cython.declare(cython.int, 8)
LAST_CORRECTION = cython.declare(cython.double, 1e-3)  # the next is a tenth of its square


class Power(Nonsymmetric):
    """The level of s is g."""

    def __init__(self, blocks: Blocks, kind: int) -> None:
        Nonsymmetric.__init__(self, blocks, kind)
        self.exponent = self.blocks.exponent

    def describe(self, unit: cython.p_double, ease: cython.p_double) -> None:
        for c in range(self.count):
            first, a = self.start[self.members[c]], self.exponent[self.members[c]]
            store(unit + first, triple(sqrt(1.0 + a), sqrt(2.0 - a), 0.0))
            store(ease + first, triple(1.0, 1.0, 0.0))

    def imbalance(self, at: Pair, factors: cython.p_double) -> None:
        for c in range(self.count):
            s, z = at.s + self.start[self.members[c]], at.z + self.start[self.members[c]]
            factors[self.members[c]] = agreed(s[1] / s[0], z[0] / z[1])

    def balance(
        self,
        factors: cython.p_double,
        inverse: bool,
        partner: cython.p_int,
        weights: cython.p_double,
    ) -> None:
        """x / y is multiplied, and g stays."""
        for c in range(self.count):
            k, sign = self.members[c], -1.0 if inverse else 1.0
            weights[2 * self.start[k]] = pow(factors[k], sign * (1.0 - self.exponent[k]))
            weights[2 * self.start[k] + 2] = pow(factors[k], -sign * self.exponent[k])

    def contains(self, k: int, s: Triple) -> bool:
        if not (s.x > 0 and s.y > 0):
            return False
        return fabs(s.z) < min(s.x, s.y) or fabs(s.z) < self.level_of(k, s)

    def from_dual(self, k: int, z: Triple) -> Triple:
        return triple(z.x / self.exponent[k], z.y / (1.0 - self.exponent[k]), z.z)

    def to_dual(self, k: int, s: Triple) -> Triple:
        return triple(s.x * self.exponent[k], s.y * (1.0 - self.exponent[k]), s.z)

    def nearby(self, k: int, s: Triple) -> Triple:
        """The best of shrinking z, raising x and raising y."""
        a, x, y, z = self.exponent[k], max(s.x, 0.0), max(s.y, 0.0), fabs(s.z)
        best = triple(x, y, copysign(min(pow(x, a) * pow(y, 1.0 - a), z), s.z))
        if y > 0 and s.x != 0:
            best = nearer(s, best, triple(max(y * pow(z / y, 1.0 / a), x), y, s.z))
        if x > 0 and s.y != 0:
            best = nearer(s, best, triple(x, max(x * pow(z / x, 1.0 / (1.0 - a)), y), s.z))
        return best

    def level_of(self, k: int, s: Triple) -> float:
        return s.y * pow(s.x / s.y, self.exponent[k])

    def barrier(self, k: int, s: Triple) -> Barrier:
        """The root is Cholesky's, in dz, m = a dx / x + b dy / y, and d = dx / x - dy / y."""
        a, b, g = self.exponent[k], 1.0 - self.exponent[k], self.level[k]
        gap, over_sum = (g - s.z) * (g + s.z), 1.0 / (g * g + s.z * s.z)
        over, local = 1.0 / gap if g > fabs(s.z) else NAN, cython.declare(Barrier)
        twice = 2.0 * g * g * over
        local.shadow = triple((a * twice + b) / s.x, (b * twice + a) / s.y, -2.0 * s.z * over)
        mean = triple(s.x, s.y, 2.0 * g * g * s.z * over_sum)
        over_weight = 1.0 / (1.0 + 2.0 * g * g * over_sum)
        lean = (b - a) * over_weight
        weight = a * b * twice + a * a * a + b * b * b - (b - a) * lean
        local.root.a = triple(0.0, 0.0, gap * sqrt(0.5 * over_sum))
        local.root.b = times(sqrt(over_weight), mean)
        local.root.c = times(1.0 / sqrt(weight), along(triple(b * s.x, -a * s.y, 0.0), -lean, mean))
        return local

    def third_derivative(self, k: int, s: Triple, u: Triple, v: Triple) -> Triple:
        a, b, g = self.exponent[k], 1.0 - self.exponent[k], self.level[k]
        over_x, over_y = 1.0 / s.x, 1.0 / s.y
        xu, yu, xv, yv = u.x * over_x, u.y * over_y, v.x * over_x, v.y * over_y
        du, dv, bend = xu - yu, xv - yv, -g * a * b
        total = triple(-2.0 * b * xu * xv, -2.0 * a * yu * yv, 0.0)  # times x and y, until the end
        for side in range(2):
            sign = 2.0 * side - 1.0
            over = 1.0 / (g + sign * s.z)
            gu = (g * (a * xu + b * yu) + sign * u.z) * over
            gv = (g * (a * xv + b * yv) + sign * v.z) * over
            rise, turn = (bend * du * dv * over - 2.0 * gu * gv) * over, gu * dv + gv * du
            total.x += rise * g * a + bend * over * (turn - a * du * dv + xu * dv + xv * du)
            total.y += rise * g * b - bend * over * (turn + b * du * dv + yu * dv + yv * du)
            total.z += rise * sign
        return triple(total.x * over_x, total.y * over_y, total.z)

    def shadow_of(self, k: int, z: Triple) -> Triple:
        """All follows from the t = z^2 / (g^2 - z^2) of the shadow."""
        a, b = self.exponent[k], 1.0 - self.exponent[k]
        share = fabs(z.z) / self.level_of(k, self.from_dual(k, z))
        if not (share < 1 and z.y > 0):
            return triple(NAN, NAN, NAN)
        t = dual_ratio(a, share) if share > 1e-30 else 0.0
        last = -2.0 * t / z.z if t > 0 else 0.0
        return triple((2.0 * a * t + 1.0 + a) / z.x, (2.0 * b * t + 1.0 + b) / z.y, last)

    def split(self, k: int, u: Triple, near: Split) -> Split:
        """Find the logarithm of the ratio in which s and z share the last entry of u."""
        if u.z == 0:
            return self.pair_at(k, u, 0.0)
        t = log(fabs(near.s.z / near.z.z))
        return self.pair_at(k, u, self.root(k, u, t if fabs(t) < WIDEST else 0.0, -WIDEST, WIDEST))

    def pair_at(self, k: int, u: Triple, t: float) -> Split:
        """The pair with s - z = u in which z is normal to the level curves of g."""
        a, ratio, pair = self.exponent[k], exp(t), cython.declare(Split)
        pair.z.z = -u.z / (1.0 + ratio)
        pair.s.z = -pair.z.z * ratio
        both = -pair.s.z * pair.z.z
        pair.s.x, pair.z.x = larger_root(u.x, a * both), larger_root(-u.x, a * both)
        pair.s.y, pair.z.y = larger_root(u.y, both - a * both), larger_root(-u.y, both - a * both)
        return pair

    def mismatch(self, k: int, u: Triple, t: float) -> Tangent:
        """log(|z| / g) at the s of that pair."""
        a, pair = self.exponent[k], self.pair_at(k, u, t)
        rest = -pair.z.z / u.z
        give = a * pair.z.x / (pair.s.x + pair.z.x) + (1.0 - a) * pair.z.y / (pair.s.y + pair.z.y)
        value = -a * log(pair.s.x / fabs(pair.s.z)) - (1.0 - a) * log(pair.s.y / fabs(pair.s.z))
        return Tangent(value, rest - give * (2.0 * rest - 1.0))

    def bending(self, k: int, at: Split, direction: Triple) -> float:
        """On an edge, the entry that is zero grows as |z| to the power 1 / its exponent."""
        a = self.exponent[k]
        if at.s.x == 0 or at.s.y == 0 or at.s.z == 0:
            own = a if at.s.x < at.s.y else 1.0 - a
            even = 2.0 * (at.z.x + at.z.y) / (at.s.x + at.s.y)
            return INFINITY if own > 0.5 else 0.0 if own < 0.5 else even
        turn = direction.x / at.s.x - direction.y / at.s.y
        return fabs(at.s.z * at.z.z) * a * (1.0 - a) * turn * turn


def dual_ratio(a: float, share: float) -> float:
    """The t at which log(share) = log(t (1 + t)) / 2 - a log(t + A) - b log(t + B).

    A is (1 + a) / 2a, and B likewise. In q = 1 / t, the square of 1 / share is nearly linear.
    """
    b, margin = 1.0 - a, -log(share)
    first, second = 0.5 + 0.5 / a, 0.5 + 0.5 / b
    q = 0.5 * (1.0 - share) * (1.0 + share) / (share * share)
    for _ in range(MOST_CORRECTIONS if q * (first + second) > 1e-6 else 0):
        error = a * log1p(first * q) + b * log1p(second * q) - 0.5 * log1p(q) - margin
        slope = a * first / (1.0 + first * q) + b * second / (1.0 + second * q) - 0.5 / (1.0 + q)
        step = error / (q * slope)
        q = q / (1.0 + step) if step > 0 else q * (1.0 - step)
        if fabs(step) < LAST_CORRECTION:
            break
    return 1.0 / q
