"""When the monitor accepts a point, waits for a better one, or asks for a new centre."""

import pytest
from by_hand import monitor_of, point_of

from cvxpy_qpal.core.entrywise import is_solution
from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.core.monitor import Verdict


def monitor_with(penalty, magnified):
    """Minimise penalty x1 + x2 with x >= 0."""
    monitor = monitor_of(None, [penalty, 1], None, None, None, 0.0, None)
    monitor.magnified = magnified
    return monitor


def checks_until_verdict(monitor, z):
    point = point_of(monitor.problem, z=z)
    return next(count for count in range(1, 100) if monitor.check(point))


@pytest.mark.parametrize("penalty, checks", [(1e6, 26), (1e12, 4)])
def test_a_slope_above_rounding_gets_more_time(penalty, checks):
    monitor = monitor_with(penalty, False)
    assert checks_until_verdict(monitor, [-penalty, -1 + 1e-3]) == checks
    assert monitor.verdict == Verdict.IMPRECISE


@pytest.mark.parametrize("magnified", [False, True])
@pytest.mark.parametrize("residual", [1e-5, 1e-3])
def test_only_a_refined_point_gets_more_room(magnified, residual):
    monitor = monitor_with(1e12, magnified)
    checks_until_verdict(monitor, [-1e12, -1 + residual])
    assert (monitor.verdict == Verdict.SOLVED) == (magnified and residual < 1e-4)


@pytest.mark.parametrize("distance, solved", [(1e-13, True), (1e-10, False)])
def test_a_stray_last_digit_is_on_its_bound(distance, solved):
    problem = read_problem(None, [1e8, 1e5], None, None, None, [0, 100], None)
    point = point_of(problem, x=[distance, 100], z=[-1e8, -1e5])
    assert is_solution(problem, point, 1e-8, 1e-8) == solved
