"""A solver of quadratic, cone and mixed-integer programs for CVXPY that verifies every status."""

from pathlib import Path as _Path

from cvxpy_qpal.upkeep.build_check import require_fresh_build as _require_fresh_build

_require_fresh_build(_Path(__file__).parent)

from cvxpy_qpal.cone import Cone
from cvxpy_qpal.penalty import solve_penalized
from cvxpy_qpal.plugin import backward, derivative, explain, layer_solver, sweep
from cvxpy_qpal.plugin import register as _register
from cvxpy_qpal.result import Certificate, Derivative, Gradients, Iteration, Result, Status
from cvxpy_qpal.settings.names import QPPAL, QPPAL_ALM, QPPAL_CQP, QPPAL_DQP, QPPAL_IPPMM
from cvxpy_qpal.solver import Solver, solve
from cvxpy_qpal.structured import InverseHessian
from cvxpy_qpal.upkeep.old_names import install_old_names as _install_old_names

__version__ = "0.2.0"
__all__ = [
    "QPPAL",
    "QPPAL_ALM",
    "QPPAL_CQP",
    "QPPAL_DQP",
    "QPPAL_IPPMM",
    "Certificate",
    "Cone",
    "Derivative",
    "Gradients",
    "InverseHessian",
    "Iteration",
    "Result",
    "Solver",
    "Status",
    "backward",
    "derivative",
    "explain",
    "layer_solver",
    "solve",
    "solve_penalized",
    "sweep",
]

_register()
_install_old_names()
