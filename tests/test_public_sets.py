"""The smaller problems of the public test sets, if they are there."""

import planted_cones
import pytest
from planted import assert_infeasible, assert_optimal
from public import load, load_conic, small_files


@pytest.mark.parametrize("path", small_files("maros_meszaros", "netlib", "mpc"))
def test_solves(path):
    qp = load(path)
    assert_optimal(qp, qp.solve(), 1e-7)


@pytest.mark.parametrize("path", small_files("infeasible"))
def test_proves_infeasible(path):
    if path.stem == "cplex2":
        pytest.skip("infeasible by less than the tolerance")
    qp = load(path)
    assert_infeasible(qp, qp.solve())


@pytest.mark.parametrize("path", small_files("cblib_soc", "cblib_exp_pow"))
def test_solves_cone_programs(path):
    program = load_conic(path)
    planted_cones.assert_optimal(program, program.solve(), 1e-7)


@pytest.mark.parametrize("path", small_files("cblib_exp_pow/infeasible"))
def test_proves_a_cone_program_infeasible(path):
    program = load_conic(path)
    program.A, program.G = program.A.toarray(), program.G.toarray()
    planted_cones.assert_infeasible(program, program.solve())
