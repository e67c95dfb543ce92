"""What a CVXPY user sees: names, statuses, statistics, options and refusals."""

import dataclasses
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines
from models import answer, every_name, portfolio, random_qp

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


@every_name
def test_a_constraint_listed_twice_keeps_its_whole_dual(name):
    x = cp.Variable(2)
    floor, total, size = x >= [0, -5], cp.sum(x) == 1, cp.abs(x[1]) <= 4
    for constraints in ([floor, total, size], [floor, total, size, total, floor, size, floor]):
        cp.Problem(cp.Minimize(cp.sum_squares(x + [3, 0])), constraints).solve(solver=name)
        np.testing.assert_allclose(floor.dual_value, [4, 0], atol=1e-5)
        assert (total.dual_value, size.dual_value) == pytest.approx((-2, 0), abs=1e-5)


@every_name
def test_the_log_prints_the_models_own_objective(name, capsys):
    x = cp.Variable(3)
    cost = 1000 * cp.quad_form(x, np.eye(3) + 1) - 8000 * cp.sum(x) + 7
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(x) <= 1.5, x[0] - x[1] <= 1, x >= 0])
    problem.solve(solver=name, solver_verbose=True, polishing=False)
    *_, row, summary = capsys.readouterr().out.splitlines()
    assert float(row.split()[-7]) == pytest.approx(-8993, abs=0.1)
    assert "objective -8993," in summary
