"""Everything that touches CVXPY: the solver names, sweeps, derivatives and explanations."""

from cvxpy_qpal.plugin.version import require_supported_cvxpy

require_supported_cvxpy()

from cvxpy_qpal.plugin.derivatives import backward, derivative
from cvxpy_qpal.plugin.explanation import explain
from cvxpy_qpal.plugin.layers import layer_solver
from cvxpy_qpal.plugin.registration import register
from cvxpy_qpal.plugin.sweeps import sweep

__all__ = ["backward", "derivative", "explain", "layer_solver", "register", "sweep"]
