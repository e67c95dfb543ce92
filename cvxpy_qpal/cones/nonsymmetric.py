"""What exponential and power cones share: three rows, and a barrier F of degree three.

The scaling and the corrector are those of Dahl and Andersen, "A primal-dual interior-point
algorithm for nonsymmetric exponential-cone optimization" (2022). The shadow of s is -F'(s), and
that of z is the point whose shadow is z. H takes z to s, and the shadow of s to that of z.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks
from cython.cimports.cvxpy_qpal.cones.family import Family, Pair
from cython.cimports.cvxpy_qpal.cones.nonsymmetric import Barrier, Split, Tangent
from cython.cimports.cvxpy_qpal.cones.triples import (
    Frame,
    Triple,
    along,
    combination,
    coordinates,
    cross,
    inner,
    load,
    store,
    times,
    triple,
)
from cython.cimports.cvxpy_qpal.linalg.arrays import vector
from cython.cimports.libc.math import INFINITY, fabs, sqrt

# Nearer than this to the central path, the second secant is rounding, and the Hessian serves.
CENTRAL = cython.declare(cython.double, 1e-7)
ROUNDING = cython.declare(cython.double, 1e-14)
THINNEST = cython.declare(cython.double, 1e-11)  # a push that rounding leaves alone
STEP_PRECISION = cython.declare(cython.double, 5e-4)  # steps stop a hundredth short in any case
MOST_HALVINGS = cython.declare(cython.int, 60)
LAST_CORRECTION = cython.declare(cython.double, 1e-9)  # Newton's next would be its square
MOST_CORRECTIONS = cython.declare(cython.int, 200)


class Nonsymmetric(Family):
    """A kind of cone supplies the methods that take one cone k, down to `bending`."""

    def __init__(self, blocks: Blocks, kind: int) -> None:
        Family.__init__(self, blocks, kind)
        self.degree, self.cost = 3.0 * self.count, 200.0 * self.count
        self.level = vector(self.start.shape[0])

    def contains(self, k: int, s: Triple) -> bool:
        """Whether s is strictly inside."""
        return False

    def from_dual(self, k: int, z: Triple) -> Triple:
        """A linear map of the dual cone onto the cone."""
        return z

    def to_dual(self, k: int, s: Triple) -> Triple:
        """Its inverse."""
        return s

    def nearby(self, k: int, s: Triple) -> Triple:
        """A point of the cone, not much further from s than the nearest is."""
        return s

    def level_of(self, k: int, s: Triple) -> float:
        """The one costly function of s, which the next two methods find in `level`."""
        return 0.0

    def barrier(self, k: int, s: Triple) -> Barrier:
        """The shadow of s, and a root C of the inverse Hessian: CC' = inv(F''(s))."""
        unknown = cython.declare(Barrier)
        unknown.shadow = unknown.root.a = unknown.root.b = unknown.root.c = s
        return unknown

    def third_derivative(self, k: int, s: Triple, u: Triple, v: Triple) -> Triple:
        return s

    def shadow_of(self, k: int, z: Triple) -> Triple:
        """For a z strictly inside the dual cone. Any other gives a NaN."""
        return z

    def split(self, k: int, u: Triple, near: Split) -> Split:
        """The complementary pair with s - z = u, for a u with neither of them zero."""
        return near

    def mismatch(self, k: int, u: Triple, t: float) -> Tangent:
        """A function for `split` that rises through zero once."""
        return Tangent(0.0, 1.0)

    def bending(self, k: int, at: Split, direction: Triple) -> float:
        """The curvature that the boundary adds to the Lagrangian, along a unit tangent."""
        return 0.0

    def move_inside(self, v: cython.p_double, dual: bool, moved: cython.p_double) -> None:
        for c in range(self.count):
            k = self.members[c]
            given = load(v + self.start[k])
            seen = self.from_dual(k, given) if dual else given
            moved[k] = 0.0
            if not self.contains(k, seen):
                seen = self.nearby(k, seen)
                seen = self.to_dual(k, seen) if dual else seen
                store(v + self.start[k], seen)
                moved[k] = distance(seen, given)

    def longest_step(
        self, v: cython.p_double, dv: cython.p_double, dual: bool, most: float
    ) -> float:
        for c in range(self.count):
            k = self.members[c]
            own, step = load(v + self.start[k]), load(dv + self.start[k])
            if dual:
                own, step = self.from_dual(k, own), self.from_dual(k, step)
            if not self.contains(k, along(own, most, step)):
                most = self.crossing(k, own, step, most)
        return most

    def crossing(self, k: int, v: Triple, dv: Triple, outside: float) -> float:
        """A length just short of the boundary, by bisection."""
        inside = 0.0
        for _ in range(MOST_HALVINGS):
            middle = 0.5 * (inside + outside)
            if self.contains(k, along(v, middle, dv)):
                inside = middle
            else:
                outside = middle
            if outside - inside <= STEP_PRECISION * outside:
                break
        return inside

    def scale(self, at: Pair) -> float:
        least = INFINITY
        for c in range(self.count):
            k = self.members[c]
            s, z = load(at.s + self.start[k]), load(at.z + self.start[k])
            self.level[k] = self.level_of(k, s)
            local, shadow = self.barrier(k, s), self.shadow_of(k, z)
            mean = 3.0 / inner(shadow, local.shadow)
            if not (mean > 0 and inner(s, z) > 0):
                return 0.0
            least = min(mean, least)
            store(cython.address(self.blocks.shadow[self.start[k]]), shadow)
            self.blocks.frames()[k] = secant_frame(s, z, shadow, local)
            self.blocks.dropped[k] = False
        return least

    def correct(self, at: Pair, step: Pair, target: cython.p_double) -> None:
        """The term is H times -F'''(s)[ds, inv(F''(s)) dz] / 2."""
        for c in range(self.count):
            k = self.members[c]
            first, frame = self.start[k], self.blocks.frames()[k]
            s = load(at.s + first)
            root = self.barrier(k, s).root
            pulled = combination(root, coordinates(root, load(step.z + first)))
            third = self.third_derivative(k, s, load(step.s + first), pulled)
            term = combination(frame, coordinates(frame, third))
            store(target + first, along(load(target + first), 0.5, term))

    def centre(self, at: Pair, unit: cython.p_double, mu: float) -> None:
        """Push the larger of the two inside, so far that its shadow nearly gives the other."""
        for c in range(self.count):
            k = self.members[c]
            s, z, e = (
                load(at.s + self.start[k]),
                load(at.z + self.start[k]),
                load(unit + self.start[k]),
            )
            of_s, of_z = inner(s, e), inner(z, e)
            push = max(mu / (min(of_s, of_z) + sqrt(mu)), THINNEST * max(of_s, of_z))
            if of_s >= of_z:
                s = along(s, push, e)
                self.level[k] = self.level_of(k, s)
                z = times(mu, self.barrier(k, s).shadow)
            else:
                z = along(z, 2.0 * push, e)  # of the product 3 mu, two parts are on this side
                s = times(mu, self.shadow_of(k, z))
            store(at.s + self.start[k], s)
            store(at.z + self.start[k], z)

    def project(self, at: Pair) -> None:
        pair = cython.declare(Split)
        for c in range(self.count):
            k = self.members[c]
            pair.s, pair.z = load(at.s + self.start[k]), load(at.z + self.start[k])
            u, zero = along(pair.s, -1.0, pair.z), triple(0.0, 0.0, 0.0)
            if self.contains(k, u):
                pair.s, pair.z = u, zero
            elif self.contains(k, self.from_dual(k, times(-1.0, u))):
                pair.s, pair.z = zero, times(-1.0, u)
            else:
                pair = self.split(k, u, pair)
            store(at.s + self.start[k], pair.s)
            store(at.z + self.start[k], pair.z)

    def root(self, k: int, u: Triple, t: float, low: float, high: float) -> float:
        """The zero of `mismatch`, by Newton's method from t, or bisection where that is slow."""
        last = before = high - low
        for _ in range(MOST_CORRECTIONS):
            here = self.mismatch(k, u, t)
            if here.value < 0:
                low = t
            else:
                high = t
            step = -here.value / here.slope
            if here.slope > 0 and fabs(step) <= LAST_CORRECTION * (1.0 + fabs(t)):
                return t + step
            if not (low <= t + step <= high and fabs(step) < 0.5 * before):
                step = 0.5 * (low + high) - t
            if t + step == t:
                break
            t, before, last = t + step, last, fabs(step)
        return t

    def linearise(self, at: Pair) -> None:
        """On the boundary s is free along itself, held along z, and bends across both."""
        pair, stiff = cython.declare(Split), self.blocks.stiff
        for c in range(self.count):
            k = self.members[c]
            pair.s, pair.z = load(at.s + self.start[k]), load(at.z + self.start[k])
            frame, across = cython.address(self.blocks.frames()[k]), cross(pair.s, pair.z)
            frame.a = frame.b = frame.c = triple(0.0, 0.0, 0.0)
            self.blocks.dropped[k] = inner(pair.z, pair.z) == 0
            if inner(across, across) > 0:
                across = times(1.0 / sqrt(inner(across, across)), across)
                frame.a = times(stiff / sqrt(inner(pair.s, pair.s)), pair.s)
                frame.b = times(min(1.0 / sqrt(self.bending(k, pair, across)), stiff), across)


