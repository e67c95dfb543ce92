"""A and G as one matrix. Both are held by rows here, that is, as their transposes."""

from cython.cimports.cvxpy_qpal.linalg.csc import Csc, new_csc


def by_rows(matrix: Csc, transposed: bool) -> Csc:
    return matrix if transposed else matrix.transpose()


def columns_of(matrix: Csc, first: int, end: int) -> Csc:
    part = new_csc(matrix.nrows, end - first, matrix.start[end] - matrix.start[first])
    append_columns(matrix, first, end, part, 0)
    return part


def side_by_side(left: Csc, right: Csc) -> Csc:
    both = new_csc(left.nrows, left.ncols + right.ncols, left.nnz + right.nnz)
    append_columns(left, 0, left.ncols, both, 0)
    append_columns(right, 0, right.ncols, both, left.ncols)
    return both


def append_columns(source: Csc, first: int, end: int, target: Csc, place: int) -> None:
    """Copy a run of columns to the target, from its column `place` on."""
    shift = target.start[place] - source.start[first]
    for j in range(first, end):
        target.start[place + j - first + 1] = source.start[j + 1] + shift
    for p in range(source.start[first], source.start[end]):
        target.row[p + shift], target.value[p + shift] = source.row[p], source.value[p]
