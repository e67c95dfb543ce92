"""From whatever the user passes to a checked, private copy of the problem."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core import intake

LARGEST_INDEX = 2**30  # slacks double the count of rows, and indices are 32-bit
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


def real_array(name: str, given: Any) -> np.ndarray:
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries: fill them in")
    try:
        array = np.asarray(given.toarray() if sp.issparse(given) else given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return np.asarray(array, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None


def read_vector(name: str, given: Any, size: int, finite: bool) -> np.ndarray:
    """A checked vector, which may share memory with the input. A scalar is repeated."""
    if not (type(given) is np.ndarray and given.dtype == float and given.flags.c_contiguous):
        given = real_array(name, given)
    if given.shape != (size,):
        if given.shape not in ((), (size, 1), (1, size)):
            raise ValueError(f"{name} must have length {size}, not shape {given.shape}")
        given = given.ravel() if given.ndim else np.full(size, given)
    intake.check_vector(name, given, finite)
    return given


def raw_matrix(name: str, given: Any) -> RawCsc | RawCsr:
    if isinstance(given, RawCsc | RawCsr):
        return given
    if not sp.issparse(given):
        given = real_array(name, given)
    if given.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, not shape {given.shape}")
    if given.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers: its type is {given.dtype}")
    if max(*given.shape, getattr(given, "nnz", 0)) >= LARGEST_INDEX:
        raise ValueError(f"{name} is too large for 32-bit indices: its shape is {given.shape}")
    if isinstance(given, np.ndarray):
        return dense_rows(name, given)
    if given.format not in ("csc", "csr"):
        given = sp.csc_array(given, dtype=float)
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
    if part.dtype != np.intc and np.abs(part).max(initial=0) >= LARGEST_INDEX:
        raise ValueError(f"{name} has an index past the 32-bit range")
    return np.ascontiguousarray(part, dtype=np.intc)


def compressed(name: str, raw: RawCsc | RawCsr) -> Any:
    """A compiled copy: the matrix itself from columns, its transpose from rows."""
    shape = raw.shape if isinstance(raw, RawCsc) else raw.shape[::-1]
    matrix = intake.import_matrix(name, *shape, raw.indptr, raw.indices, raw.data)
    if matrix is not None:
        return matrix
    tidy = sp.csc_array((raw.data, raw.indices, raw.indptr), shape=shape, copy=True)
    tidy.sum_duplicates()
    return compressed(name, raw_matrix(name, tidy))


def empty_matrix(rows: int, columns: int) -> RawCsc:
    return RawCsc(
        (rows, columns), np.zeros(columns + 1, np.intc), np.zeros(0, np.intc), np.zeros(0)
    )


def read_hessian(given: Any, n: int) -> Any:
    raw = raw_matrix("P", empty_matrix(n, n) if given is None else given)
    if raw.shape != (n, n):
        raise ValueError(f"P must have shape {(n, n)} to match q, not {raw.shape}")
    P = compressed("P", raw)
    return P if intake.is_symmetric(P) else compressed("P", raw_matrix("P", symmetrised(P)))


def symmetrised(P: Any) -> Any:
    """(P + P')/2 with stored zeros kept, if P differs from it by rounding alone."""
    given = P.to_scipy().tocoo()
    difference = sp.coo_array(given - given.T)
    root = np.sqrt(np.abs(given.diagonal()))
    allowed = ASYMMETRY * root[difference.row] * root[difference.col]
    if np.any(np.abs(difference.data) > allowed + 1e-14 * np.abs(given.data).max()):
        raise ValueError("P is not symmetric: pass the whole matrix, not one triangle")
    places = np.r_[given.row, given.col], np.r_[given.col, given.row]
    return sp.csc_array((np.r_[given.data, given.data] / 2, places), shape=given.shape)


def read_constraints(given: Any, n: int, m: int | None = None) -> tuple[Any, Any]:
    """A and its transpose; whichever the input's format does not give is None."""
    raw = raw_matrix("A", empty_matrix(0, n) if given is None else given)
    if raw.shape[1] != n or m not in (None, raw.shape[0]):
        rows = "" if m is None else f"{m} rows and "
        raise ValueError(f"A must have {rows}{n} columns, not shape {raw.shape}")
    if raw.shape[0] + n >= LARGEST_INDEX:
        raise ValueError(f"A is too large for 32-bit indices: its shape is {raw.shape}")
    matrix = compressed("A", raw)
    return (matrix, None) if isinstance(raw, RawCsc) else (None, matrix)


def variable_count(P: Any, q: Any, A: Any) -> int:
    if q is not None:
        return q.size if type(q) is np.ndarray else real_array("q", q).size
    for name, matrix in (("P", P), ("A", A)):
        if matrix is not None:
            return raw_matrix(name, matrix).shape[1]
    raise ValueError("at least one of P, q and A is needed to give the number of variables")


def read_vectors(n: int, m: int, *given: Any) -> list[np.ndarray | None]:
    """Check q, l, u, lb and ub, of which any may be None."""
    return [
        None if vector is None else read_vector(name, vector, size, name == "q")
        for name, size, vector in zip(
            ("q", "l", "u", "lb", "ub"), (n, m, m, n, n), given, strict=True
        )
    ]


def store_vectors(problem: Any, vectors: list[np.ndarray | None]) -> None:
    q, l, u, lb, ub = vectors
    if q is not None:
        intake.store_cost(problem, q)
    n = problem.n
    for bound, offset, upper in ((l, n, False), (u, n, True), (lb, 0, False), (ub, 0, True)):
        if bound is not None:
            intake.store_bounds(problem, bound, offset, upper)


def read_problem(P: Any, q: Any, A: Any, l: Any, u: Any, lb: Any, ub: Any) -> Any:
    n = variable_count(P, q, A)
    if n == 0:
        raise ValueError("the problem has no variables")
    if A is None and any(bound is not None and np.size(bound) for bound in (l, u)):
        raise ValueError("l and u bound the rows of A, which is missing; lb and ub bound x")
    problem = intake.assemble(read_hessian(P, n), *read_constraints(A, n))
    store_vectors(problem, read_vectors(n, problem.m, q, l, u, lb, ub))
    return problem
