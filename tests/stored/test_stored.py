"""What earlier releases pickled opens and works, and new pickles name only public classes."""

import io
import pickle
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from write import BASE, ROWS, Q, V, W, stored_objects

import cvxpy_qpal
from cvxpy_qpal import InverseHessian, Status

FOLDER = Path(__file__).parent / "format_1"
# CVXPY's chain holds the first two. The others are what `sweep` and `explain` return.
STORED_CLASSES = {
    *cvxpy_qpal.__all__,
    "Interface",
    "ConicInterface",
    "Outcome",
    "Explanation",
    "Cause",
}


def private_names(item):
    seen = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("cvxpy_qpal") and name not in STORED_CLASSES:
                seen.add(f"{module}.{name}")
            return super().find_class(module, name)

    Spy(io.BytesIO(pickle.dumps(item))).load()
    return seen


@pytest.fixture(scope="module")
def present():
    with pytest.warns(UserWarning, match="1 of 2"):
        return {name: pickle.dumps(item) for name, item in stored_objects()}


@pytest.fixture(params=["format 1", "format 1, stored again", "present"])
def load(request, present):
    def opened(name):
        if request.param == "present":
            return pickle.loads(present[name])
        item = pickle.loads((FOLDER / f"{name}.pickle").read_bytes())
        return item if request.param == "format 1" else pickle.loads(pickle.dumps(item))

    return opened


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.iterdir()))
def test_a_new_pickle_names_no_private_class(load, name):
    assert not private_names(load(name))


def test_solver_keeps_its_engine_settings_and_solution(load):
    solver = load("solver")
    assert solver.__getstate__()["settings"]["alm_theta"] == 0.5
    result = solver.solve()
    np.testing.assert_allclose(result.x, [0.75, 0.25, 0], atol=1e-9)
    assert (result.algorithm, result.iterations) == ("alm", 0)
    solver.update(q=[-2.0, -3.0, 4.0])
    np.testing.assert_allclose(solver.solve().x, [0.25, 0.75, 0], atol=1e-9)


def test_solver_with_an_inverse_hessian(load):
    solver, P = load("inverse_hessian_solver"), np.linalg.inv(BASE + V @ W @ V.T)
    for q in (Q, [0.1, 0.0, -0.2]):
        solver.update(q=q)
        np.testing.assert_allclose(solver.solve().x, cvxpy_qpal.solve(P, q, **ROWS).x, atol=1e-8)


def test_results(load):
    result, failure = load("result"), load("infeasible_result")
    assert result.status is Status.OPTIMAL and result.history[-1].algorithm == "cqp"
    np.testing.assert_allclose(2 * result.x + Q + result.y + result.z, 0, atol=1e-8)
    assert failure.status is Status.INFEASIBLE
    assert result.y_cones is None and failure.certificate.y_cones is None
    np.testing.assert_allclose(failure.certificate.z, -failure.certificate.y[0])


def test_solved_problem_keeps_its_answer_and_solves_again(load):
    problem = load("problem")
    x, floor = problem.var_dict["x"], problem.constraints[0]
    np.testing.assert_allclose([x.value, floor.dual_value], [[1, 0, 2], [0, 2, 0]], atol=1e-8)
    assert problem.solver_stats.extra_stats.status is Status.OPTIMAL
    kept = problem._solver_cache["QPPAL"][0]
    problem.param_dict["gain"].value = 5.0
    problem.solve(solver="QPPAL")
    np.testing.assert_allclose(x.value, [0.5, 0, 1.5], atol=1e-8)
    assert problem._solver_cache["QPPAL"][0] is kept and not private_names(problem)


def test_new_pickles_with_cones_name_no_private_class():
    x, limit = cp.Variable(2), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(x))), [cp.sum_squares(x) <= limit])
    problem.solve(solver="QPPAL")
    assert not private_names(problem) and not private_names(problem.get_problem_data("QPPAL")[0])


def test_problem_data(load):
    interface = cvxpy_qpal.plugin.interface.Interface("QPPAL")
    result = interface.solve_via_data(load("problem_data"), False, False, {})
    assert result.objective == pytest.approx(1.0)


def test_sweep_outcomes(load):
    problem, (solved, failed) = load("sweep")
    np.testing.assert_allclose(solved[problem.var_dict["x"]], [4, 0, 6], atol=1e-6)
    assert (solved.status, failed.status) == ("optimal", "error") and "ValueError" in failed.error


def test_explanation(load):
    lines = str(load("explanation")).splitlines()
    assert lines[1:] == ["  1.0 <= x, entry 1", "  x[1] <= 0.0"]


def test_an_inverse_hessian_of_a_later_format_is_refused():
    hessian = InverseHessian(BASE, V, W)
    with pytest.raises(ValueError, match="later cvxpy-qpal"):
        hessian.__setstate__(hessian.__getstate__() | {"format": 99})
