"""Everything that touches CVXPY: the solver names, sweeps, and explanations of infeasibility."""

from cvxpy_qpal.plugin.explanation import explain
from cvxpy_qpal.plugin.interface import register
from cvxpy_qpal.plugin.sweeps import sweep

__all__ = ["explain", "register", "sweep"]
