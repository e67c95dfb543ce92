"""The verifier refuses rays that only look like proofs, and the second phase finds real ones."""

import numpy as np
import pytest
from by_hand import monitor_of, point_of
from planted import INF, plant, plant_infeasible, plant_unbounded

from cvxpy_qpal.core.certificates import proves_infeasible, proves_unbounded
from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.driver.diagnosis import find_certificate
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.driver.workspace import plain_workspace
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings


@pytest.mark.parametrize("leak, upper, proof", [(0, 0.9, True), (1e-12, 0.9, False), (0, 1, False)])
def test_farkas_vectors(leak, upper, proof):
    """With a leak, however small, a large second variable satisfies both rows."""
    A = [[1, leak], [1, 0]]
    problem = read_problem(None, [0, 0], A, [1, -INF], [INF, upper], None, None)
    assert proves_infeasible(problem, point_of(problem, y=[-1, 1]), 1e-7) == proof


@pytest.mark.parametrize(
    "curvature, ub, proof", [(0, INF, True), (1e-30, INF, False), (0, 1e15, False)]
)
def test_descent_rays(curvature, ub, proof):
    problem = read_problem(np.diag([1, curvature]), [0, -1], None, None, None, None, ub)
    assert proves_unbounded(problem, point_of(problem, x=[0, 1]), 1e-7, False) == proof


@pytest.mark.parametrize("seed", range(5))
def test_rough_multipliers_are_sharpened_into_a_proof(seed):
    rng = np.random.default_rng(seed)
    rows, y = rng.standard_normal((5, 3)), np.r_[rng.uniform(0.5, 2, 5), 1]
    A = np.vstack([rows, -y[:5] @ rows])
    monitor = monitor_of(np.eye(3), np.zeros(3), A, None, -1, None, None)
    assert monitor.check_infeasible(y * (1 + 1e-8 * rng.standard_normal(6)))
    proof = np.array(monitor.certificate.y)
    assert np.all(np.abs(A.T @ proof) <= 1e-14 * (np.abs(A.T) @ proof))


@pytest.mark.parametrize("seed", range(5))
def test_a_rough_direction_is_sharpened_into_a_proof(seed):
    rng = np.random.default_rng(seed)
    d, F = rng.standard_normal(6), rng.standard_normal((5, 6))
    F -= np.outer(F @ d, d) / (d @ d)
    P, A = F[:3].T @ F[:3], F[3:]
    monitor = monitor_of(P, -d, A, 0, 0, None, None)
    assert monitor.check_unbounded(d * (1 + 1e-8 * rng.standard_normal(6)))
    proof, both = np.array(monitor.certificate.x), np.vstack([P, A])
    assert np.all(np.abs(both @ proof) <= 1e-14 * (np.abs(both) @ np.abs(proof)))


def test_times_a_minute_apart_are_not_the_same():
    """Each ray is within 2e-8 of a proof, and both problems have a solution."""
    A = np.array([[1, 1.7e9], [1, 1.7e9 + 60]])
    apart = monitor_of(None, [0, 0], A, [-INF, 1], [-1, INF], None, None)
    assert not apart.check_infeasible(np.array([1.0, -1.0]))
    band = monitor_of(None, [0, -1e9], A, -1, 1, None, None)
    assert not band.check_unbounded(np.array([-1.7e9 - 30, 1.0]))


def test_a_false_part_cannot_hide_in_the_rounding_of_an_empty_one():
    """Both problems have a solution. The large part of the ray is exact, and proves nothing."""
    A, weights = np.array(100 * [[1, -1], [-1, 1]] + [[-1, 0]]), np.r_[np.ones(200), 5e-14]
    b = np.r_[np.zeros(200), -1e4]
    assert not monitor_of(None, [0, 0], A, None, b, None, None).check_infeasible(weights)
    assert not monitor_of(None, b, A.T, 0, 0, 0, None).check_unbounded(weights)


@pytest.mark.parametrize("bound, other, proof", [(1e-16, 1, 0), (1e-9, 1, 1), (1e-16, 1e-15, 1)])
def test_a_bound_that_stands_for_zero_proves_nothing(bound, other, proof):
    monitor = monitor_of(None, [0, 0], [[1, 1]], None, -bound, 0, other)
    assert monitor.check_infeasible(np.ones(1)) == proof


@pytest.mark.parametrize("seed", range(8))
def test_second_phase_alone(seed):
    for qp, verdict in [
        (plant_infeasible(seed, 1e-6), Verdict.INFEASIBLE),
        (plant_unbounded(seed), Verdict.UNBOUNDED),
        (plant(seed, rank=2)[0], Verdict.UNDECIDED),
    ]:
        work = plain_workspace(read_problem(**vars(qp)), Settings())
        work.begin(Run(Watch(), None, []))
        find_certificate(work)
        assert work.monitor.verdict == verdict
