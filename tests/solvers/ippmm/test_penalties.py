"""The proximal terms of IP-PMM must not keep it from a solution."""

import numpy as np
import pytest

from cvxpy_qpal import Status, solve


@pytest.mark.parametrize("angle", [1e-8, 1e-9, 1e-10])
def test_the_tip_of_a_narrow_wedge_is_reached(angle):
    """Its multipliers are 500 / angle, which penalties at their floor would hold back."""
    A = np.array([[1.0, angle], [-1.0, angle]])
    bare = {"scaling": 0, "presolve": False, "polishing": False}
    result = solve(np.eye(2), np.zeros(2), A, 1e3 * angle, algorithm="ippmm", **bare)
    assert result.status is Status.OPTIMAL and result.algorithm == "ippmm"
    np.testing.assert_allclose(result.x, [0, 1e3], atol=1e-4)
