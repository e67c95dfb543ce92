"""A compiled problem's data as plain arrays, and the `Solver` that is kept for them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.core.intake import RawCsc, RawCsr
from cvxpy_qpal.solver import Solver, has_cones, has_integers, unprepared


class ConeArrays(NamedTuple):
    """h - Gx lies in the cones."""

    G: RawCsr
    h: np.ndarray
    cones: RawCones

    def matrix(self) -> sp.csr_array:
        return copied(self.G)


class Integers(NamedTuple):
    """The indices of the integer variables, the boolean ones among them, and the bounds of all."""

    indices: np.ndarray
    lb: np.ndarray
    ub: np.ndarray


class Arrays(NamedTuple):
    """The arguments of a `Solver`. The rows are CVXPY's equalities, then its inequalities."""

    P: RawCsc
    q: np.ndarray
    A: RawCsr
    l: np.ndarray
    u: np.ndarray
    conic: ConeArrays | None = None
    whole: Integers | None = None

    def matrices(self) -> tuple[sp.csc_array, sp.csr_array]:
        """SciPy copies of P, which is symmetric, and of A."""
        return copied(self.P).T, copied(self.A)

    def values(self) -> list[np.ndarray]:
        """All that parameters can change. l follows from u."""
        conic = [] if self.conic is None else [self.conic.G.data, self.conic.h]
        return [self.P.data, self.q, self.A.data, self.u, *conic]

    def new_solver(self, algorithm: str = "auto", **settings: Any) -> Solver:
        G, h, cones = self.conic or (None, None, None)
        integers, lb, ub = self.whole or (None, None, None)
        data = *self[:5], lb, ub, algorithm
        return unprepared(Solver(*data, G=G, h=h, cones=cones, integers=integers, **settings))


class Cached(NamedTuple):
    """A problem's solver, and the arrays that it was last given. A pickle leaves those out."""

    solver: Solver
    last: Arrays

    def __reduce__(self) -> tuple[type, tuple[tuple[Solver, None]]]:
        return tuple, ((self.solver, None),)


def updated(
    cached: tuple[Solver, object] | None, warm: bool, new: Arrays, settings: dict[str, object]
) -> Solver | None:
    """The cached solver with the new data, unless a new one is wanted or the data do not fit it."""
    if cached is None or not warm:
        return None
    solver, last = cached
    P, A, old = (last.P, last.A, last.conic) if type(last) is Arrays else (None, None, None)
    G, h, cones = new.conic or (None, None, None)
    if not (has_cones(solver, cones) and has_integers(solver, new.whole and new.whole.indices)):
        return None
    with suppress(ValueError):  # bad input is refused again by the new solver
        solver.configure(**settings)
        solver.update(
            q=new.q,
            l=new.l,
            u=new.u,
            P=None if new.P is P else new.P,
            A=None if new.A is A else new.A,
            G=None if old and G is old.G else G,
            h=h,
        )
        return solver
    return None


def copied(raw: RawCsc | RawCsr) -> sp.csr_array:
    return sp.csr_array((raw.data, raw.indices, raw.indptr), shape=raw.shape, copy=True)
