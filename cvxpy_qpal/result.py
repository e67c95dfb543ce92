"""What a solve returns."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np


class Status(Enum):
    """How a solve ended. The first four are verified on the user's own data."""

    OPTIMAL = "optimal"
    STATIONARY = "stationary"  # P is indefinite: a KKT point, not a proven minimum
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"  # no more progress; errors within 1e-4 but not within tolerance
    ITERATION_LIMIT = "iteration limit"
    TIME_LIMIT = "time limit"
    STALLED = "stalled"  # no more progress, and far from a solution


@dataclass(frozen=True)
class Certificate:
    """A proof that there is no solution.

    Infeasible: A'y + z = 0, yet the bounds that y and z push on add up to a negative number; or
    the `crossed_*` indices have a lower bound above the upper one. Unbounded: x is a direction
    that stays feasible and lowers the objective without end.
    """

    x: np.ndarray | None = None
    y: np.ndarray | None = None
    z: np.ndarray | None = None
    crossed_rows: np.ndarray | None = None
    crossed_variables: np.ndarray | None = None


class Iteration(NamedTuple):
    """One row of the history. Residuals are those of the presolved and scaled problem."""

    iteration: int
    algorithm: str
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    factorizations: int
    krylov_iterations: int
    time: float


@dataclass(frozen=True)
class Result:
    """The best point found and what is known about it.

    The multipliers satisfy Px + q + A'y + z = 0 and are positive at an upper bound. Residuals are
    absolute, in the infinity norm. If there is no solution, x, y and z are NaN and `certificate`
    holds the proof. `algorithm` lists the engines that ran, joined by "+". Times are in seconds.
    """

    status: Status
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    certificate: Certificate | None
    algorithm: str
    linear_solver: str
    iterations: int
    factorizations: int
    krylov_iterations: int
    setup_time: float
    solve_time: float
    history: tuple[Iteration, ...] | None
