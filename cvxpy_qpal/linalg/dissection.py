"""The nested dissection ordering, from METIS."""

from typing import Any

import numpy as np
import scipy.sparse as sp


def nested_dissection(start: Any, neighbour: Any, dense_degree: float) -> np.ndarray | None:
    """The nodes in the order of elimination, dense ones last; None if only those have edges."""
    import pymetis  # few problems need it, so it stays out of the package's import time

    degree = np.diff(start)
    sparse, dense = np.flatnonzero(degree <= dense_degree), np.flatnonzero(degree > dense_degree)
    edges = np.ones(len(neighbour), np.int8), np.asarray(neighbour), np.asarray(start)
    graph = sp.csr_array(edges, shape=(degree.size, degree.size))
    if dense.size:
        graph = graph[sparse][:, sparse]
    if graph.nnz == 0:
        return None
    lists = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    order: Any = pymetis.nested_dissection(adjacency=lists)[0]
    last = dense[np.argsort(degree[dense], kind="stable")]
    return np.concatenate([sparse[np.asarray(order)], last]).astype(np.intc)
