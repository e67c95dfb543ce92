"""The problem data that CVXPY hands from `apply` to `solve_via_data`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.intake import RawCsc, RawCsr, narrow_indices

STOCK_KEYS = frozenset({keys.P, keys.Q, keys.A, keys.B, keys.F, keys.G})


class Arrays(NamedTuple):
    """Minimise x'Px/2 + q'x subject to l <= Ax <= u: CVXPY's equalities, then its inequalities."""

    P: RawCsc
    q: np.ndarray
    A: RawCsr
    l: np.ndarray
    u: np.ndarray

    def matrices(self) -> tuple[sp.csc_array, sp.csr_array]:
        """SciPy copies of P and A."""
        P, A = self.P, self.A
        return (
            sp.csc_array((P.data, P.indices, P.indptr), shape=P.shape, copy=True),
            sp.csr_array((A.data, A.indices, A.indptr), shape=A.shape, copy=True),
        )


class ProblemData(dict[str, Any]):
    """CVXPY's dictionary of QP data, whose SciPy matrices are built only if someone looks.

    Until then `arrays` stands for the entries P, q, A, b, F and G, and `in` does not see them.
    That also spares CVXPY's scan for NaN, which the solver makes in any case. A copy or a pickle
    is a plain dictionary.
    """

    arrays: Arrays
    offset: float

    def expand(self) -> ProblemData:
        """Add the entries of a stock QP interface, keeping any that the user has set."""
        if not STOCK_KEYS <= super().keys():
            P, A = self.arrays.matrices()
            q, u, split = self.arrays.q.copy(), self.arrays.u.copy(), self["n_eq"]
            entries = {keys.P: P, keys.Q: q, keys.A: A[:split].tocsc(), keys.B: u[:split]}
            entries |= {keys.F: A[split:].tocsc(), keys.G: u[split:]}
            for key, value in entries.items():
                self.setdefault(key, value)
        return self

    def __missing__(self, key: str) -> Any:
        if key not in STOCK_KEYS:
            raise KeyError(key)
        return self.expand()[key]

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in STOCK_KEYS else super().get(key, default)

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> Any:
        return dict.keys(self.expand())

    def values(self) -> Any:
        return dict.values(self.expand())

    def items(self) -> Any:
        return dict.items(self.expand())

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return dict, (dict(self.items()),)


def arrays_of(data: Mapping[str, Any]) -> Arrays:
    """The solver's arrays. Stock entries win where there are any: the user may have edited them."""
    if isinstance(data, ProblemData) and dict.keys(data).isdisjoint(STOCK_KEYS):
        return data.arrays
    P = sp.csc_array(data[keys.P])
    A = sp.vstack([sp.csr_array(data[keys.A]), sp.csr_array(data[keys.F])], format="csr")
    b, g = data[keys.B], data[keys.G]
    return Arrays(
        RawCsc(*_parts("P", sp.csc_array(0.5 * P + 0.5 * P.T))),  # psd_wrap allows asymmetry
        data[keys.Q],
        RawCsr(*_parts("A", A)),
        np.concatenate([b, np.full(len(g), -np.inf)]),
        np.concatenate([b, g]),
    )


def _parts(
    name: str, matrix: sp.sparray
) -> tuple[tuple[int, int], np.ndarray, np.ndarray, np.ndarray]:
    matrix.sum_duplicates()
    indptr, indices = (narrow_indices(name, part) for part in (matrix.indptr, matrix.indices))
    return matrix.shape, indptr, indices, matrix.data.astype(float)
