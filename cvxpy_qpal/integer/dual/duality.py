"""What the state of the dual method proves, whether or not its steps were accurate.

For any x and y, let z = -(Qx + q + A'y). Since Q is semidefinite, no feasible point costs less than

    -x'Qx/2 + the sum over the entries of min (cost(v) - w v).

For a direction of y, the same sum without the costs is positive only if no point is feasible.
Towards a bound that is absent or remote, a multiplier that is only rounding counts as zero.
"""

import cython
from cython.cimports.cvxpy_qpal.integer.dual.method import DualMethod
from cython.cimports.libc.math import INFINITY, fabs

REMOTE = cython.declare(cython.double, 1e3)
NO_COST = cython.declare(cython.double, 1e-10)  # where the smaller costs are about one
CANCELLED = cython.declare(cython.double, 1e-12)  # of the terms of a sum
ROUNDING = cython.declare(cython.double, 1e-15)
INDEFINITE = cython.declare(cython.double, 1e-4)  # of its diagonal: more than an accepted P can be
CLEAR = cython.declare(cython.double, 1e-8)  # a smaller conflict is for the engines to judge


def dual_bound(method: DualMethod) -> float:
    total = -smooth_cost(method) - doubt(method)
    for j in range(method.n):
        total += method.q[j] * method.v[j]
    for i in range(method.size):
        w = method.w[i]
        bound = method.curves.upper[i] if w > 0 else method.curves.lower[i]
        if method.curves.curvature[i] == 0 and (w == 0 or fabs(bound - method.v[i]) <= REMOTE):
            least = method.curves.fee[i] - (w * bound if w != 0 else 0.0)
        else:
            least = cost_when_on(method, i)
        total += min(least, 0.0) if method.curves.optional[i] else least
    return total if total == total else -INFINITY


def doubt(method: DualMethod) -> float:
    """What rounding may add to the bound. Far outside the bounds, so may a P that was rounded."""
    spread, largest, forces, outside = 0.0, 0.0, 0.0, 0.0
    for j in range(method.n):
        x = method.v[j]
        if x != 0:
            spread += method.root[j] * fabs(x)
            largest = max(fabs(x), largest)
            beyond = max(min(method.curves.lower[j], 0.0) - x, x - max(method.curves.upper[j], 0.0))
            outside += (method.root[j] * beyond) ** 2 if beyond > 0 else 0.0
    for i in range(method.n, method.size):
        forces += fabs(method.w[i])
    return ROUNDING * (spread * spread + forces * largest) + INDEFINITE * outside


def smooth_cost(method: DualMethod) -> float:
    """x'Qx/2 + q'x, from Qx = -(q + A'y + z)."""
    total = 0.0
    for j in range(method.n):
        total += method.v[j] * (method.q[j] - method.w[j])
    for i in range(method.n, method.size):
        total -= method.v[i] * method.w[i]
    return 0.5 * total


def cost_when_on(method: DualMethod, i: int) -> float:
    """The least of cost(v) - w v between the bounds of an entry."""
    w = method.w[i]
    v = method.curves.best_value(i, w)
    if fabs(v - method.v[i]) > REMOTE and method.curves.curvature[i] == 0:
        if fabs(w) <= NO_COST or fabs(w) <= CANCELLED * terms_of(method, i, method.v, method.w):
            v = method.v[i]
        elif fabs(v) == INFINITY:
            return -INFINITY
    return method.curves.cost(i, v) - w * v


def proves_infeasible(method: DualMethod) -> bool:
    """Whether the step's change of y is a certificate. The step is spoilt."""
    dw, largest, total, terms = method.dw, 0.0, 0.0, 0.0
    for j in range(method.n):
        method.dv[j], dw[j] = 0.0, 0.0
    for i in range(method.n, method.size):
        largest = max(fabs(dw[i]), largest)
    for i in range(method.n, method.size):
        bound = method.curves.upper[i] if dw[i] > 0 else method.curves.lower[i]
        if fabs(bound) == INFINITY or fabs(dw[i]) <= CANCELLED * largest:
            dw[i] = 0.0
        else:
            method.push(i, dw[i], method.dv)
    for i in range(method.size):
        v = method.curves.upper[i] if dw[i] > 0 else method.curves.lower[i]
        if dw[i] == 0 or (method.curves.optional[i] and dw[i] * v < 0):
            continue
        if fabs(v - method.v[i]) > REMOTE:
            if fabs(dw[i]) <= CANCELLED * (terms_of(method, i, method.dv, dw) + 0.1 * largest):
                v = method.v[i]
        total -= dw[i] * v
        terms += fabs(dw[i] * v)
    return total > CLEAR * largest + CANCELLED * terms


def terms_of(method: DualMethod, j: int, v: cython.p_double, w: cython.p_double) -> float:
    """The magnitudes that were summed to a multiplier. A row's is no sum."""
    total = 0.0
    if j < method.n:
        for p in range(method.S.start[j], method.S.start[j + 1]):
            i = method.S.row[p]
            total += fabs(method.S.value[p] * (v[i] if i < method.n else w[i]))
    return total
