"""What the automatic choice reads from a presolved and scaled problem, without analysing it."""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import indices, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.solvers.dqp.slacks import absorb_slacks
from cython.cimports.libc.math import INFINITY

DENSE = cython.declare(cython.double, 0.1)  # the share of entries that are stored
FEW_VARIABLES = cython.declare(cython.int, 64)
FLAT = cython.declare(cython.double, 1e-8)  # DQP needs a proximal term for such an entry of P


def has_inequalities(problem: Problem) -> bool:
    for i in range(problem.n + problem.m):
        low, high = problem.lower[i], problem.upper[i]
        if low < high and (low > -INFINITY or high < INFINITY):
            return True
    return False


def suits_dual_method(problem: Problem, matrix: KktMatrix, slacks: int) -> bool:
    """Whether the objective is curved, the data dense, and the active set bound to be small.

    Each interior-point iteration then pays for a dense factor, which DQP only updates. One flat
    variable is allowed, as an offset or an epigraph adds. Many variables with two bounds, as in a
    capped portfolio, take DQP more steps than that saves. The `slacks` are left out of the count.
    """
    flat, boxed = -slacks, 0
    for j in range(matrix.n):
        flat += 1 if matrix.hessian_diagonal[j] <= FLAT else 0
        boxed += 1 if problem.upper[j] - problem.lower[j] < INFINITY else 0
    n, m = cython.cast(cython.double, matrix.n - slacks), cython.cast(cython.double, matrix.m)
    if flat > min(1, n - 1) or boxed > FEW_VARIABLES:
        return False
    if matrix.separable:
        return matrix.A.nnz >= DENSE * n * m and (n <= FEW_VARIABLES or m <= 2 * n)
    return matrix.P.nnz + matrix.A.nnz >= DENSE * n * (n + m) and n <= FEW_VARIABLES


def count_slacks(problem: Problem, matrix: KktMatrix) -> int:
    """The variables that DQP turns into limits on multipliers."""
    size, slack_of = problem.n + problem.m, indices(problem.n)
    absorb_slacks(problem, matrix.hessian_diagonal, vector(size), vector(size), slack_of)
    count = 0
    for j in range(problem.n):
        count += 1 if slack_of[j] else 0
    return count


def dense_step_cost(matrix: KktMatrix) -> float:
    """The operations of one interior-point iteration on a problem that `suits_dual_method`."""
    width = cython.cast(cython.double, min(matrix.n, matrix.m) if matrix.separable else matrix.n)
    entries = matrix.P.nnz + matrix.A.nnz
    return (8.0 + 0.1 * width) * entries + 0.03 * width**3 + 100.0 * (matrix.n + matrix.m)
