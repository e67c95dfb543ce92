"""A presolved and scaled problem, with everything that later solves of it can use again."""

from collections.abc import Callable
from functools import partial
from math import inf

from cvxpy_qpal.core.carrying import carry_forward
from cvxpy_qpal.core.monitor import Monitor, Verdict
from cvxpy_qpal.core.polish import Polisher
from cvxpy_qpal.core.problem import Point, Problem, Reduction, new_point
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.driver.finding import Finding, from_monitor
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.linalg.faces import FaceKkt
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.alm.engine import Alm
from cvxpy_qpal.solvers.cqp.engine import Cqp
from cvxpy_qpal.solvers.dqp.engine import Dqp
from cvxpy_qpal.solvers.engine import Engine
from cvxpy_qpal.solvers.ippmm.choice import interior_engine, needs_krylov, ray_system

ENGINES: dict[str, Callable[[Problem, KktMatrix, Settings, Watch], Engine]] = {
    "alm": Alm,
    "cqp": Cqp,
    "dqp": Dqp,
    "ippmm": interior_engine,
}
POLISHED = (Verdict.SOLVED, Verdict.UNDECIDED, Verdict.IMPRECISE)
POLISH_ROUNDS = 3
WARM_ROUNDS = 16
ROUNDING = 1e-12
USUAL_ITERATIONS = 12


class Workspace:
    """Runs the engines and the polisher on one scaled problem, and keeps them for the next solve.

    `front` leads from the user's problem to the one that `scaling` scales. A workspace lasts as
    long as that problem keeps its pattern and the settings stay the same.
    """

    run: Run

    def __init__(self, front: Reduction, scaling: Scaling, settings: Settings) -> None:
        self.front, self.scaling, self.settings = front, scaling, settings
        self.problem = scaling.reduced
        self.monitor = self.new_monitor()
        self.engines: dict[str, Engine] = {}
        self.outdated: dict[str, bool] = {}  # engine -> whether the matrices changed too
        self.polishes = settings.polishing and not settings.nonconvex
        self.polisher: Polisher | None = None
        self.face: FaceKkt | None = None
        self.factor_fits: bool | None = None
        self.guesses: tuple[Point, Point] | None = None
        self.linear_solver = "none"

    def new_monitor(self) -> Monitor:
        """It sharpens rays on the engines' KKT matrix."""
        self.matrix = KktMatrix(self.problem.P, self.problem.A, self.problem.At)
        return Monitor(self.front, self.scaling, partial(ray_system, self.matrix, self.settings))

    def refresh(self, matrices_changed: bool) -> None:
        """Follow new values in the presolved problem."""
        rescaled = self.scaling.refresh(matrices_changed)
        if rescaled:
            self.read_matrices()
        for algorithm in self.engines:
            self.outdated[algorithm] = rescaled or self.outdated.get(algorithm, False)

    def read_matrices(self) -> None:
        self.matrix.refresh()
        if self.face is not None:
            self.face.forget()

    def begin(self, run: Run) -> None:
        self.run = run
        self.monitor.begin(run.watch, self.settings, run.log)
        self.monitor.iterations = run.iterations
        if self.polisher is not None:
            self.polisher.succeeded = False

    def conclude(self) -> Finding:
        self.run.iterations = self.monitor.iterations
        return from_monitor(self.monitor, self.linear_solver)

    def carry(self, point: Point | None) -> Point | None:
        """A point of the user's problem as a point of the scaled one."""
        if point is None:
            return None
        if self.guesses is None:
            n, m = self.problem.n, self.problem.m
            self.guesses = new_point(n, m), new_point(n, m)
        middle, scaled = self.guesses
        carry_forward(self.front, point, middle)
        carry_forward(self.scaling, middle, scaled)
        return scaled

    def solve(self, algorithm: str, start: Point | None, budget: float = inf) -> None:
        """Run an engine until it decides, gives up, or has spent so many operations; polish."""
        engine, monitor = self.engine(algorithm), self.monitor
        if self.polishes:
            engine.offer_polisher(self.get_polisher)
        self.announce(algorithm, engine.linear_solver)
        monitor.set_budget(budget)
        engine.run(monitor, start)
        monitor.set_budget(inf)
        self.linear_solver = engine.linear_solver
        if self.polishes and not self.is_exact(engine):
            self.polish()

    def engine(self, algorithm: str) -> Engine:
        engine = self.engines.get(algorithm)
        if engine is None or (algorithm in self.outdated and engine.is_outgrown()):
            engine = self.engines[algorithm] = self.new_engine(algorithm)
            self.outdated.pop(algorithm, None)
            self.polishes = self.polishes and not engine.avoids_factor()
        elif algorithm in self.outdated:
            engine.refresh(self.outdated.pop(algorithm))
        return engine

    def new_engine(self, algorithm: str) -> Engine:
        return ENGINES[algorithm](self.problem, self.matrix, self.settings, self.run.watch)

    def announce(self, stage: str, linear_solver: str) -> None:
        self.run.ran.append(stage)
        if self.run.log is not None:
            self.run.log.begin(stage, linear_solver)

    def is_exact(self, engine: Engine) -> bool:
        """Whether the engine has ended on an exact solve of its own."""
        solved = engine.is_exact() and self.monitor.verdict == Verdict.SOLVED
        return solved and self.monitor.best.relative_error() <= ROUNDING

    def polish(self) -> None:
        """Improve on a solution, or on the best point of an engine that gave up."""
        monitor = self.monitor
        if monitor.verdict in POLISHED and monitor.best_error < inf:
            try:
                polisher = self.get_polisher()
            except MemoryError:
                return  # the engine has done without the KKT matrix's factor
            if not polisher.succeeded:
                polisher.run(monitor, monitor.best, POLISH_ROUNDS, exact=True)

    def solve_equalities(self) -> None:
        """With no inequality to decide, one linear system gives the solution."""
        self.revise_active_set(new_point(self.problem.n, self.problem.m), inf, exact=True)

    def revise_active_set(self, start: Point, budget: float, exact: bool = False) -> None:
        """Solve on the active set of `start` and its revisions, each counted as an iteration."""
        monitor, polisher, log = self.monitor, self.get_polisher(), self.run.log
        self.run.ran.append("active set")
        self.linear_solver = polisher.kkt.name
        monitor.set_budget(budget)
        rounds = min(WARM_ROUNDS, monitor.iteration_limit - monitor.iterations)
        polisher.grace = budget
        polisher.run(monitor, start, rounds, exact)
        monitor.set_budget(inf)
        monitor.iterations += polisher.rounds
        if log is not None and polisher.succeeded:
            log.begin("active set", self.linear_solver)
            log(monitor, monitor.best)

    def can_factor(self) -> bool:
        """False if the KKT matrix's factor is what a Krylov solver is there to avoid."""
        if self.factor_fits is None:
            self.factor_fits = not needs_krylov(self.matrix, self.settings, self.run.watch)
        return self.factor_fits

    def predicted_cold_work(self) -> float:
        kkt = self.get_polisher().kkt
        step = kkt.factor_cost + 3 * (kkt.solve_cost + self.problem.evaluation_cost)
        return USUAL_ITERATIONS * step

    def get_polisher(self) -> Polisher:
        if self.polisher is None:
            self.face = FaceKkt(self.matrix, self.settings.linear_solver, self.run.watch)
            self.polisher = Polisher(self.problem, self.face)
        return self.polisher


def plain_workspace(problem: Problem, settings: Settings) -> Workspace:
    """One for a problem that is scaled but not presolved."""
    return Workspace(Reduction(problem), Scaling(problem, settings.scaling), settings)
