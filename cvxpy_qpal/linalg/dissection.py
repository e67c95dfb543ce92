"""The nested dissection ordering, from METIS."""

import warnings

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike


def nested_dissection(
    start: ArrayLike, neighbour: ArrayLike, dense_degree: float
) -> np.ndarray | None:
    """The nodes in the order of elimination, dense ones last.

    None if only those have edges, or if METIS fails.
    """
    from cvxpy_qpal.linalg import metis  # few problems need it loaded

    start, neighbour = np.asarray(start), np.asarray(neighbour)
    degree = np.diff(start)
    sparse, dense = np.flatnonzero(degree <= dense_degree), np.flatnonzero(degree > dense_degree)
    edges = np.ones(neighbour.size, np.int8), neighbour, start
    graph = sp.csr_array(edges, shape=(degree.size, degree.size))
    if dense.size:
        graph = graph[sparse][:, sparse]
    if graph.nnz == 0:
        return None
    try:
        order = metis.dissect(graph.indptr, graph.indices)
    except metis.MetisError as error:
        message = f"METIS failed, so the minimum degree order is used: {error}"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return None
    last = dense[np.argsort(degree[dense], kind="stable")]
    return np.concatenate([sparse[order], last]).astype(np.intc)
