"""The driver counts as slacks the variables that DQP absorbs, and no others."""

import numpy as np
import pytest

from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.core.monitor import Monitor, Verdict
from cvxpy_qpal.core.problem import Reduction
from cvxpy_qpal.driver.traits import count_slacks
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.dqp.engine import Dqp

INF = np.inf
HINGE = {"curvature": 0.0, "cost": 1.0, "entry": 1.0, "lb": 0.0, "ub": INF}


@pytest.mark.parametrize(
    ("changes", "u", "absorbed"),
    [
        ([{}], INF, 1),
        ([{"cost": 0.0}], INF, 1),
        ([{"cost": -1.0, "entry": -2.0, "lb": -INF, "ub": 0.0}], INF, 1),
        ([{}, {"entry": -1.0}], 3.0, 2),  # one for each side of the row
        ([{}, {"cost": 2.0}], INF, 1),  # both on one side
        ([{"entry": -1.0}], INF, 0),  # on a side with no bound
        ([{"cost": -1.0}], 3.0, 0),
        ([{"ub": 1.0}], INF, 0),
        ([{"lb": -INF}], INF, 0),
        ([{"curvature": 1e-9}], INF, 0),
    ],
)
def test_the_count_is_what_the_engine_absorbs(changes, u, absorbed):
    """The problem is min x^2 / 2 with 3 <= x <= u, and more variables in that row."""
    columns = [{"curvature": 1.0, "cost": 0.0, "entry": 1.0, "lb": -INF, "ub": INF}]
    columns += [HINGE | change for change in changes]
    curvature, q, row, lb, ub = (np.array([column[key] for column in columns]) for key in HINGE)
    problem = read_problem(np.diag(curvature), q, row[None], [3.0], [u], lb, ub)
    matrix = KktMatrix(problem.P, problem.A, problem.At)
    assert count_slacks(problem, matrix) == absorbed

    monitor = Monitor(Reduction(problem), Reduction(problem))
    monitor.begin(Watch(), Settings(), None)
    engine = Dqp(problem, matrix, Settings(), Watch())
    engine.run(monitor, None)
    assert monitor.verdict == Verdict.SOLVED
    assert engine.is_exact() == (absorbed == len(changes))  # any other needs the proximal term
