"""How time and memory grow with the size of one cone, and with the number of small ones.

    python benchmarks/cone_growth.py

Each problem projects a random point onto the cones, under a limit on the sum of the entries. Time
is the least of a few cold solves, set-up included. Memory is the peak that tracemalloc sees.
"""

import timeit

import numpy as np
import scipy.sparse as sp
from harness import markdown, milliseconds, new_parser, progress, traced, use_one_blas_thread

from cvxpy_qpal import Cone, Result, solve

FAMILIES = {
    "rows of one second-order cone": lambda size: [Cone.second_order(size)],
    "second-order cones of three rows": lambda size: [Cone.second_order(3)] * size,
    "exponential cones": lambda size: [Cone.exponential()] * size,
    "power cones": lambda size: [Cone.power(0.3)] * size,
}


def measure(cones: list[Cone], repeats: int) -> list[object]:
    n = sum(cone.size for cone in cones)
    identity, q = sp.eye_array(n, format="csc"), np.random.default_rng(0).standard_normal(n)

    def project() -> Result:
        return solve(identity, q, np.ones((1, n)), u=np.sqrt(n), G=-identity, cones=cones)

    seconds = min(timeit.repeat(project, number=1, repeat=repeats))
    result, peak = traced(project)
    each = milliseconds(seconds / result.factorizations)
    return [result.factorizations, milliseconds(seconds), each, f"{peak / 1e6:.1f}"]


def main() -> None:
    args = new_parser(__doc__).parse_args()
    use_one_blas_thread()
    sizes, repeats = ((100,), 1) if args.quick else ((10_000, 100_000), 2)
    rows = []
    for name, cones in FAMILIES.items():
        for size in sizes:
            progress(f"{size} {name}")
            rows.append([f"{size:,} {name}", *measure(cones(size), repeats)])
    print(markdown(["problem", "factorisations", "ms", "ms for each", "peak MB"], rows))


if __name__ == "__main__":
    main()
