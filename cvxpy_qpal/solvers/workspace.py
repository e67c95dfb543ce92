"""A presolved and scaled problem, with everything that later solves of it can use again."""

import importlib
from functools import cache, partial
from math import inf
from typing import Any

from cvxpy_qpal.core.intake import carry_forward
from cvxpy_qpal.core.monitor import Monitor, Verdict
from cvxpy_qpal.core.polish import Polisher
from cvxpy_qpal.core.problem import new_point
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.linalg.faces import FaceKkt
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.ippmm.choice import interior_engine, needs_krylov, ray_system

POLISHED = (Verdict.SOLVED, Verdict.UNDECIDED, Verdict.IMPRECISE)
POLISH_ROUNDS = 3
WARM_ROUNDS = 12
ROUNDING = 1e-12
USUAL_ITERATIONS = 12


@cache
def engine_maker(algorithm: str) -> Any:
    """Engines load on first use, which keeps the import short."""
    if algorithm == "ippmm":
        return interior_engine
    module = importlib.import_module(f"cvxpy_qpal.solvers.{algorithm}.engine")
    return getattr(module, algorithm.capitalize())


class Workspace:
    """Lasts as long as the presolved problem keeps its pattern and the settings stay the same."""

    def __init__(
        self, presolve: Any, settings: Settings, trusts_units: bool = False, magnified: bool = False
    ) -> None:
        self.presolve: Any = presolve
        self.settings = settings
        self.scaling: Any = Scaling(presolve.reduced, settings.scaling, False, trusts_units)
        self.problem: Any = self.scaling.reduced
        self.matrix: Any = KktMatrix(self.problem.P, self.problem.A, self.problem.At)
        self.monitor: Any = Monitor(
            presolve, self.scaling, partial(ray_system, self.matrix, settings)
        )
        self.monitor.magnified, self.monitor.trusts_units = magnified, trusts_units
        self.engines: dict[str, Any] = {}
        self.outdated: dict[str, bool] = {}  # engine -> whether the matrices changed too
        self.polisher: Any = None
        self.factor_fits: bool | None = None
        self.guesses: tuple[Any, Any] | None = None
        self.log: Any = None
        self.ran: list[str] = []
        self.linear_solver = "none"

    def refresh(self, matrices_changed: bool) -> None:
        """Follow new values in the presolved problem."""
        rescaled = self.scaling.refresh(matrices_changed)
        if rescaled:
            self.matrix.refresh()
            if self.polisher is not None:
                self.polisher.kkt.forget()
        for algorithm in self.engines:
            self.outdated[algorithm] = rescaled or self.outdated.get(algorithm, False)

    def begin(self, watch: Any, log: Any) -> None:
        self.monitor.begin(watch, self.settings, log)
        self.log = log
        self.ran = []
        if self.polisher is not None:
            self.polisher.succeeded = False

    def carry(self, point: Any) -> Any:
        """A point of the user's problem as a point of the scaled one."""
        if self.guesses is None:
            n, m = self.problem.n, self.problem.m
            self.guesses = new_point(n, m), new_point(n, m)
        middle, scaled = self.guesses
        carry_forward(self.presolve, point, middle)
        carry_forward(self.scaling, middle, scaled)
        return scaled

    def engine(self, algorithm: str) -> Any:
        if algorithm not in self.engines:
            self.engines[algorithm] = engine_maker(algorithm)(
                self.problem, self.matrix, self.settings, self.monitor.watch
            )
        elif algorithm in self.outdated:
            self.engines[algorithm].refresh(self.outdated.pop(algorithm))
        return self.engines[algorithm]

    def run(self, algorithm: str, start: Any, budget: float = inf) -> None:
        """Run an engine until it decides, gives up, or has spent so many operations."""
        engine = self.engine(algorithm)
        if algorithm == "ippmm" and self.can_polish():
            engine.polisher = self.get_polisher()
        self.ran.append(algorithm)
        if self.log is not None:
            self.log.begin(algorithm, engine.linear_solver)
        self.monitor.set_budget(budget)
        engine.run(self.monitor, start)
        self.monitor.set_budget(inf)
        self.linear_solver = engine.linear_solver

    def solve_equalities(self) -> None:
        """With no inequality to decide, one linear system gives the solution."""
        self.revise_active_set(new_point(self.problem.n, self.problem.m), inf, exact=True)

    def revise_active_set(self, start: Any, budget: float, exact: bool = False) -> None:
        """Solve on the active set of `start` and its revisions, each counted as an iteration."""
        monitor, polisher = self.monitor, self.get_polisher()
        self.ran.append("active set")
        self.linear_solver = polisher.kkt.name
        monitor.set_budget(budget)
        rounds = min(WARM_ROUNDS, monitor.iteration_limit - monitor.iterations)
        polisher.run(monitor, start, rounds, exact)
        monitor.set_budget(inf)
        monitor.iterations += polisher.rounds
        if self.log is not None and polisher.succeeded:
            self.log.begin("active set", self.linear_solver)
            self.log(monitor, monitor.best)

    def polish(self) -> None:
        """Improve on a solution, or on the best point of an engine that gave up."""
        monitor = self.monitor
        if self.ran[-1] == "dqp" and monitor.verdict == Verdict.SOLVED:
            if self.engines["dqp"].is_exact() and monitor.best.relative_error() <= ROUNDING:
                return  # that engine has ended on an exact solve of its own
        if monitor.verdict in POLISHED and self.can_polish() and monitor.best_error < inf:
            polisher = self.get_polisher()
            if not polisher.succeeded:
                polisher.run(monitor, monitor.best, POLISH_ROUNDS, exact=True)

    def can_factor(self) -> bool:
        """False if the KKT matrix's factor is what a Krylov solver is there to avoid."""
        if self.factor_fits is None:
            self.factor_fits = not needs_krylov(self.matrix, self.settings, self.monitor.watch)
        return self.factor_fits

    def can_polish(self) -> bool:
        wanted = self.settings.polishing and not self.settings.nonconvex
        return wanted and ("ippmm" not in self.engines or self.can_factor())

    def predicted_cold_work(self) -> float:
        kkt = self.get_polisher().kkt
        step = kkt.factor_cost + 3 * (kkt.solve_cost + self.problem.evaluation_cost)
        return USUAL_ITERATIONS * step

    def get_polisher(self) -> Any:
        if self.polisher is None:
            kkt = FaceKkt(self.matrix, self.settings.linear_solver, self.monitor.watch)
            self.polisher = Polisher(self.problem, kkt)
        return self.polisher
