"""From the user's G, h and cones to the last rows of a problem."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cvxpy_qpal.cones.product import new_cones, total_rows
from cvxpy_qpal.core import copying, stacking
from cvxpy_qpal.core.intake import Matrix, read_constraints, read_vector, require_small
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.linalg.csc import Csc


class RawCones(NamedTuple):
    """A `ConeKind`, a size and an exponent for each cone, as int32, int32 and float64 arrays."""

    kinds: np.ndarray
    sizes: np.ndarray
    exponents: np.ndarray


def with_cones(
    plain: Problem, G: Matrix | None, h: ArrayLike | None, cones: RawCones | None
) -> Problem:
    """A G and an h without rows may go with no cones."""
    if cones is None:
        for name, given in (("G", G), ("h", h)):
            if given is not None and (getattr(given, "shape", ()) or np.shape(given))[:1] != (0,):
                raise ValueError(f"{name} is given, but there are no cones for h - Gx to lie in")
        return plain
    if G is None:
        raise ValueError("cones hold h - Gx, but G is missing")
    Gt, rows = read_rows("G", G, plain.n), total_rows(cones.sizes)
    if Gt.ncols != rows:
        raise ValueError(f"the sizes of the cones add up to {rows}, but G has {Gt.ncols} rows")
    require_small("the count of variables and rows", plain.n + plain.m + rows)
    require_small("A with G", plain.At.nnz + Gt.nnz)
    problem = copying.assemble(plain.P, stacking.side_by_side(plain.At, Gt), True)
    copying.copy_vectors(plain, problem)
    problem.set_cones(new_cones(*cones))
    copying.store_constants(problem, read_vector("h", 0.0 if h is None else h, rows, True))
    return problem


def read_rows(name: str, given: Matrix, n: int, m: int | None = None) -> Csc:
    """The transpose of A or G."""
    return stacking.by_rows(*read_constraints(given, n, m, name))


def restacked(problem: Problem, A: Matrix | None, G: Matrix | None) -> Csc:
    """The transposed rows of a problem with cones, with those replaced that are given."""
    n, split, At = problem.n, problem.boxes - problem.n, problem.At
    top = stacking.columns_of(At, 0, split) if A is None else read_rows("A", A, n, split)
    if G is None:
        return stacking.side_by_side(top, stacking.columns_of(At, split, problem.m))
    return stacking.side_by_side(top, read_rows("G", G, n, problem.m - split))
