"""The problem data that CVXPY hands from `apply` to `solve_via_data`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.cones.product import ConeKind
from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.core.intake import RawCsc, RawCsr, narrow_indices
from cvxpy_qpal.plugin.arrays import Arrays, ConeArrays, Integers

IN_CVXPYS_ORDER = ConeKind.SECOND_ORDER, ConeKind.EXPONENTIAL, ConeKind.POWER


class ProblemData(dict[str, Any]):
    """CVXPY's dictionary of QP data, whose SciPy matrices are built only if someone looks.

    Until then `arrays` stands for the entries under the `STOCK` keys, and `in` does not see them.
    That also spares CVXPY's scan for NaN, which the solver makes in any case. A copy or a pickle
    is a plain dictionary.
    """

    STOCK = frozenset({keys.P, keys.Q, keys.A, keys.B, keys.F, keys.G})
    arrays: Arrays
    offset: float

    def stock_entries(self) -> dict[str, Any]:
        P, A = self.arrays.matrices()
        q, u, split = self.arrays.q.copy(), self.arrays.u.copy(), self["n_eq"]
        entries = {keys.P: P, keys.Q: q, keys.A: A[:split].tocsc(), keys.B: u[:split]}
        return entries | {keys.F: A[split:].tocsc(), keys.G: u[split:]}

    def expand(self) -> ProblemData:
        """Add the entries of a stock interface, keeping any that the user has set."""
        if not self.STOCK <= super().keys():
            for key, value in self.stock_entries().items():
                self.setdefault(key, value)
        return self

    def __missing__(self, key: str) -> Any:
        if key not in self.STOCK:
            raise KeyError(key)
        return self.expand()[key]

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self.STOCK else super().get(key, default)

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


class ConicData(ProblemData):
    """The same for a conic interface: b - Ax is zero, then nonnegative, then in the cones."""

    STOCK = frozenset({keys.P, keys.C, keys.A, keys.B})

    def stock_entries(self) -> dict[str, Any]:
        (P, A), b, conic = self.arrays.matrices(), self.arrays.u.copy(), self.arrays.conic
        if conic is not None:
            A, b = sp.vstack([A, conic.matrix()]), np.concatenate([b, conic.h])
        return {keys.P: P, keys.C: self.arrays.q.copy(), keys.A: A.tocsc(), keys.B: b}


def cones_of(dims: Any) -> RawCones | None:
    """From CVXPY's `ConeDims`."""
    counts = len(dims.soc), dims.exp, len(dims.p3d)
    kinds = np.repeat(np.array(IN_CVXPYS_ORDER, np.intc), counts)
    sizes, exponents = np.full(kinds.size, 3, np.intc), np.zeros(kinds.size)
    sizes[: counts[0]], exponents[kinds.size - counts[2] :] = dims.soc, dims.p3d
    if not np.all((exponents > 0) & (exponents < 1) | (kinds != ConeKind.POWER)):
        raise ValueError("a power cone's exponent must lie in (0, 1)")
    return RawCones(kinds, sizes, exponents) if kinds.size else None


def arrays_of(data: Mapping[str, Any]) -> Arrays:
    """The solver's arrays. Stock entries win where there are any: the user may have edited them."""
    if isinstance(data, ProblemData) and dict.keys(data).isdisjoint(data.STOCK):
        return data.arrays
    arrays = _stock_arrays(data)
    whole = integers_of(data.get(keys.BOOL_IDX, ()), data.get(keys.INT_IDX, ()), len(arrays.q))
    return arrays._replace(whole=whole)


def integers_of(booleans: Sequence[int], integers: Sequence[int], n: int) -> Integers | None:
    if not (len(booleans) or len(integers)):
        return None
    lb, ub = np.full(n, -np.inf), np.full(n, np.inf)
    lb[list(booleans)], ub[list(booleans)] = 0.0, 1.0
    return Integers(np.unique(np.array([*booleans, *integers], int)), lb, ub)


def _stock_arrays(data: Mapping[str, Any]) -> Arrays:
    if data.get(keys.C) is None:
        A = sp.vstack([sp.csr_array(data[keys.A]), sp.csr_array(data[keys.F])], format="csr")
        b = np.concatenate([data[keys.B], data[keys.G]])
        return _from_stock(data[keys.P], data[keys.Q], A, b, len(data[keys.B]))
    dims, q, A, b = data[keys.DIMS], data[keys.C], sp.csr_array(data[keys.A]), data[keys.B]
    P, m = data.get(keys.P, sp.csc_array((len(q), len(q)))), dims.zero + dims.nonneg
    arrays, cones = _from_stock(P, q, A[:m], b[:m], dims.zero), cones_of(dims)
    conic = None if cones is None else ConeArrays(RawCsr(*_parts("G", A[m:])), b[m:], cones)
    return arrays._replace(conic=conic)


def _from_stock(P: Any, q: np.ndarray, A: sp.csr_array, b: np.ndarray, equalities: int) -> Arrays:
    P = sp.csc_array(P)
    P = sp.csc_array(0.5 * P + 0.5 * P.T)  # psd_wrap allows asymmetry
    l = np.where(np.arange(len(b)) < equalities, b, -np.inf)
    return Arrays(RawCsc(*_parts("P", P)), q, RawCsr(*_parts("A", A)), l, b)


def _parts(
    name: str, matrix: sp.sparray
) -> tuple[tuple[int, int], np.ndarray, np.ndarray, np.ndarray]:
    matrix.sum_duplicates()
    indptr, indices = (narrow_indices(name, part) for part in (matrix.indptr, matrix.indices))
    return matrix.shape, indptr, indices, matrix.data.astype(float)
