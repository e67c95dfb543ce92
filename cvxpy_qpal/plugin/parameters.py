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

from cvxpy_qpal.core.intake import RawCsc, RawCsr, require_small
from cvxpy_qpal.plugin.arrays import Arrays, ConeArrays
from cvxpy_qpal.plugin.problem_data import cones_of, integers_of
from cvxpy_qpal.plugin.sorting import by_rows, split_places

Raw = TypeVar("Raw", RawCsc, RawCsr)


class Terms(NamedTuple):
    """The entry at flat position place[k] gains weight[k] * theta[source[k]]."""

    place: np.ndarray
    source: np.ndarray
    weight: np.ndarray

    def where(self, mask: np.ndarray | slice) -> Terms:
        return Terms(self.place[mask], self.source[mask], self.weight[mask])

    def moved(self, place: np.ndarray, factor: float | np.ndarray = 1.0) -> Terms:
        return Terms(place, self.source, factor * self.weight)

    def matrix(self, size: int, width: int) -> sp.csr_array:
        return sp.csr_array((self.weight, (self.place, self.source)), shape=(size, width))


class Rows(NamedTuple):
    """Terms by rows, and by columns within each. `source` is None if all are constants."""

    starts: np.ndarray
    column: np.ndarray
    weight: np.ndarray
    source: np.ndarray | None

    def between(self, first: int, end: int) -> Rows:
        own = slice(self.starts[first], self.starts[end])
        starts, source = self.starts[first : end + 1] - self.starts[first], self.source
        return Rows(
            starts, self.column[own], self.weight[own], None if source is None else source[own]
        )


class MatrixMap(Generic[Raw]):
    """A compressed matrix as a function of theta. Its pattern is fixed: zeros stay stored."""

    def __init__(self, form: type[Raw], columns: int, rows: Rows, width: int) -> None:
        """For a symmetric matrix, `rows` may be taken for either form."""
        starts, column, constant, source = rows
        self.values = None
        if source is not None:
            is_new = np.diff(column, prepend=-1) != 0
            is_new[starts[starts < column.size]] = True
            firsts = np.append(np.flatnonzero(is_new), column.size)
            starts, column = np.searchsorted(firsts, starts).astype(np.intc), column[is_new]
            values = sp.csr_array((rows.weight, source, firsts), shape=(column.size, width))
            constant = values @ np.eye(1, width, width - 1)[0]
            self.values = values if np.any(source != width - 1) else None
        self.matrix: Raw = form((starts.size - 1, columns), starts, column, constant)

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

        self.P = MatrixMap(
            RawCsc, n, _symmetrised(_terms(program.P, n * n, width), n, width), width
        )
        self.cones = cones_of(program.cone_dims)
        self.whole = integers_of(*integer_places(program), n)
        height = m if self.cones is None else m + int(self.cones.sizes.sum())
        terms = _terms(program.A, height * (n + 1), width)
        # The rows are signed so that the multipliers are CVXPY's duals as they stand.
        sign = np.where(np.arange(height) < equalities, 1.0, -1.0)
        target = _interleaving(program.constraints if height > m else [], height)
        split = np.searchsorted(terms.place, n * height)
        rows = _sorted_by_rows(terms.where(slice(split)), target, sign, width)[0]
        self.A = MatrixMap(RawCsr, n, rows.between(0, m), width)
        if height > m:
            self.G = MatrixMap(RawCsr, n, rows.between(m, height), width)
        row = terms.place[split:] - n * height
        u = terms.where(slice(split, None)).moved(target[row], -sign[row])
        l, cost = _lower_bounds(u, equalities, m, width), _terms(program.q, n + 1, width)
        stacked = _join(cost, l.moved(l.place + n + 1), u.moved(u.place + n + 1 + m))
        self.vectors = stacked.matrix(n + 1 + m + height, width)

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
        arrays = Arrays(self.P(theta), stacked[:n], self.A(theta), l, u, conic, self.whole)
        return arrays, stacked[n]


