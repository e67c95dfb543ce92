"""The parts of the dual method, put together for one scaled model."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.integer.dual.curves import Curves
from cvxpy_qpal.integer.dual.method import DualMethod
from cvxpy_qpal.integer.dual.tangents import Tangents, tangent_rows
from cvxpy_qpal.integer.model import Model, transposed
from cvxpy_qpal.linalg.csc import from_scipy

MOST_MEMBERS = 1500  # of the dense tableau. Beyond, the sparse engines solve a node sooner.


def assembled(model: Model, diagonal: np.ndarray) -> tuple[DualMethod, Tangents | None]:
    """The `diagonal` goes from P to the curves."""
    linear, n = model.linear, model.n
    A, l, u = model.A, model.l[linear], model.u[linear]
    if model.cones is not None:
        G = A[~linear]
        rows, first = tangent_rows(G, np.array(model.cones.start))
        A, first = sp.vstack([A[linear], rows], format="csr"), first + np.intc(n + l.size)
    absent = np.full(A.shape[0] - l.size, np.inf)
    lower, upper = np.concatenate([model.lb, l, -absent]), np.concatenate([model.ub, u, absent])
    curves = Curves(lower, upper, np.concatenate([diagonal, np.zeros(A.shape[0])]))
    capacity = min(n + min(n, A.shape[0]), MOST_MEMBERS) + 3
    method = DualMethod(from_scipy(kkt_matrix(model.P, diagonal, A)), model.q, curves, capacity)
    if model.cones is None:
        return method, None
    return method, Tangents(method, model.cones, transposed(G), model.u[~linear], first)


def kkt_matrix(P: sp.csr_array, diagonal: np.ndarray, A: sp.csr_array) -> sp.coo_array:
    P, A, (m, n), own = P.tocoo(), A.tocoo(), A.shape, np.flatnonzero(diagonal)
    rows = np.concatenate([P.row, own, A.row + n, A.col])
    columns = np.concatenate([P.col, own, A.col, A.row + n])
    values = np.concatenate([P.data, -diagonal[own], A.data, A.data])
    return sp.coo_array((values, (rows, columns)), shape=(n + m, n + m))
