"""Certificates of infeasibility and unboundedness with few nonzeros.

An interior-point method spreads its certificate over every row that can take part in one. The
vertices of the set of certificates are those of minimal support (for infeasibility, the irreducible
infeasible subsystems), so a linear program with a 1-norm cost finds one that a person can read.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.plugin.arrays import Arrays
from cvxpy_qpal.solver import Solver

# Entries below these shares of the largest are dropped; the first cut that leaves a proof is kept.
CUTS = (1e-5, 1e-7, 1e-9, 1e-12)


def hopeless_row(arrays: Arrays) -> np.ndarray | None:
    """The certificate of a row whose bound is infinite on the wrong side, if there is one."""
    rows = np.flatnonzero((arrays.u == -np.inf) | (arrays.l == np.inf))
    return np.eye(1, arrays.u.size, rows[0])[0] * -np.sign(arrays.u[rows[0]]) if rows.size else None


def farkas(solver: Solver) -> np.ndarray | None:
    """y, and then any y_cones."""
    proof = solver.solve().certificate
    if proof is None or proof.y is None:
        return None
    return proof.y if proof.y_cones is None else np.concatenate([proof.y, proof.y_cones])


def vertex(
    cost: np.ndarray,
    M: sp.sparray,
    lower: np.ndarray,
    upper: np.ndarray,
    G: sp.sparray | None = None,
    cones: RawCones | None = None,
) -> np.ndarray:
    """The cheapest v >= 0 with lower <= Mv <= upper, and -Gv in any cones."""
    return Solver(None, uneven(cost), M, lower, upper, lb=0.0, G=G, cones=cones).solve().x


def uneven(cost: np.ndarray) -> np.ndarray:
    """Where costs tie, an interior-point method returns a blend of vertices. Break the ties."""
    return cost * np.random.default_rng(0).uniform(1.0, 1.5, cost.size)


def verified_part(
    guess: np.ndarray, proof: Callable[[np.ndarray], np.ndarray | None]
) -> np.ndarray | None:
    """A verified certificate on the large entries of `guess`."""
    size, tried = np.abs(guess), 0
    for cut in CUTS:
        support = np.flatnonzero(size > cut * size.max())
        if support.size > tried and (certificate := proof(support)) is not None:
            return certificate
        tried = support.size
    return None


def as_row(values: np.ndarray) -> sp.csr_array:
    return sp.csr_array(values[np.newaxis])


def row_sizes(A: sp.csr_array) -> np.ndarray:
    sizes = abs(A).max(axis=1).toarray().ravel()
    return np.where(sizes > 0, sizes, 1.0)


def scatter(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    full = np.zeros(size)
    full[places] = values
    return full