def secant_frame(s: Triple, z: Triple, shadow: Triple, local: Barrier) -> Frame:
    """Two columns meet the two secant equations. The third is the Hessian's, across them."""
    mu, frame = inner(s, z) / 3.0, local.root
    off_s, off_z = along(s, -mu, shadow), along(z, -mu, local.shadow)
    spread, over = inner(off_s, off_z), 1.0 / sqrt(mu)
    noise = ROUNDING * (fabs(s.x * z.x) + fabs(s.y * z.y) + fabs(s.z * z.z))
    if spread > CENTRAL * mu + noise:
        seen = coordinates(frame, cross(s, off_s))
        frame.c = times(sqrt(inner(seen, seen)) * over / (3.0 * mu * spread), cross(z, off_z))
        frame.a, frame.b = times(over * 0.5773502691896258, s), times(1.0 / sqrt(spread), off_s)
    else:
        frame.a, frame.b, frame.c = times(over, frame.a), times(over, frame.b), times(over, frame.c)
    return frame


def nearer(origin: Triple, first: Triple, second: Triple) -> Triple:
    return second if distance(origin, second) < distance(origin, first) else first


def distance(u: Triple, v: Triple) -> float:
    return max(fabs(u.x - v.x), fabs(u.y - v.y), fabs(u.z - v.z))
