"""Parameter values straight to the solver's arrays.

CVXPY compiles a problem to three tensors: sparse matrices that take theta, the parameter values
followed by a 1, to vec(P), to (q, offset) and to vec([M b]), where Mx + b is zero in the equality
rows, nonnegative in the next, and in the cones in the rest. Its own interface reshapes, slices and
negates the products on every solve. All of that is linear, so here it is done once, to the tensors.
"""

from __future__ import annotations

from typing import Any, Generic, NamedTuple, TypeVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.intake import RawCsc, RawCsr, narrow_indices
from cvxpy_qpal.plugin.problem_data import Arrays, ConeArrays, cones_of

Raw = TypeVar("Raw", RawCsc, RawCsr)


class Terms(NamedTuple):
    """The entry at flat position place[k] gains weight[k] * theta[source[k]]."""

    place: np.ndarray
    source: np.ndarray
    weight: np.ndarray

    def where(self, mask: np.ndarray) -> Terms:
        return Terms(self.place[mask], self.source[mask], self.weight[mask])

    def moved(self, place: np.ndarray, factor: float | np.ndarray = 1.0) -> Terms:
        return Terms(place, self.source, factor * self.weight)

    def matrix(self, size: int, width: int) -> sp.csr_array:
        return sp.csr_array((self.weight, (self.place, self.source)), shape=(size, width))


class MatrixMap(Generic[Raw]):
    """A compressed matrix as a function of theta. Its pattern is fixed: zeros stay stored."""

    def __init__(self, form: type[Raw], shape: tuple[int, int], terms: Terms, width: int) -> None:
        """Positions in `terms` run row by row; for a symmetric matrix that is either form."""
        places, slots = np.unique(terms.place, return_inverse=True)
        starts = np.searchsorted(places, np.arange(shape[0] + 1) * shape[1])
        self.values = terms.moved(slots).matrix(places.size, width)
        constant = self.values @ np.eye(1, width, width - 1)[0]
        indptr, indices = (
            narrow_indices("the problem", part) for part in (starts, places % shape[1])
        )
        self.matrix: Raw = form(shape, indptr, indices, constant)
        if np.all(terms.source == width - 1):
            self.values = None

    def __call__(self, theta: np.ndarray) -> Raw:
        """A constant matrix is the same object every time, which tells callers so for free."""
        if self.values is None:
            return self.matrix
        shape, starts, indices, _ = self.matrix
        return type(self.matrix)(shape, starts, indices, self.values @ theta)


class ParameterMap:
    """The solver's arrays as a function of the parameters of one compiled problem."""

    def __init__(self, program: Any) -> None:
        n, equalities = program.x.size, program.cone_dims.zero
        m = equalities + program.cone_dims.nonneg
        self.n, self.m = n, m
        self.width = width = program.total_param_size + 1
        columns = program.param_id_to_col
        self.spans = [(p, slice(columns[p.id], columns[p.id] + p.size)) for p in program.parameters]

        cost = _terms(program.q, n + 1, width)
        curvature = _symmetrised(_terms(program.P, n * n, width), n)
        self.cones = cones_of(program.cone_dims)
        k = 0 if self.cones is None else int(self.cones.sizes.sum())
        rows = _terms(program.A, (m + k) * (n + 1), width)
        if k:
            column, row = np.divmod(rows.place, m + k)
            rows = rows.moved(column * (m + k) + _interleaving(program.constraints, m + k)[row])
        A, l, u = _constraints(rows, n, m + k, equalities, m, width)
        if k:
            self.G = MatrixMap(
                RawCsr, (k, n), A.moved(A.place - m * n).where(A.place >= m * n), width
            )
            A = A.where(A.place < m * n)
        self.P = MatrixMap(RawCsc, (n, n), curvature, width)
        self.A = MatrixMap(RawCsr, (m, n), A, width)
        stacked = _join(cost, l.moved(l.place + n + 1), u.moved(u.place + n + 1 + m))
        self.vectors = stacked.matrix(n + 1 + 2 * m + k, width)

    def __call__(self) -> tuple[Arrays, float]:
        """The arrays and the objective's constant term, at the parameters' present values."""
        theta = np.empty(self.width)
        theta[-1] = 1.0
        for parameter, span in self.spans:
            theta[span] = np.asarray(parameter.value).ravel("F")
        stacked = self.vectors @ theta
        n, middle = self.n, self.n + 1 + self.m
        l, u, conic = stacked[n + 1 : middle], stacked[middle:], None
        if self.cones is not None:
            u, conic = u[: self.m], ConeArrays(self.G(theta), u[self.m :], self.cones)
        return Arrays(self.P(theta), stacked[:n], self.A(theta), l, u, conic), stacked[n]


def _terms(tensor: Any, size: int, width: int) -> Terms:
    """The nonzeros of one of CVXPY's tensors. LookupError if it is not laid out as expected."""
    if tensor is None or size == 0:
        return Terms(np.zeros(0, np.int64), np.zeros(0, np.intc), np.zeros(0))
    if tensor.shape != (size, width):
        raise LookupError(f"a tensor has shape {tensor.shape}, not {(size, width)}")
    entries = sp.coo_array(tensor)
    terms = Terms(entries.row.astype(np.int64), entries.col, entries.data)
    return terms.where(terms.weight != 0)  # a stored zero times an infinite parameter is NaN


def _join(*parts: Terms) -> Terms:
    return Terms(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _symmetrised(terms: Terms, n: int) -> Terms:
    """(P + P')/2, which gives the same objective: psd_wrap lets an asymmetric P through."""
    column, row = np.divmod(terms.place, n)
    return _join(terms.moved(terms.place, 0.5), terms.moved(row * n + column, 0.5))


def _interleaving(constraints: list[Any], rows: int) -> np.ndarray:
    """Where each row goes. CVXPY lists a constraint by arguments, and we need it cone by cone."""
    places, first = np.arange(rows), 0
    for constraint in constraints:
        own = places[first : first + constraint.size]
        if type(constraint) is cp.SOC:
            table = own.reshape(constraint.num_cones(), -1)
            own[:] = np.concatenate([table[:, 0], table[:, 1:].ravel()])
        elif len(constraint.args) == 3:
            own[:] = own.reshape(-1, 3).ravel("F")
        first += constraint.size
    return places


def _constraints(
    terms: Terms, n: int, m: int, equalities: int, boxes: int, width: int
) -> tuple[Terms, Terms, Terms]:
    """A, l and u, with the rows signed so that the multipliers are CVXPY's duals as they stand.

    The rows after the first `boxes` are G, with h for u and no l.
    """
    column, row = np.divmod(terms.place, max(m, 1))
    sign = np.where(row < equalities, 1.0, -1.0)
    A = terms.moved(row * n + column, sign).where(column < n)
    u = terms.moved(row, -sign).where(column == n)
    rest = np.arange(equalities, boxes)
    absent = Terms(rest, np.full(rest.size, width - 1), np.full(rest.size, -np.inf))
    return A, _join(u.where(u.place < equalities), absent), u
