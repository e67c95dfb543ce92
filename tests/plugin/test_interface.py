"""What a CVXPY user sees: names, statuses, statistics, options and refusals."""

import dataclasses
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines
from models import answer, every_name, portfolio, random_qp, reference

from cvxpy_qpal.plugin import register
from cvxpy_qpal.result import Result, Status
from cvxpy_qpal.settings.names import ALGORITHMS


@pytest.fixture
def problem():
    return random_qp(np.random.default_rng(0)).problem


def test_names_are_listed_once():
    register()
    for names in (cp.installed_solvers(), defines.QP_SOLVERS, defines.INSTALLED_SOLVERS):
        assert [names.count(name) for name in ALGORITHMS] == [1] * len(ALGORITHMS)


def test_import_registers_and_changes_no_default():
    script = """
import cvxpy as cp
def defaults():
    x = cp.Variable()
    problems = [cp.Problem(cp.Minimize(cost), [x >= 1]) for cost in (x, x**2)]
    return [problem.get_problem_data(None)[1].solver.name() for problem in problems]
before = defaults()
import cvxpy_qpal
assert defaults() == before and "QPPAL" in cp.installed_solvers()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@every_name
def test_solver_stats(name, problem):
    problem.solve(solver=name.lower())
    stats, result = problem.solver_stats, problem.solver_stats.extra_stats
    assert isinstance(result, Result) and result.status is Status.OPTIMAL
    assert stats.solver_name == name
    assert stats.num_iters == result.iterations > 0
    assert (stats.solve_time, stats.setup_time) == (result.solve_time, result.setup_time)
    if name != "QPPAL":
        assert result.algorithm == ALGORITHMS[name]


@every_name
def test_infeasible_duals_are_a_certificate(name):
    x = cp.Variable(3)
    budget, caps = cp.sum(x) == 1, x <= 0.3
    problem = cp.Problem(cp.Maximize(-cp.sum_squares(x)), [budget, caps])
    assert problem.solve(solver=name) == -np.inf
    assert problem.status == "infeasible" and x.value is None
    contradiction = -(budget.dual_value + 0.3 * caps.dual_value.sum())
    assert contradiction > 0 and caps.dual_value.min() >= 0
    assert np.abs(budget.dual_value + caps.dual_value).max() <= 1e-5 * contradiction


@every_name
@pytest.mark.parametrize("row", [[2.0, 0.0], [2.0, 1.0]], ids=["bounds", "opposite rows"])
def test_crossed_pair_has_a_certificate(name, row):
    x = cp.Variable(2)
    low, high = np.array(row) @ x >= 2, np.array(row) @ x <= 1
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [low, high])
    problem.solve(solver=name)
    assert problem.status == "infeasible"
    assert low.dual_value > 0 and high.dual_value == pytest.approx(low.dual_value)


@every_name
def test_unbounded(name):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.square(x[0]) - x[1]), [x[1] >= x[0]])
    assert problem.solve(solver=name) == -np.inf
    assert problem.status == "unbounded" and x.value is None


@every_name
@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"time_limit": 1e-9}], ids=str)
def test_a_limit_comes_with_a_point(name, limit):
    problem = portfolio(np.random.default_rng(0)).problem
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=name, polishing=False, **limit)
    assert problem.status == "user_limit"
    assert np.isfinite(answer(problem)).all()


def test_every_status_has_a_meaning(problem):
    data, chain, inverse = problem.get_problem_data("QPPAL")
    result = chain.solve_via_data(problem, data)

    def invert(status):
        return chain.invert(dataclasses.replace(result, status=status), inverse).status

    assert invert(Status.STATIONARY) == "optimal"
    assert invert(Status.INACCURATE) == "optimal_inaccurate"
    with pytest.raises(cp.SolverError, match="stalled after .* primal residual"):
        invert(Status.STALLED)


def test_values_do_not_alias_the_result(problem):
    problem.solve(solver="QPPAL")
    result = problem.solver_stats.extra_stats
    problem.variables()[0].value[:] = np.nan
    problem.constraints[1].dual_value[:] = np.nan
    assert np.isfinite(result.x).all() and np.isfinite(result.y).all()


def test_options(problem):
    with pytest.raises((TypeError, ValueError), match="eps_abs"):
        problem.solve(solver="QPPAL", eps_ab=1e-6)
    with pytest.raises(ValueError, match="QPPAL_ALM"):
        problem.solve(solver="QPPAL", algorithm="alm")
    with pytest.warns(UserWarning, match="rho"):
        problem.solve(solver="QPPAL", rho=0.1, use_quad_obj=True)
    assert problem.status == "optimal"


def test_log_goes_to_stdout_only_when_asked(problem, capsys):
    problem.solve(solver="QPPAL", solver_verbose=True)
    assert "optimal" in capsys.readouterr().out
    problem.solve(solver="QPPAL")
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("name", ALGORITHMS)
def test_citation(name, problem):
    data, chain, _ = problem.get_problem_data(name)
    text = chain.solver.cite(data)
    assert text.count("@") == (4 if name == "QPPAL" else 1)
    assert text.count("{") == text.count("}")


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_bad_coefficients_are_refused(bad):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [np.array([1, bad]) @ x <= 1])
    with pytest.raises(ValueError, match="(?i)nan|inf|finite"):
        problem.solve(solver="QPPAL")


def test_indefinite_matrix_behind_psd_wrap_is_refused():
    x = cp.Variable(2)
    cost = cp.quad_form(x, cp.psd_wrap(np.array([[1.0, 2.0], [2.0, 1.0]])))
    with pytest.raises(ValueError, match="nonconvex"):
        cp.Problem(cp.Minimize(cost), [cp.abs(x) <= 1]).solve(solver="QPPAL")


@every_name
def test_asymmetric_matrix_behind_psd_wrap(name):
    M, c, x = np.array([[2.0, 1.5], [0.0, 1.0]]), np.array([1.0, -2.0]), cp.Variable(2)
    cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(M)) - c @ x)).solve(solver=name)
    np.testing.assert_allclose(x.value, np.linalg.solve(M + M.T, c), atol=1e-6)


@every_name
def test_complex_variables(name):
    target = cp.Parameter(3, complex=True)
    z = cp.Variable(3, complex=True)
    total = cp.sum(z) == 1j
    problem = cp.Problem(cp.Minimize(cp.sum_squares(z - target)), [total])
    for target.value in (np.array([1, 2j, 3 - 1j]), np.array([1j, 0, -2])):
        problem.solve(solver=name)
        shift = (target.value.sum() - 1j) / 3
        np.testing.assert_allclose(z.value, target.value - shift, atol=1e-6)
        assert total.dual_value == pytest.approx(2 * shift, abs=1e-6)


def test_cones_and_integers_are_refused_with_the_reason():
    x, k = cp.Variable(2), cp.Variable(2, integer=True)
    with pytest.raises(cp.SolverError, match=r"QPPAL cannot solve.*cones \(SOC\)"):
        cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.norm(x) <= 1]).solve(solver="QPPAL")
    with pytest.raises(cp.SolverError, match="QPPAL cannot solve.*integer"):
        cp.Problem(cp.Minimize(cp.sum_squares(k - 0.4))).solve(solver="QPPAL")


def test_a_search_for_a_solver_passes_us_by_quietly():
    from cvxpy.problems.problem_form import ProblemForm

    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(2, integer=True))))
    assert defines.SOLVER_MAP_QP["QPPAL"].can_solve(ProblemForm(problem)) is False


def test_solver_path(problem):
    expected = reference(problem)
    problem.solve(solver_path=[("QPPAL", {"eps_abs": 1e-9}), "OSQP"])
    assert problem.solver_stats.solver_name == "QPPAL"
    np.testing.assert_allclose(answer(problem), expected, atol=1e-5)

    x = cp.Variable(2)
    conic = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1])
    assert conic.solve(solver_path=["QPPAL", "CLARABEL"]) == pytest.approx(-np.sqrt(2))
