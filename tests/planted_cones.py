"""Cone programs built around a known solution, and checks that use only the cones' definitions."""

from dataclasses import dataclass, replace

import disguised
import numpy as np
from planted import INF, QP, bounds_around, largest, support

from cvxpy_qpal import Cone, Status

KINDS = ["second_order", "exponential", "power"]
PLACES = ["inactive", "boundary", "tip"]


@dataclass
class ConeProgram(QP):
    G: np.ndarray
    h: np.ndarray
    cones: list

    def parts(self, vector):
        ends = np.cumsum([cone.size for cone in self.cones])
        return zip(self.cones, np.split(vector, ends[:-1]), strict=True)


def random_cone(rng, kind):
    if kind == "second_order":
        return Cone.second_order(int(rng.choice([2, 3, 3, 4, 7])))
    return Cone.exponential() if kind == "exponential" else Cone.power(rng.uniform(0.1, 0.9))


def facing_pair(rng, cone):
    """A point on the smooth part of the boundary, and the inward normal there."""
    if cone.kind == "second_order":
        d = rng.standard_normal(cone.size - 1)
        d /= np.linalg.norm(d)
        s, z = np.r_[1, d], np.r_[1, -d]
    elif cone.kind == "exponential":
        r = rng.uniform(-2, 2)
        s, z = np.array([r, 1, np.exp(r)]), np.array([-1, r - 1, np.exp(-r)])
    else:
        (x, y), a, sign = rng.uniform(0.3, 3, 2), cone.exponent, rng.choice([-1, 1])
        g = x**a * y ** (1 - a)
        s, z = np.array([x, y, sign * g]), np.array([a * g / x, (1 - a) * g / y, -sign])
    return tuple(rng.uniform(0.5, 2) * v / np.linalg.norm(v) for v in (s, z))


def inner_pair(rng, cone):
    """Points strictly inside the cone and its dual."""
    s, z = np.sum([facing_pair(rng, cone) for _ in range(3)], axis=0)
    if cone.kind == "second_order":
        s[0], z[0] = s[0] + 0.3, z[0] + 0.3
    return s, z


def complementary_pair(rng, cone, place):
    if place == "boundary":
        return facing_pair(rng, cone)
    s, z = inner_pair(rng, cone)
    return (s, 0 * z) if place == "inactive" else (0 * s, z)


def outside(cone, v, dual=False):
    """The least t, roughly, for which v plus t times an inner point is in the cone or its dual."""
    if cone.kind == "second_order":
        return max(np.linalg.norm(v[1:]) - v[0], 0.0)
    t = np.r_[0.0, 2.0 ** np.arange(-80, 80)]
    with np.errstate(all="ignore"):
        if cone.kind == "exponential":
            x, y, z = v[:, None] + np.outer([-1, 1, 1], t)
            inside = (x < 0) & (z > 0) & (-x * np.exp(y / x - 1) <= z) if dual else None
            inside = inside if dual else (y > 0) & (y * np.exp(x / y) <= z)
        else:
            (x, y, z), a = v[:, None] + np.outer([1, 1, 0], t), cone.exponent
            x, y = (x / a, y / (1 - a)) if dual else (x, y)
            inside = (x >= 0) & (y >= 0) & (x**a * y ** (1 - a) >= abs(z))
    return t[np.argmax(inside)] if inside.any() else INF


