"""Small mixed-integer problems of many kinds, and their optima by enumeration."""

import itertools

import numpy as np

import cvxpy_qpal
from cvxpy_qpal import Cone, Status

INF = np.inf


def hessian(rng, n):
    """Definite, singular, diagonal or zero."""
    kind = rng.integers(5)
    F = rng.standard_normal((n + 2 if kind < 2 else max(n // 2, 1), n))
    return [F.T @ F, F.T @ F + np.eye(n), F.T @ F, np.diag(rng.random(n)), np.zeros((n, n))][kind]


def general(rng, _):
    """Boxed integers and continuous variables, with rows of every kind around some point."""
    k, n = rng.integers(1, 5), rng.integers(5, 9)
    m = rng.integers(0, 6)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.6)
    A = np.rint(2 * A) if rng.random() < 0.4 else A
    lb, ub = -rng.integers(0, 2, n) - 0.0, rng.integers(1, 3, n) + 0.0
    Ax, kind = A @ rng.uniform(lb, ub), rng.integers(4, size=m)
    l = np.where(kind == 0, -INF, Ax - rng.random(m) * (kind < 3))
    u = np.where(kind == 1, INF, Ax + rng.random(m) * (kind < 3))
    P, q = hessian(rng, n), 3 * rng.standard_normal(n) * (rng.random(n) < 0.8)
    if np.linalg.eigvalsh(P)[0] > 1e-3:
        free = (np.arange(n) >= k) & (rng.random(n) < 0.6)
        lb[free], ub[free] = -INF, INF
    return dict(P=P, q=q, A=A, l=l, u=u, lb=lb, ub=ub, integers=np.arange(k))


def switched(rng, M):
    """x[j] is at its centre or, for a fee, in a range; with limits on how many are on."""
    k = rng.integers(2, 7)
    centre = rng.standard_normal(k) * (rng.random() < 0.3)
    low = [np.zeros(k), np.full(k, -M), rng.uniform(0.1, 0.6, k), np.full(k, -M)][
        kind := rng.integers(4)
    ]
    high = -rng.uniform(0, 0.3, k) if kind == 3 else np.full(k, M)
    eye, zero = np.eye(k), np.zeros(k)
    rows = [np.c_[-np.diag(high), eye], np.c_[np.diag(low), -eye]]
    l, u = [np.full(2 * k, -INF)], [centre, -centre]
    for _ in range(rng.integers(3)):
        count = rng.integers(1, k + 1)
        rows.append([np.r_[rng.integers(1, 3, k) if rng.random() < 0.2 else zero + 1, zero]])
        l.append([count if rng.random() < 0.25 else -INF])
        u.append([count if rng.random() < 0.9 else INF])
    if rng.random() < 0.6:
        total = centre.sum() + (-1.0 if kind == 3 else 1.0) * rng.uniform(0.5, 2)
        rows, l, u = [*rows, [np.r_[zero, zero + 1]]], [*l, [total]], [*u, [total]]
    P = np.zeros((2 * k, 2 * k))
    P[k:, k:] = hessian(rng, k)
    box = INF if np.linalg.eigvalsh(P[k:, k:])[0] > 1e-3 else 6.0
    q = np.r_[rng.uniform(-0.2, 1, k) * (rng.random() < 0.5), 2 * rng.standard_normal(k)]
    data = dict(A=np.vstack(rows), l=np.concatenate(l), u=np.concatenate(u), integers=np.arange(k))
    return dict(P=P, q=q, lb=np.r_[zero, zero - box], ub=np.r_[zero + 1, zero + box], **data)


def disjunctive(rng, M):
    """Of each pair of rows one must hold; a costless binary and a big M waive the other."""
    pairs, n = rng.integers(1, 4), rng.integers(2, 5)
    k = 2 * pairs
    waivers = np.c_[np.repeat(np.eye(pairs), 2, axis=1), np.zeros((pairs, n))]
    A = np.vstack([np.c_[-(M + 20) * np.eye(k), rng.standard_normal((k, n))], waivers])
    P = np.zeros((k + n, k + n))
    P[k:, k:] = hessian(rng, n)
    box = INF if np.linalg.eigvalsh(P[k:, k:])[0] > 1e-3 and rng.random() < 0.5 else 2.0
    bounds = dict(lb=np.r_[np.zeros(k), np.full(n, -box)], ub=np.r_[np.ones(k), np.full(n, box)])
    u, q = np.r_[-2 * rng.random(k), np.ones(pairs)], np.r_[np.zeros(k), rng.standard_normal(n)]
    return dict(P=P, q=q, A=A, l=np.full(u.size, -INF), u=u, integers=np.arange(k), **bounds)


def conic(rng, M):
    """One of the others, with cones that hold strictly at some point near zero."""
    data = (general, switched)[rng.integers(2)](rng, M)
    n, cones, inside = data["q"].size, [], []
    for kind in rng.integers(3, size=rng.integers(1, 3)):
        size = int(rng.integers(2, 6))
        cones.append([Cone.second_order(size), Cone.exponential(), Cone.power(0.3)][kind])
        inside += [[3.0] + [0.0] * (size - 1), [-1.0, 2.0, 3.0], [2.0, 3.0, 0.0]][kind]
    G = rng.standard_normal((len(inside), n)) * (rng.random((len(inside), n)) < 0.5)
    G[:, data["integers"]] *= rng.random() < 0.5
    return dict(data, G=G, h=np.array(inside), cones=cones)


KINDS = general, switched, disjunctive, conic


def in_other_units(data, rng):
    """The same problem, and the factor on its objective."""
    n, cost = data["q"].size, 10.0 ** rng.integers(-8, 9)
    unit, rows = 10.0 ** rng.integers(-3, 4, n), 10.0 ** rng.integers(-3, 4, data["u"].size)
    unit[data["integers"]] = 1.0
    new = dict(data, P=cost * unit * data["P"] * unit[:, None], q=cost * unit * data["q"])
    new |= dict(A=rows[:, None] * data["A"] * unit, l=rows * data["l"], u=rows * data["u"])
    new |= dict(lb=data["lb"] / unit, ub=data["ub"] / unit)
    return (dict(new, G=data["G"] * unit) if "G" in data else new), cost


def enumerated(data):
    """The least objective over all assignments, each solved with the integers as constants."""
    k, best = len(data["integers"]), INF
    P, q, A = data["P"], data["q"], data["A"]
    alone = ~A[:, k:].any(axis=1)
    ranges = [np.arange(data["lb"][j], data["ub"][j] + 1) for j in range(k)]
    for z in map(np.array, itertools.product(*ranges)):
        l, u = data["l"] - A[:, :k] @ z, data["u"] - A[:, :k] @ z
        if np.any(l[alone] > 1e-9) or np.any(u[alone] < -1e-9):
            continue
        rest = P[k:, k:], q[k:] + P[k:, :k] @ z, A[~alone, k:], l[~alone], u[~alone]
        cones = {}
        if "G" in data:
            G = data["G"]
            cones = dict(G=G[:, k:], h=data["h"] - G[:, :k] @ z, cones=data["cones"])
        result = cvxpy_qpal.solve(*rest, data["lb"][k:], data["ub"][k:], **cones)
        assert result.status in (Status.OPTIMAL, Status.INFEASIBLE)
        best = min(result.objective + z @ (0.5 * P[:k, :k] @ z + q[:k]), best)
    return best


def cardinality(rng, n, most):
    """The least variance with so many of n assets. The indicators come first."""
    R = rng.standard_normal((5 * n, n)) + 0.5 * rng.standard_normal((5 * n, 1))
    P, eye, ones, zero = np.zeros((2 * n, 2 * n)), np.eye(n), np.ones(n), np.zeros(n)
    P[n:, n:] = np.cov(R.T)
    A = np.vstack([np.c_[-eye, eye], np.r_[ones, zero], np.r_[zero, ones]])
    rows = dict(A=A, l=np.r_[zero - INF, -INF, 1], u=np.r_[zero, most, 1])
    return dict(P=P, q=np.zeros(2 * n), lb=0.0, ub=1.0, integers=np.arange(n), **rows)
