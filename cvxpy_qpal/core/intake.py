"""From whatever the user passes to a checked, private copy of the problem."""

from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from cvxpy_qpal.core import copying
from cvxpy_qpal.core.problem import Point, Problem, new_point
from cvxpy_qpal.core.well_formed import well_formed
from cvxpy_qpal.linalg.csc import Csc

LARGEST_INDEX = 2**30  # slacks double the count of rows, and indices are 32-bit
SPARSE = (sp.sparray, sp.spmatrix)
ASYMMETRY = 1e-6  # of the diagonal: what rounding in single precision leaves


class RawCsc(NamedTuple):
    """Compressed columns as int32 and float64 arrays, which need no SciPy call."""

    shape: tuple[int, int]
    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray


class RawCsr(NamedTuple):
    """Compressed rows, likewise."""

    shape: tuple[int, int]
    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray


Matrix: TypeAlias = ArrayLike | sp.sparray | sp.spmatrix | RawCsc | RawCsr


def require_small(what: str, count: int) -> None:
    if count >= LARGEST_INDEX:
        raise ValueError(f"{what} is too large for 32-bit indices: {count} is not below 2**30")


def real_array(name: str, given: Matrix) -> np.ndarray:
    require_small(name, max(getattr(given, "shape", ()), default=0))
    if isinstance(given, SPARSE):
        require_small(name, prod(given.shape))
        given = well_formed(name, given).toarray()
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries: fill them in")
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return np.asarray(array, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None


def read_vector(name: str, given: Matrix, size: int, finite: bool) -> np.ndarray:
    """A checked vector, which may share memory with the input. A scalar is repeated."""
    if not (type(given) is np.ndarray and given.dtype == float and given.flags.c_contiguous):
        given = real_array(name, given)
    if given.shape != (size,):
        if given.shape not in ((), (size, 1), (1, size)):
            raise ValueError(f"{name} must have length {size}, not shape {given.shape}")
        given = given.ravel() if given.ndim else np.full(size, given)
    copying.check_vector(name, given, finite)
    return given


def raw_matrix(name: str, given: Matrix) -> RawCsc | RawCsr:
    if isinstance(given, RawCsc | RawCsr):
        return given
    matrix = given if isinstance(given, SPARSE) else real_array(name, given)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, not shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers: its type is {matrix.dtype}")
    require_small(name, max(matrix.shape))
    return dense_rows(name, matrix) if isinstance(matrix, np.ndarray) else raw_sparse(name, matrix)


def raw_sparse(name: str, given: sp.sparray) -> RawCsc | RawCsr:
    if given.format not in ("csc", "csr"):  # those two are checked as they are copied
        given = well_formed(name, given)
        require_small(name, given.nnz)
        given = sp.csc_array(given, dtype=float)
    require_small(name, len(given.data))
    kind = RawCsc if given.format == "csc" else RawCsr
    indptr, indices = (narrow_indices(name, part) for part in (given.indptr, given.indices))
    return kind(given.shape, indptr, indices, np.ascontiguousarray(given.data, dtype=float))


def dense_rows(name: str, given: np.ndarray) -> RawCsr:
    """The nonzero entries of an array. SciPy's conversion would outlast a small solve."""
    stored = given != 0
    indptr = np.zeros(len(given) + 1, dtype=np.intp)
    np.cumsum(stored.sum(axis=1), out=indptr[1:])
    columns = np.broadcast_to(np.arange(given.shape[1], dtype=np.intc), given.shape)
    return RawCsr(given.shape, narrow_indices(name, indptr), columns[stored], given[stored])


def narrow_indices(name: str, part: np.ndarray) -> np.ndarray:
    if part.dtype != np.intc:
        require_small(f"an index of {name}", np.abs(part).max(initial=0))
    return np.ascontiguousarray(part, dtype=np.intc)


def compressed(name: str, raw: RawCsc | RawCsr) -> Csc:
    """A compiled copy: the matrix itself from columns, its transpose from rows."""
    shape = raw.shape if isinstance(raw, RawCsc) else raw.shape[::-1]
    matrix = copying.import_matrix(name, *shape, raw.indptr, raw.indices, raw.data)
    if matrix is not None:
        return matrix
    tidy = sp.csc_array((raw.data, raw.indices, raw.indptr), shape=shape, copy=True)
    tidy.sum_duplicates()
    return compressed(name, raw_matrix(name, tidy))


def empty_matrix(rows: int, columns: int) -> RawCsc:
    return RawCsc(
        (rows, columns), np.zeros(columns + 1, np.intc), np.zeros(0, np.intc), np.zeros(0)
    )


def read_hessian(given: Matrix | None, n: int) -> Csc:
    raw = raw_matrix("P", empty_matrix(n, n) if given is None else given)
    if raw.shape != (n, n):
        raise ValueError(f"P must have shape {(n, n)} to match q, not {raw.shape}")
    P = compressed("P", raw)
    return P if copying.is_symmetric(P) else compressed("P", raw_matrix("P", symmetrised(P)))


def symmetrised(P: Csc) -> sp.csc_array:
    """(P + P')/2 with stored zeros kept, if P differs from it by rounding alone."""
    given = P.to_scipy().tocoo()
    difference = sp.coo_array(given - given.T)
    root = np.sqrt(np.abs(given.diagonal()))
    allowed = ASYMMETRY * root[difference.row] * root[difference.col]
    if np.any(np.abs(difference.data) > allowed + 1e-14 * np.abs(given.data).max()):
        raise ValueError("P is not symmetric: pass the whole matrix, not one triangle")
    places = np.r_[given.row, given.col], np.r_[given.col, given.row]
    return sp.csc_array((np.r_[given.data, given.data] / 2, places), shape=given.shape)


def read_constraints(
    given: Matrix | None, n: int, m: int | None = None, name: str = "A"
) -> tuple[Csc, bool]:
    """A or its transpose, whichever the input's format gives, and whether it is the transpose."""
    raw = raw_matrix(name, empty_matrix(0, n) if given is None else given)
    if raw.shape[1] != n or m not in (None, raw.shape[0]):
        rows = "" if m is None else f"{m} rows and "
        raise ValueError(f"{name} must have {rows}{n} columns, not shape {raw.shape}")
    return compressed(name, raw), isinstance(raw, RawCsr)


def variable_count(P: Matrix | None, q: ArrayLike | None, A: Matrix | None) -> int:
    if q is not None:
        return q.size if type(q) is np.ndarray else real_array("q", q).size
    for name, matrix in (("P", P), ("A", A)):
        if matrix is not None:
            shape: tuple[int, ...] = getattr(matrix, "shape", ())
            return shape[1] if len(shape) == 2 else raw_matrix(name, matrix).shape[1]
    raise ValueError("at least one of P, q and A is needed to give the number of variables")


def read_vectors(n: int, m: int, *given: ArrayLike | None) -> list[np.ndarray | None]:
    """Check q, l, u, lb and ub, of which any may be None."""
    return [
        None if vector is None else read_vector(name, vector, size, name == "q")
        for name, size, vector in zip(
            ("q", "l", "u", "lb", "ub"), (n, m, m, n, n), given, strict=True
        )
    ]


def store_vectors(problem: Problem, vectors: list[np.ndarray | None]) -> None:
    q, l, u, lb, ub = vectors
    if q is not None:
        copying.store_cost(problem, q)
    n = problem.n
    for bound, offset, upper in ((l, n, False), (u, n, True), (lb, 0, False), (ub, 0, True)):
        if bound is not None:
            copying.store_bounds(problem, bound, offset, upper)


def read_guess(problem: Problem, *given: ArrayLike | None) -> Point:
    """Check x0, y0 and y0_cones, each of which is zero if it is None."""
    n, m, rows = problem.n, problem.m, problem.boxes - problem.n
    x, y, y_cones = (
        read_vector(name, 0.0 if part is None else part, size, True)
        for name, size, part in zip(
            ("x0", "y0", "y0_cones"), (n, rows, m - rows), given, strict=True
        )
    )
    point = new_point(n, m)
    copying.store_guess(problem, point, x, np.concatenate([y, y_cones]) if m > rows else y)
    return point


def read_problem(
    P: Matrix | None,
    q: ArrayLike | None,
    A: Matrix | None,
    l: ArrayLike | None,
    u: ArrayLike | None,
    lb: ArrayLike | None,
    ub: ArrayLike | None,
) -> Problem:
    n = variable_count(P, q, A)
    if n == 0:
        raise ValueError("the problem has no variables")
    require_small("the count of variables and rows", n + sum(getattr(A, "shape", ())[:1]))
    if A is None and any(bound is not None and np.size(bound) for bound in (l, u)):
        raise ValueError("l and u bound the rows of A, which is missing; lb and ub bound x")
    problem = copying.assemble(read_hessian(P, n), *read_constraints(A, n))
    store_vectors(problem, read_vectors(n, problem.m, q, l, u, lb, ub))
    return problem
