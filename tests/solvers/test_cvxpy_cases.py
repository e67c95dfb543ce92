"""The cases that CVXPY holds its own solvers to."""

import pytest
from cvxpy.tests import solver_test_helpers as standard
from cvxpy.tests import test_qp_solvers as cvxpy_qp
from models import every_name

QP_CASES = """quad_over_lin power power_matrix square_affine quad_form affine_problem
    maximize_problem abs quad_form_coeff quad_form_bound regression_1 regression_2 rep_quad_form
    control sparse_system smooth_ridge huber_small huber equivalent_forms_1 equivalent_forms_2
    equivalent_forms_3""".split()


class Cases(cvxpy_qp.QPTestBase):
    __test__ = False

    def solve_QP(self, problem, solver_name):
        return problem.solve(solver=solver_name)


@every_name
@pytest.mark.parametrize("case", QP_CASES)
def test_qp_base(name, case):
    cases = Cases()
    cases.setUp()
    if case == "huber":  # it draws its data from the global generator where this case leaves it
        cases.smooth_ridge(name)
    getattr(cases, case)(name)


@every_name
@pytest.mark.parametrize("number", range(7))  # number 7 needs SDPA's extended precision
def test_standard_lp(name, number):
    getattr(standard.StandardTestLPs, f"test_lp_{number}")(solver=name)


@every_name
@pytest.mark.parametrize("case", ["test_qp_0", "test_qp_parameter_update"])
def test_standard_qp(name, case):
    if not hasattr(standard.StandardTestQPs, case):
        pytest.skip("this version of CVXPY lacks the case")
    getattr(standard.StandardTestQPs, case)(solver=name)


@every_name
@pytest.mark.parametrize("case", [standard.lp_bound_attr, standard.qp_bound_attr])
def test_bound_attributes(name, case):
    """CVXPY's wrappers of these insist on BOUNDED_VARIABLES, so check the answers directly."""
    helper = case()
    helper.solve(name)
    helper.verify_objective(places=4)
    helper.verify_primal_values(places=4)


@every_name
@pytest.mark.parametrize("case", ["test_lp_ineq_constraints", "test_lp_eq_constraints"])
def test_standard_infeasible(name, case):
    """Presolve decides these, so they test the certificate's way back, and no engine."""
    getattr(standard.StandardTestInfeasibleProblems, case)(name)


@pytest.mark.parametrize(
    ("group", "case"),
    [
        *((standard.StandardTestLPs, f"test_mi_lp_{number}") for number in range(7)),
        (standard.StandardTestSOCPs, "test_mi_socp_1"),
        (standard.StandardTestSOCPs, "test_mi_socp_2"),
        (standard.StandardTestPCPs, "test_mi_pcp_0"),
    ],
)
def test_standard_mixed_integer(group, case):
    getattr(group, case)(solver="QPPAL")
