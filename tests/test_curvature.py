"""Neither a time limit nor a cone lets a saddle pass for a minimum."""

import numpy as np
import pytest
import scipy.sparse as sp

from cvxpy_qpal import Cone, Solver, Status, solve


def grid(side, shift):
    """A Laplacian squared, which no test of dominance settles, less a multiple of the identity."""
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian = sp.kronsum(line, line)
    return sp.csc_array(laplacian @ laplacian - shift * sp.eye_array(side * side))


def test_a_test_of_convexity_that_ran_out_of_time_is_repeated():
    solver = Solver(grid(30, 0.005), time_limit=1e-9)
    assert solver.solve().status is Status.TIME_LIMIT
    solver.configure()
    with pytest.raises(ValueError, match="not positive semidefinite"):
        solver.solve()


def test_a_cone_that_is_not_active_hides_no_saddle():
    P, G = [[1.0, 1.0 + 2e-5], [1.0 + 2e-5, 1.0]], np.vstack([np.zeros(2), np.eye(2)])
    result = solve(P, np.zeros(2), G=G, h=[10, 0, 0], cones=[Cone.second_order(3)])
    assert result.status is Status.STATIONARY
