"""Every engine gives OSQP's value, solution and duals, cold and on re-solves."""

import numpy as np
import pytest
from models import answer, every_model, every_name, reference


@every_name
@every_model
@pytest.mark.parametrize("seed", [0, 1])
def test_value_solution_and_duals(name, build, seed):
    problem, draw = build(np.random.default_rng(seed))
    for _ in range(3):
        expected = reference(problem)
        problem.solve(solver=name)
        assert problem.status == "optimal"
        assert problem.solution.opt_val == pytest.approx(expected[0], rel=1e-6, abs=1e-7)
        np.testing.assert_allclose(answer(problem), expected, rtol=1e-5, atol=1e-5)
        draw()
