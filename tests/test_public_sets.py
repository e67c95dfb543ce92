"""The smaller problems of the public test sets, if they lie beside the checkout."""

from pathlib import Path

import numpy as np
import planted_cones
import pytest
import scipy.io
import scipy.sparse as sp
from planted import INF, QP, assert_infeasible, assert_optimal

from cvxpy_qpal import Cone

FOLDER = Path(__file__).parents[2] / "shared" / "problems"
LARGEST_FILE = 60_000


def files(*sets):
    paths = [path for name in sets for path in sorted((FOLDER / name).glob("*.mat"))]
    return [pytest.param(p, id=p.stem) for p in paths if p.stat().st_size < LARGEST_FILE]


def load(path):
    data = scipy.io.loadmat(path)
    q, l, u = (np.asarray(data[key], dtype=float).ravel() for key in "qlu")
    l[l <= -1e19], u[u >= 1e19] = -INF, INF
    P, A, m = sp.csc_array(data["P"]), sp.csr_array(data["A"], dtype=float), l.size - q.size
    return QP(P, q, A[:m], l[:m], u[:m], l[m:], u[m:])


@pytest.mark.parametrize("path", files("maros_meszaros", "netlib", "mpc"))
def test_solves(path):
    qp = load(path)
    assert_optimal(qp, qp.solve(), 1e-7)


@pytest.mark.parametrize("path", files("infeasible"))
def test_proves_infeasible(path):
    if path.stem == "cplex2":
        pytest.skip("infeasible by less than the tolerance")
    qp = load(path)
    assert_infeasible(qp, qp.solve())


def load_conic(path):
    """b - Ax is zero, then nonnegative, then in second-order, exponential and power cones."""
    data = scipy.io.loadmat(path)
    q, b, exponents = (np.asarray(data[key], dtype=float).ravel() for key in ("q", "b", "power"))
    zero, nonneg, exp = (int(data[key].item()) for key in ("zero", "nonneg", "exp"))
    cones = [Cone.second_order(int(size)) for size in data["soc"].ravel()]
    cones += [Cone.exponential()] * exp + [Cone.power(a) for a in exponents]
    P, A, m = sp.csc_array(data["P"]), sp.csr_array(data["A"], dtype=float), zero + nonneg
    l, free = np.r_[b[:zero], np.full(nonneg, -INF)], np.full(q.size, INF)
    return planted_cones.ConeProgram(P, q, A[:m], l, b[:m], -free, free, A[m:], b[m:], cones)


@pytest.mark.parametrize("path", files("cblib_soc", "cblib_exp_pow"))
def test_solves_cone_programs(path):
    program = load_conic(path)
    planted_cones.assert_optimal(program, program.solve(), 1e-7)


@pytest.mark.parametrize("path", files("cblib_exp_pow/infeasible"))
def test_proves_a_cone_program_infeasible(path):
    program = load_conic(path)
    program.A, program.G = program.A.toarray(), program.G.toarray()
    planted_cones.assert_infeasible(program, program.solve())
