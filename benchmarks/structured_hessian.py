"""Time and memory of DQP with an L-BFGS Hessian of rank 10, as n grows.

    python benchmarks/structured_hessian.py [SIZE ...]

The problem is an SQP step: a box, and n/5 banded rows of which a quarter are equalities. The time
includes building the InverseHessian. Memory is the peak of the whole process, imports included.
"""

import resource
import sys
import time

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal import InverseHessian, solve

PAIRS = 5


def measure(n: int) -> None:
    rng = np.random.default_rng(0)
    m = n // 5
    s = rng.standard_normal((PAIRS, n))
    y = s * rng.uniform(0.1, 10, n)
    columns = (5 * np.arange(m)[:, None] + np.arange(8)) % n
    A = sp.csr_array((rng.standard_normal(8 * m), columns.ravel(), 8 * np.arange(m + 1)), (m, n))
    centre = A @ rng.uniform(-0.5, 0.5, n)
    width = np.where(rng.random(m) < 0.25, 0.0, 1.0)
    q = 5 * rng.standard_normal(n)
    seconds = np.inf
    for _ in range(3):
        start = time.perf_counter()
        result = solve(InverseHessian.from_lbfgs(s, y), q, A, centre - width, centre + width, -1, 1)
        seconds = min(seconds, time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"n {n:7}  {result.status.value}  {seconds:6.3f} s  {1e6 * seconds / n:5.1f} us a variable"
        f"  {result.iterations:3} iterations  {result.krylov_iterations:4} CG steps"
        f"  {result.factorizations:3} factorisations  {megabytes:4.0f} MB"
    )


if __name__ == "__main__":
    for size in sorted(map(int, sys.argv[1:])) or (10_000, 30_000, 100_000):
        measure(size)
