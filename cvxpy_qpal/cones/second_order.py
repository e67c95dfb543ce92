"""Second-order cones: (t, x) with |x| <= t. Each is its own dual.

The scaling is Nesterov and Todd's: the W with Wz = inv(W)s = lambda, and H = WW. Products are those
of the Jordan algebra, u o v = (u'v, u0 v1 + v0 u1), in which v has the eigenvalues v0 +- |v1|
(Alizadeh and Goldfarb, "Second-order cone programming", 2003).
"""

import cython
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks
from cython.cimports.cvxpy_qpal.cones.family import Aim, Family, Pair, larger_root
from cython.cimports.cvxpy_qpal.cones.triples import triple
from cython.cimports.cvxpy_qpal.linalg.arrays import vector
from cython.cimports.libc.math import INFINITY, sqrt

ROOT_HALF = cython.declare(cython.double, 0.7071067811865476)
THINNEST = cython.declare(cython.double, 1e-12)  # a ratio of eigenvalues that rounding leaves alone


class SecondOrder(Family):
    """`scaled` is lambda, and `determinant` the product of its eigenvalues for each cone."""

    def __init__(self, blocks: Blocks, kind: int) -> None:
        Family.__init__(self, blocks, kind)
        rows, longest = 0, 0
        for c in range(self.count):
            size = self.start[self.members[c] + 1] - self.start[self.members[c]]
            rows, longest = rows + size, max(size, longest)
        self.degree, self.cost = self.count, 40.0 * self.count + 8.0 * rows
        self.scaled = vector(self.blocks.axis.shape[0])
        self.determinant = vector(self.start.shape[0])
        self.left, self.right = vector(longest), vector(longest)

    def describe(self, unit: cython.p_double, ease: cython.p_double) -> None:
        for c in range(self.count):
            unit[self.start[self.members[c]]] = ease[self.start[self.members[c]]] = 1.0

    def move_inside(self, v: cython.p_double, dual: bool, moved: cython.p_double) -> None:
        for c in range(self.count):
            k = self.members[c]
            own, size = v + self.start[k], self.start[k + 1] - self.start[k]
            head = max(own[0], sqrt(tail_dot(size, own, own)))
            moved[k], own[0] = head - own[0], head

    def longest_step(
        self, v: cython.p_double, dv: cython.p_double, dual: bool, most: float
    ) -> float:
        """The first root of the determinant c + 2bt + at^2, in a cone that the step leaves."""
        for member in range(self.count):
            k = self.members[member]
            own, step = v + self.start[k], dv + self.start[k]
            size, head, tail = self.start[k + 1] - self.start[k], own[0] + most * step[0], 0.0
            for i in range(1, size):
                tail += (own[i] + most * step[i]) * (own[i] + most * step[i])
            if head < 0 or head * head < tail:
                a, c = determinant(size, step), max(determinant(size, own), 0.0)
                b = own[0] * step[0] - tail_dot(size, own, step)
                root = sqrt(max(b * b - a * c, 0.0))
                most = min(c / (root - b) if b < 0 else -(b + root) / min(a, -1e-300), most)
        return most

    def scale(self, at: Pair) -> float:
        least = INFINITY
        for c in range(self.count):
            k = self.members[c]
            first, size = self.start[k], self.start[k + 1] - self.start[k]
            s, z = at.s + first, at.z + first
            of_s, of_z = determinant(size, s), determinant(size, z)
            if not (of_s > 0 and of_z > 0 and s[0] > 0 and z[0] > 0):
                return 0.0
            both = self.determinant[k] = sqrt(of_s * of_z)
            product = max(s[0] * z[0] + tail_dot(size, s, z), both)
            least = min(both * both / product, least)
            # W is eta times the hyperbolic rotation from (1, 0) to a multiple of s + ratio Jz.
            over_z = 1.0 / of_z
            ratio = both * over_z
            axis, shadow = cython.address(self.blocks.axis[first]), self.blocks.shadow
            shadow[first] = z[0] * over_z
            for i in range(1, size):
                axis[i], shadow[first + i] = s[i] - ratio * z[i], -z[i] * over_z
            length, eta = sqrt(tail_dot(size, axis, axis)), sqrt(ratio)
            over_length = 1.0 / length if length > 0 else 0.0
            for i in range(1, size):
                axis[i] *= over_length
            stretch = (s[0] + ratio * z[0] + length) / sqrt(2.0 * ratio * (both + product))
            stretch = max(stretch, 1.0) if length > 0 else 1.0
            self.set_block(k, eta * stretch, eta / stretch, eta)
            self.multiply(k, z, False, cython.address(self.scaled[first]))
        return least

    def set_block(self, k: int, high: float, low: float, across: float) -> None:
        """Note the roots of H's eigenvalues, its axis being set."""
        first, roots = self.start[k], cython.address(self.blocks.roots[3 * k])
        roots[0], roots[1], roots[2] = high, low, across
        self.blocks.dropped[k] = False
        if self.start[k + 1] - first == 3:
            x, y = self.blocks.axis[first + 1], self.blocks.axis[first + 2]
            x = 1.0 if x == 0 and y == 0 else x
            frame = cython.address(self.blocks.frames()[k])
            high, low = ROOT_HALF * high, ROOT_HALF * low
            frame.a, frame.b = triple(high, high * x, high * y), triple(low, -low * x, -low * y)
            frame.c = triple(0.0, -across * y, across * x)

    def multiply(self, k: int, v: cython.p_double, inverse: bool, out: cython.p_double) -> None:
        """out = Wv or inv(W)v, for vectors that start at this cone. They may be the same."""
        axis = cython.address(self.blocks.axis[self.start[k]])
        size, roots = self.start[k + 1] - self.start[k], cython.address(self.blocks.roots[3 * k])
        high, low, across = roots[0], roots[1], roots[2]
        if inverse:
            over = 1.0 / (across * across)
            high, low, across = low * over, high * over, across * over
        part = tail_dot(size, axis, v)
        upper, lower = 0.5 * high * (v[0] + part), 0.5 * low * (v[0] - part)
        out[0], shift = upper + lower, upper - lower - across * part
        for i in range(1, size):
            out[i] = across * v[i] + shift * axis[i]

    def scale_step(self, k: int, step: Pair) -> None:
        """left = inv(W)ds and right = Wdz."""
        self.multiply(k, step.s + self.start[k], True, cython.address(self.left[0]))
        self.multiply(k, step.z + self.start[k], False, cython.address(self.right[0]))

    def correct(self, at: Pair, step: Pair, target: cython.p_double) -> None:
        """Mehrotra's term, inv(W)ds o Wdz."""
        left, right = cython.address(self.left[0]), cython.address(self.right[0])
        for c in range(self.count):
            k = self.members[c]
            size = self.start[k + 1] - self.start[k]
            self.scale_step(k, step)
            for i in range(size):
                right[i] = -right[i]
            jordan_product(size, left, right)
            self.add_quotient(k, left, target + self.start[k])

    def recentre(self, step: Pair, aim: Aim, target: cython.p_double) -> None:
        """Gondzio's term, on the eigenvalues of the scaled product."""
        left, right = cython.address(self.left[0]), cython.address(self.right[0])
        for c in range(self.count):
            k = self.members[c]
            first, size = self.start[k], self.start[k + 1] - self.start[k]
            self.scale_step(k, step)
            for i in range(size):
                left[i] = self.scaled[first + i] + aim.length * left[i]
                right[i] = self.scaled[first + i] + aim.length * right[i]
            jordan_product(size, left, right)
            length = sqrt(tail_dot(size, left, left))
            upper, lower = left[0] + length, left[0] - length
            if lower < aim.low or upper > aim.high:
                upper = max(min(max(upper, aim.low), aim.high) - upper, -aim.high)
                lower = max(min(max(lower, aim.low), aim.high) - lower, -aim.high)
                left[0], share = 0.5 * (upper + lower), 0.5 * (upper - lower) / (length + 1e-300)
                for i in range(1, size):
                    left[i] *= share
                self.add_quotient(k, left, target + first)

    def add_quotient(self, k: int, product: cython.p_double, target: cython.p_double) -> None:
        """Add Wu to the target, where lambda o u is the product, which is overwritten."""
        size, own = self.start[k + 1] - self.start[k], cython.address(self.scaled[self.start[k]])
        head = (own[0] * product[0] - tail_dot(size, own, product)) / self.determinant[k]
        product[0], over = head, 1.0 / own[0]
        for i in range(1, size):
            product[i] = (product[i] - head * own[i]) * over
        self.multiply(k, product, False, product)
        for i in range(size):
            target[i] += product[i]

    def centre(self, at: Pair, unit: cython.p_double, mu: float) -> None:
        """Keep s - z, and give each pair of eigenvalues the product mu."""
        for c in range(self.count):
            k = self.members[c]
            s, z, size = (
                at.s + self.start[k],
                at.z + self.start[k],
                self.start[k + 1] - self.start[k],
            )
            for i in range(size):
                s[i] -= z[i]
            length = sqrt(tail_dot(size, s, s))
            upper, lower = larger_root(s[0] + length, mu), larger_root(s[0] - length, mu)
            lower, over = max(lower, THINNEST * upper), 0.5 / length if length > 0 else 0.0
            s[0], z[0] = 0.5 * (upper + lower), 0.5 * (mu / upper + mu / lower)
            for i in range(1, size):
                s[i], z[i] = (upper - lower) * over * s[i], (mu / upper - mu / lower) * over * s[i]

    def project(self, at: Pair) -> None:
        for c in range(self.count):
            k = self.members[c]
            s, z, size = (
                at.s + self.start[k],
                at.z + self.start[k],
                self.start[k + 1] - self.start[k],
            )
            for i in range(size):
                s[i] -= z[i]
            head, length = s[0], sqrt(tail_dot(size, s, s))
            if length <= head:
                kept, rest, z[0] = 1.0, 0.0, 0.0
            elif length <= -head:
                kept, rest, s[0], z[0] = 0.0, 1.0, 0.0, -head
            else:
                s[0], z[0] = 0.5 * (length + head), 0.5 * (length - head)
                kept, rest = s[0] / length, z[0] / length
            for i in range(1, size):
                s[i], z[i] = kept * s[i], -rest * s[i]

    def linearise(self, at: Pair) -> None:
        """On the boundary s is free along itself, held along z, and elsewhere bends by z0 / s0."""
        stiff = self.blocks.stiff
        for c in range(self.count):
            k = self.members[c]
            first, head, price = self.start[k], at.s[self.start[k]], at.z[self.start[k]]
            over = 1.0 / head if head > 0 and price > 0 else 0.0
            for i in range(first + 1, self.start[k + 1]):
                self.blocks.axis[i] = at.s[i] * over
            if over:
                self.set_block(k, 2.0 * stiff, 0.0, min(sqrt(head / price), stiff))
            else:
                self.set_block(k, 0.0, 0.0, 0.0)
            self.blocks.dropped[k] = price == 0


def tail_dot(size: int, u: cython.p_double, v: cython.p_double) -> float:
    """The product of two vectors without their first entries."""
    if size == 3:
        return u[1] * v[1] + u[2] * v[2]
    even, odd = 0.0, u[size - 1] * v[size - 1] if size % 2 == 0 else 0.0
    for i in range(1, size - 1, 2):
        even += u[i] * v[i]
        odd += u[i + 1] * v[i + 1]
    return even + odd


def jordan_product(size: int, u: cython.p_double, v: cython.p_double) -> None:
    """Overwrite u with u o v."""
    head = u[0]
    u[0] = head * v[0] + tail_dot(size, u, v)
    for i in range(1, size):
        u[i] = head * v[i] + v[0] * u[i]


def determinant(size: int, v: cython.p_double) -> float:
    return v[0] * v[0] - tail_dot(size, v, v)
