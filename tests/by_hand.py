"""Points and monitors set up directly, with no engine, presolve or scaling."""

import numpy as np

from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.core.monitor import Monitor
from cvxpy_qpal.core.problem import Reduction, new_point
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings


def point_of(problem, **parts):
    point = new_point(problem.n, problem.m)
    for name, value in parts.items():
        np.asarray(getattr(point, name))[:] = value
    return point


def monitor_of(*data):
    problem = read_problem(*data)
    monitor = Monitor(Reduction(problem), Reduction(problem))
    monitor.begin(Watch(), Settings(), None)
    return monitor