def integer_places(program: Any) -> tuple[list[int], list[int]]:
    """The indices of the boolean variables, and of the integer ones."""
    return [int(k[0]) for k in program.x.boolean_idx], [int(k[0]) for k in program.x.integer_idx]


def _terms(tensor: Any, size: int, width: int) -> Terms:
    """The nonzeros of a tensor, by place. LookupError if it is not laid out as expected."""
    if tensor is None or size == 0:
        return Terms(np.zeros(0, np.int64), np.zeros(0, np.intc), np.zeros(0))
    if tensor.shape != (size, width):
        raise LookupError(f"a tensor has shape {tensor.shape}, not {(size, width)}")
    tensor = tensor if tensor.format == "csc" else sp.csc_array(tensor)
    source = np.repeat(np.arange(width, dtype=np.intc), np.diff(tensor.indptr))
    require_small("the problem", source.size)
    place = np.ascontiguousarray(tensor.indices[: source.size], np.int64)
    terms = Terms(place, source, np.ascontiguousarray(tensor.data[: source.size], float))
    if not terms.weight.all():
        terms = terms.where(terms.weight != 0)  # a stored zero times an infinite parameter is NaN
    return _rising(terms)


def _rising(terms: Terms) -> Terms:
    if np.all(terms.place[1:] >= terms.place[:-1]):
        return terms
    return terms.where(np.argsort(terms.place, kind="stable"))


def _join(*parts: Terms) -> Terms:
    return Terms(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _sorted_by_rows(
    terms: Terms, target: np.ndarray, sign: np.ndarray, width: int
) -> tuple[Rows, np.ndarray]:
    """See `by_rows`. Also the row of each term as it was given."""
    row, column = split_places(terms.place, target.size)
    source = None
    if np.any(terms.source != width - 1) or np.any(terms.place[1:] == terms.place[:-1]):
        source = by_rows(row, terms.source, terms.weight, target, sign)[1]
    return Rows(*by_rows(row, column, terms.weight, target, sign), source), row


def _symmetrised(terms: Terms, n: int, width: int) -> Rows:
    """(P + P')/2, which gives the same objective: psd_wrap lets an asymmetric P through."""
    same, ones = np.arange(n, dtype=np.intc), np.ones(n)
    rows, row = _sorted_by_rows(terms, same, ones, width)
    if np.array_equal(rows.column, row):  # then term k mirrors the one that was term k
        if rows.source is None or np.array_equal(rows.source, terms.source):
            exact = np.array_equal(rows.weight, terms.weight)
            return rows if exact else rows._replace(weight=0.5 * rows.weight + 0.5 * terms.weight)
    mirror = row * np.int64(n) + terms.place // n
    both = _join(terms.moved(terms.place, 0.5), terms.moved(mirror, 0.5))
    return _sorted_by_rows(both.where(np.lexsort((both.source, both.place))), same, ones, width)[0]


def _interleaving(constraints: list[Any], rows: int) -> np.ndarray:
    """Where each row goes. CVXPY lists a constraint by arguments, and we need it cone by cone."""
    places, first = np.arange(rows, dtype=np.intc), 0
    for constraint in constraints:
        own = places[first : first + constraint.size]
        if type(constraint) is cp.SOC:
            table = own.reshape(constraint.num_cones(), -1)
            own[:] = np.concatenate([table[:, 0], table[:, 1:].ravel()])
        elif len(constraint.args) == 3:
            own[:] = own.reshape(-1, 3).ravel("F")
        first += constraint.size
    return places


def _lower_bounds(u: Terms, equalities: int, boxes: int, width: int) -> Terms:
    """The rows after the first `boxes` are G, with h for u and no l."""
    rest = np.arange(equalities, boxes)
    absent = Terms(rest, np.full(rest.size, width - 1), np.full(rest.size, -np.inf))
    return _join(u.where(u.place < equalities), absent)
