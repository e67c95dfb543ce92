"""Time and memory of DQP with an L-BFGS Hessian of rank 10, as n grows.

    python benchmarks/structured_hessian.py

The problem is an SQP step: a box, and n/5 banded rows of which a quarter are equalities. The time
includes building the InverseHessian. Memory is the peak that tracemalloc sees.
"""

import timeit

import numpy as np
import scipy.sparse as sp
from harness import markdown, milliseconds, new_parser, traced, use_one_blas_thread

from cvxpy_qpal import InverseHessian, Result, solve

PAIRS = 5


def measure(n: int) -> list[object]:
    rng = np.random.default_rng(0)
    m = n // 5
    s = rng.standard_normal((PAIRS, n))
    y = s * rng.uniform(0.1, 10, n)
    columns = (5 * np.arange(m)[:, None] + np.arange(8)) % n
    A = sp.csr_array((rng.standard_normal(8 * m), columns.ravel(), 8 * np.arange(m + 1)), (m, n))
    centre = A @ rng.uniform(-0.5, 0.5, n)
    width = np.where(rng.random(m) < 0.25, 0.0, 1.0)
    q = 5 * rng.standard_normal(n)

    def step() -> Result:
        return solve(InverseHessian.from_lbfgs(s, y), q, A, centre - width, centre + width, -1, 1)

    seconds, (result, peak) = min(timeit.repeat(step, number=1, repeat=3)), traced(step)
    return [f"{n:,}", result.iterations, milliseconds(seconds), f"{peak / 1e6:.0f}"]


def main() -> None:
    sizes = [1000] if new_parser(__doc__).parse_args().quick else [10_000, 30_000, 100_000]
    use_one_blas_thread()
    print(markdown(["variables", "iterations", "ms", "peak MB"], map(measure, sizes)))


if __name__ == "__main__":
    main()
