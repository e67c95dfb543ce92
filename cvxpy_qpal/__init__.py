"""A quadratic-programming solver for CVXPY that verifies every status it reports."""

from pathlib import Path as _Path

from cvxpy_qpal.build_check import require_fresh_build as _require_fresh_build

_require_fresh_build(_Path(__file__).parent)
