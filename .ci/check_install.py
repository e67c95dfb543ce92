"""Check that the installed package is whole, and that every solver name works."""

import sys
from importlib.metadata import version
from pathlib import Path

import cvxpy as cp
import numpy as np

import cvxpy_qpal
from cvxpy_qpal.settings.names import ALGORITHMS

package = Path(cvxpy_qpal.__file__).parent
assert package.is_relative_to(sys.prefix), f"imported from {package}"
assert (package / "py.typed").exists(), "py.typed is missing"
assert version("cvxpy-qpal") == cvxpy_qpal.__version__
x = cp.Variable(3)
problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [0.8, 0.6, -0.3])), [cp.sum(x) == 1, x >= 0])
for name in ALGORITHMS:
    problem.solve(solver=name)
    assert problem.status == "optimal" and np.allclose(x.value, [0.6, 0.4, 0], atol=1e-6), name
needed = "cvxpy", "numpy", "scipy", "qdldl", "pymetis", "threadpoolctl"
print("    every solver name works, with", ", ".join(f"{name} {version(name)}" for name in needed))
