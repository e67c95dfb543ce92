"""A conflict that only whole numbers cause. It has no multipliers, so it is found by trials."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cvxpy_qpal.core.intake import RawCsr, empty_matrix
from cvxpy_qpal.plugin.arrays import Arrays, Integers
from cvxpy_qpal.result import Status

PROOF_NODES = 1_000_000
TRIAL_NODES = 1000  # and twice those of the first proof
MOST_TRIALS = 150  # for the rows, and again for the integers


def relaxation(arrays: Arrays) -> tuple[Arrays, slice]:
    """Without integers, and with rows for the bounds of the booleans. Also where those rows are."""
    m, n = arrays.A.shape
    if arrays.whole is None:
        return arrays, slice(m, m)
    own = np.flatnonzero(np.isfinite(arrays.whole.ub))
    signs = np.repeat([-1.0, 1.0], own.size)
    starts = np.r_[arrays.A.indptr, arrays.A.indptr[-1] + 1 + np.arange(signs.size)]
    columns, entries = np.r_[arrays.A.indices, own, own], np.r_[arrays.A.data, signs]
    A = RawCsr((m + signs.size, n), starts.astype(np.intc), columns.astype(np.intc), entries)
    l, u = np.r_[arrays.l, np.full(signs.size, -np.inf)], np.r_[arrays.u, signs > 0]
    return arrays._replace(A=A, l=l, u=u, whole=None), slice(m, m + signs.size)


def conflict(
    relaxed: Arrays, integers: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Some of these rows and integers, with which no point is feasible. Other rows always hold."""
    n = relaxed.q.size
    bare = relaxed._replace(P=empty_matrix(n, n), q=np.zeros(n))

    def proof(kept: np.ndarray, whole: np.ndarray, most: int) -> int | None:
        """Its nodes, if there is one."""
        l, u, dropped = bare.l.copy(), bare.u.copy(), np.setdiff1d(rows, kept)
        l[dropped], u[dropped] = -np.inf, np.inf
        trial = bare._replace(
            l=l, u=u, whole=Integers(whole, np.full(n, -np.inf), np.full(n, np.inf))
        )
        result = trial.new_solver(max_nodes=most).solve()
        return (result.nodes or 0) if result.status is Status.INFEASIBLE else None

    if (nodes := proof(rows, integers, PROOF_NODES)) is None:
        return None
    most = TRIAL_NODES + 2 * nodes
    needed = fewest(rows, lambda kept: proof(kept, integers, most) is not None)
    return needed, fewest(integers, lambda whole: proof(needed, whole, most) is not None)


def fewest(items: np.ndarray, suffice: Callable[[np.ndarray], bool]) -> np.ndarray:
    """Leave out halves, then their halves, as long as the rest suffice."""
    parts = [items]
    for _ in range(MOST_TRIALS):
        if not parts:
            break
        part = parts.pop(0)
        if suffice(rest := np.setdiff1d(items, part)):
            items = rest
        elif part.size > 1:
            parts += np.array_split(part, 2)
    return items
