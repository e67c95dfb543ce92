"""All settings of a solve, checked against their declarations."""

import difflib
import warnings
from collections.abc import Mapping

from cvxpy_qpal.settings.alm import AlmSettings
from cvxpy_qpal.settings.cqp import CqpSettings
from cvxpy_qpal.settings.dqp import DqpSettings
from cvxpy_qpal.settings.integer import IntegerSettings
from cvxpy_qpal.settings.krylov import KrylovSettings
from cvxpy_qpal.settings.names import ALGORITHMS
from cvxpy_qpal.settings.shared import SharedSettings

# Options of OSQP's ADMM iteration. Ignoring them lets a user swap the solver name and no more.
OSQP_ONLY = frozenset(
    "rho sigma alpha delta rho_is_vec adaptive_rho adaptive_rho_interval adaptive_rho_fraction "
    "adaptive_rho_tolerance check_termination check_dualgap scaled_termination polish_refine_iter "
    "cg_max_iter cg_tol_reduction cg_tol_fraction cg_precond linsys_solver solver_type".split()
)
OSQP_OLD_NAMES = {"polish": "polishing", "warm_start": "warm_starting"}


class Settings(
    SharedSettings, IntegerSettings, AlmSettings, CqpSettings, DqpSettings, KrylovSettings
):
    """Read-only. An instance stores only what differs from the class's defaults."""

    def __init__(self, **given: object) -> None:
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

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("settings are read-only")


def checked_settings(algorithm: str, given: Mapping[str, object]) -> Settings:
    if algorithm not in ALGORITHMS.values():
        known = ", ".join(map(repr, ALGORITHMS.values()))
        raise ValueError(f"algorithm must be one of {known}, not {algorithm!r}")
    settings = Settings(**given)
    if settings.nonconvex and algorithm not in ("auto", "alm"):
        raise ValueError(f"nonconvex=True needs algorithm 'auto' or 'alm', not {algorithm!r}")
    if settings.linear_solver == "krylov":
        if algorithm not in ("auto", "ippmm") or settings.nonconvex:
            raise ValueError("linear_solver='krylov' needs the IP-PMM engine and a convex problem")
    return settings


def unknown_name_message(name: str) -> str:
    for nearest in difflib.get_close_matches(name, Settings.declared, n=1, cutoff=0.5):
        return f"unknown setting {name!r}; the nearest is {nearest!r}"
    return f"unknown setting {name!r}; the settings are {', '.join(Settings.declared)}"
