"""The range-space system of the paper's section 5.5.

Eliminating all variables before any row factors G = P + D and then the Schur complement
E + A G^-1 A'. So it is the usual factorisation in another order, and G need not be diagonal.
"""

from typing import Any

import numpy as np

from cvxpy_qpal.linalg.backends import make_factor
from cvxpy_qpal.linalg.kkt import DirectKkt
from cvxpy_qpal.linalg.symbolic import analyse_in_order


def range_space_system(matrix: Any, backend: str, watch: Any) -> Any:
    """Variables and rows each keep their order in the full system, so AA' is never formed."""
    if backend == "qdldl":
        raise ValueError('cqp_system="range" cannot use qdldl, which chooses its own order')
    order = np.asarray(matrix.analysis(watch).order)
    order = np.concatenate([order[order < matrix.n], order[order >= matrix.n]])
    return DirectKkt(matrix, make_factor(analyse_in_order(matrix.lower, order, "range"), backend))
