"""All settings of a solve, checked against their declarations."""

import difflib
import warnings
from typing import Any

from cvxpy_qpal.settings.alm import AlmSettings
from cvxpy_qpal.settings.cqp import CqpSettings
from cvxpy_qpal.settings.dqp import DqpSettings
from cvxpy_qpal.settings.krylov import KrylovSettings
from cvxpy_qpal.settings.shared import SharedSettings

# Options of OSQP's ADMM iteration. Ignoring them lets a user swap the solver name and no more.
OSQP_ONLY = frozenset(
    "rho sigma alpha delta rho_is_vec adaptive_rho adaptive_rho_interval adaptive_rho_fraction "
    "adaptive_rho_tolerance check_termination check_dualgap scaled_termination polish_refine_iter "
    "cg_max_iter cg_tol_reduction cg_tol_fraction cg_precond linsys_solver solver_type".split()
)
OSQP_OLD_NAMES = {"polish": "polishing", "warm_start": "warm_starting"}


class Settings(SharedSettings, AlmSettings, CqpSettings, DqpSettings, KrylovSettings):
    """Read-only. An instance stores only what differs from the class's defaults."""

    def __init__(self, **given: Any) -> None:
        if not given:
            return
        if ignored := sorted(OSQP_ONLY.intersection(given)):
            message = f"QPPAL ignores these options of OSQP's ADMM method: {', '.join(ignored)}"
            warnings.warn(message, stacklevel=3)
        for key, value in given.items():
            name = OSQP_OLD_NAMES.get(key, key)
            if name in self.declared:
                vars(self)[name] = self.declared[name].checked(key, value)
            elif name not in OSQP_ONLY:
                raise ValueError(unknown_name_message(key))
        if self.eps_abs == 0 and self.eps_rel == 0:
            raise ValueError("settings eps_abs and eps_rel cannot both be 0")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("settings are read-only")


def unknown_name_message(name: str) -> str:
    nearest = difflib.get_close_matches(name, Settings.declared, n=1, cutoff=0)[0]
    return f"unknown setting {name!r}; the nearest is {nearest!r}"
