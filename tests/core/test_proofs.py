"""The verifier refuses rays that only look like proofs, and the second phase finds real ones."""

import numpy as np
import pytest
from planted import INF, plant, plant_infeasible, plant_unbounded

from cvxpy_qpal.core.certificates import proves_infeasible, proves_unbounded
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.core.problem import Reduction, new_point
from cvxpy_qpal.inputs import read_problem
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.diagnosis import find_certificate
from cvxpy_qpal.solvers.workspace import Workspace


def ray(problem, **parts):
    point = new_point(problem.n, problem.m)
    for name, value in parts.items():
        np.asarray(getattr(point, name))[:] = value
    return point


@pytest.mark.parametrize("leak, upper, proof", [(0, 0.9, True), (1e-12, 0.9, False), (0, 1, False)])
def test_farkas_vectors(leak, upper, proof):
    """With a leak, however small, a large second variable satisfies both rows."""
    A = [[1, leak], [1, 0]]
    problem = read_problem(None, [0, 0], A, [1, -INF], [INF, upper], None, None)
    assert proves_infeasible(problem, ray(problem, y=[-1, 1]), 1e-7) == proof


@pytest.mark.parametrize(
    "curvature, ub, proof", [(0, INF, True), (1e-30, INF, False), (0, 1e15, False)]
)
def test_descent_rays(curvature, ub, proof):
    problem = read_problem(np.diag([1, curvature]), [0, -1], None, None, None, None, ub)
    assert proves_unbounded(problem, ray(problem, x=[0, 1]), 1e-7, False) == proof


@pytest.mark.parametrize("seed", range(8))
def test_second_phase_alone(seed):
    for qp, verdict in [
        (plant_infeasible(seed, 1e-6), Verdict.INFEASIBLE),
        (plant_unbounded(seed), Verdict.UNBOUNDED),
        (plant(seed, rank=2)[0], Verdict.UNDECIDED),
    ]:
        work = Workspace(Reduction(read_problem(**vars(qp))), Settings())
        work.begin(Watch(), None)
        find_certificate(work)
        assert work.monitor.verdict == verdict
