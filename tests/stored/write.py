"""Write one pickle of each kind that users store: python write.py FOLDER.

`format_1/` was written by commit 291234d, with CVXPY 1.9.4, NumPy 2.4 and SciPy 1.17. A folder is
never written again; a new format gets a new one.
"""

import pickle
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import cvxpy_qpal

ROWS = {"A": [[1.0, 1.0, 1.0]], "l": 1.0, "u": 1.0, "lb": 0.0}
Q = [-3.0, -2.0, 4.0]
BASE = sp.csc_array([[2.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 1.0]])
V, W = np.array([[1.0], [0.0], [1.0]]), np.array([[0.5]])


def solved(P, **settings):
    solver = cvxpy_qpal.Solver(P, Q, **ROWS, **settings)
    solver.solve()
    return solver


def projection():
    """The point x >= 0 nearest to a, with gain * sum(x) <= 10."""
    a = cp.Parameter(3, name="a", value=[1.0, -1.0, 2.0])
    gain, x = cp.Parameter(name="gain", value=1.0), cp.Variable(3, name="x")
    return cp.Problem(cp.Minimize(cp.sum_squares(x - a)), [x >= 0, gain * cp.sum(x) <= 10])


def stored_objects():
    yield "solver", solved(2 * np.eye(3), algorithm="alm", eps_abs=1e-9, alm_theta=0.5, polish=True)
    yield "inverse_hessian_solver", solved(cvxpy_qpal.InverseHessian(BASE, V, W))
    yield "result", cvxpy_qpal.solve(2 * np.eye(3), Q, **ROWS, algorithm="cqp", history=True)
    yield "infeasible_result", cvxpy_qpal.solve(2 * np.eye(3), Q, **ROWS, ub=0.25)

    problem = projection()
    items = [{"a": [4.0, -5.0, 6.0]}, {"a": [1.0]}]
    yield "sweep", (problem, cvxpy_qpal.sweep(problem, items))
    problem.solve(solver="QPPAL", history=True)
    yield "problem", problem
    yield "problem_data", projection().get_problem_data("QPPAL")[0]

    x = cp.Variable(2, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1, x[1] <= 0])
    problem.solve(solver="QPPAL")
    yield "explanation", cvxpy_qpal.explain(problem)


if __name__ == "__main__":
    for name, item in stored_objects():
        Path(sys.argv[1], f"{name}.pickle").write_bytes(pickle.dumps(item))