def plant(seed, kinds=KINDS, places=PLACES, count=4, n=20, m=5, rank=None, density=1.0):
    """A program, a solution x that is the only one if rank is None, and its cones' multipliers."""
    rng = np.random.default_rng(seed)
    cones = [random_cone(rng, rng.choice(kinds)) for _ in range(count)]
    pairs = [complementary_pair(rng, cone, rng.choice(places)) for cone in cones]
    s, y_cones = (np.concatenate(side) for side in zip(*pairs, strict=True))
    F = rng.standard_normal((n, n if rank is None else rank))
    P = F @ F.T / n + (0.1 * np.eye(n) if rank is None else 0)
    A, G = (rng.standard_normal((k, n)) * (rng.random((k, n)) < density) for k in (m, s.size))
    x = rng.standard_normal(n)
    lb, ub, z = bounds_around(rng, x, n // 6)
    l, u, y = bounds_around(rng, A @ x, m // 2)
    q = -(P @ x + A.T @ y + z + G.T @ y_cones)
    return ConeProgram(P, q, A, l, u, lb, ub, G, G @ x + s, cones), x, y_cones


def plant_infeasible(seed, kinds=KINDS, margin=1.0):
    """One more row, which asks that a dual point's product with the slack be at most -margin."""
    program, _, _ = plant(seed, kinds)
    rng = np.random.default_rng(seed + 1)
    used = [0, *rng.permutation(len(program.cones))[:1]]
    y = np.concatenate([inner_pair(rng, c)[1] * (k in used) for k, c in enumerate(program.cones)])
    A = np.vstack([program.A, -y @ program.G])
    u = np.r_[program.u, -y @ program.h - margin]
    return replace(program, A=A, l=np.r_[program.l, -INF], u=u)


def plant_unbounded(seed, kinds=KINDS):
    """Along d the objective falls, and each slack moves into its cone."""
    program, x, _ = plant(seed, kinds)
    rng, G = np.random.default_rng(seed + 1), program.G
    d = rng.standard_normal(x.size)
    flatten = np.eye(x.size) - np.outer(d, d) / (d @ d)
    growth = np.concatenate([inner_pair(rng, cone)[0] for cone in program.cones])
    turned = G @ flatten - np.outer(growth, d) / (d @ d)
    P, slope = flatten @ program.P @ flatten, program.A @ d
    l, u = np.where(slope < 0, -INF, program.l), np.where(slope > 0, INF, program.u)
    lb, ub = np.where(d < 0, -INF, program.lb), np.where(d > 0, INF, program.ub)
    q, h = flatten @ program.q - d, program.h + (turned - G) @ x
    return ConeProgram((P + P.T) / 2, q, program.A, l, u, lb, ub, turned, h, program.cones)


def in_disguise(program, disguise, rng, size):
    """One of `disguised`, with the cones' rows carried along; and the way back for x."""
    plain = QP(*list(vars(program).values())[:7])
    changed, back = disguise(plain, rng, size)
    n, G, h = program.q.size, program.G, program.h
    if disguise is disguised.origin:
        h = h - G @ back(np.zeros(n))
    elif disguise is disguised.units:
        factors = size ** rng.uniform(-0.5, 0.5, len(program.cones))
        rows = np.repeat(factors, [cone.size for cone in program.cones])
        G, h = G * np.outer(rows, back(np.ones(n))), h * rows
    elif disguise is disguised.dust:
        G = np.c_[G, 1e-14 / size * rng.standard_normal(h.size)]
    return ConeProgram(**vars(changed), G=G, h=h, cones=program.cones), back


def worst_outside(program, v, dual=False):
    return max(outside(cone, part, dual) for cone, part in program.parts(v))


def assert_optimal(program, result, tol=5e-8):
    assert result.status is Status.OPTIMAL
    x, y, z, y_cones = result.x, result.y, result.z, result.y_cones
    v, Gx = np.r_[program.A @ x, x], program.G @ x
    beyond = v - np.clip(v, np.r_[program.l, program.lb], np.r_[program.u, program.ub])
    violation = max(largest(beyond), worst_outside(program, program.h - Gx))
    assert violation <= tol * (1 + largest(v, Gx))
    assert worst_outside(program, y_cones, dual=True) <= 1e-13 * largest(y_cones) + 1e-20
    terms = program.P @ x, program.q, program.A.T @ y + z + program.G.T @ y_cones
    assert largest(sum(terms)) <= tol * (1 + largest(*terms))
    parts = x @ program.P @ x, program.q @ x, support(program, y, z) + program.h @ y_cones
    assert abs(sum(parts)) <= tol * (1 + largest(np.array(parts)))


def assert_infeasible(program, result):
    assert result.status is Status.INFEASIBLE
    y, z, y_cones = result.certificate.y, result.certificate.z, result.certificate.y_cones
    assert support(program, y, z) + program.h @ y_cones < 0
    assert worst_outside(program, y_cones, dual=True) <= 1e-14 * largest(y_cones) + 1e-20
    rows, weights = np.vstack([program.A, program.G]), np.r_[y, y_cones]
    assert np.all(np.abs(weights @ rows + z) <= 2e-14 * (np.abs(weights) @ np.abs(rows)))


def assert_unbounded(program, result):
    assert result.status is Status.UNBOUNDED
    d = result.certificate.x
    assert program.q @ d < 0
    assert d @ program.P @ d <= 1e-13 * (np.abs(d) @ np.abs(program.P) @ np.abs(d))
    assert worst_outside(program, -program.G @ d) <= 1e-13 * largest(np.abs(program.G) @ np.abs(d))
    change, slack = np.r_[program.A @ d, d], 2e-14 * np.r_[np.abs(program.A) @ np.abs(d), 0 * d]
    assert np.all((change <= slack) | (np.r_[program.u, program.ub] == INF))
    assert np.all((change >= -slack) | (np.r_[program.l, program.lb] == -INF))
