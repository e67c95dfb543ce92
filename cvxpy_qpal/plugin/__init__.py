"""Everything that touches CVXPY: the solver names, sweeps, and explanations of infeasibility."""

from cvxpy_qpal.plugin.version import require_supported_cvxpy

require_supported_cvxpy()

from cvxpy_qpal.plugin.explanation import explain
from cvxpy_qpal.plugin.registration import register
from cvxpy_qpal.plugin.sweeps import sweep

__all__ = ["explain", "register", "sweep"]
