"""The range-space system of the paper's section 5.5.

Eliminating all variables before any row factors G = P + D and then the Schur complement
E + A G^-1 A'. So it is the usual factorisation in another order, and G need not be diagonal.
"""

import numpy as np

from cvxpy_qpal.linalg.backends import make_factor
from cvxpy_qpal.linalg.kkt import DirectKkt, KktMatrix
from cvxpy_qpal.linalg.symbolic import analyse_in_order
from cvxpy_qpal.linalg.watch import Watch


def range_space_system(matrix: KktMatrix, backend: str, watch: Watch) -> DirectKkt:
    """Variables and rows each keep their order in the full system, so AA' is never formed."""
    if backend == "qdldl":
        raise ValueError('cqp_system="range" cannot use qdldl, which chooses its own order')
    order = np.asarray(matrix.analysis(watch).order)
    order = np.concatenate([order[order < matrix.n], order[order >= matrix.n]])
    return DirectKkt(matrix, make_factor(analyse_in_order(matrix.lower, order, "range"), backend))
