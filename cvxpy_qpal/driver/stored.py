"""What a pickle of a `Solver` holds. Every format that a release has written must stay readable."""

from __future__ import annotations

from typing import NamedTuple, NotRequired, TypedDict

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.driver.forms import Form, Hessian

FORMAT = 3  # the latest. A Solver takes the first that holds it: 2 for cones, and 3 for integers.
Data = tuple[Hessian, np.ndarray, sp.csc_array, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Stored(TypedDict):
    """`data` are P, q, A, l, u, lb and ub, and `last` is x and y.

    With cones, A and y go on with G and y_cones, and l and u with h. `cones` are `RawCones`.
    """

    format: int
    data: Data
    algorithm: str
    settings: dict[str, object]
    last: tuple[np.ndarray, np.ndarray] | None
    cones: NotRequired[tuple[np.ndarray, ...]]
    integers: NotRequired[np.ndarray]


class Conic(NamedTuple):
    G: sp.csc_array | None = None
    h: np.ndarray | None = None
    cones: RawCones | None = None


def data_of(problem: Problem, form: Form) -> Data:
    n, lower, upper = problem.n, np.array(problem.lower), np.array(problem.upper)
    P, q, A = form.hessian(problem), np.array(problem.q), problem.A.to_scipy()
    return P, q, A, lower[n:], upper[n:], lower[:n], upper[:n]


def arguments_of(state: Stored) -> tuple[Data, Conic]:
    """Those that describe the problem to a new `Solver`."""
    if state["format"] > FORMAT:
        raise ValueError("this Solver was pickled by a later cvxpy-qpal: upgrade to open it")
    if "cones" not in state:
        return state["data"], Conic()
    (P, q, A, l, u, lb, ub), cones = state["data"], RawCones(*map(np.array, state["cones"]))
    m = len(u) - cones.sizes.sum()
    return (P, q, A[:m], l[:m], u[:m], lb, ub), Conic(A[m:], u[m:], cones)
