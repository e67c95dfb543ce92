"""The native interface: `solve` for one problem, `Solver` for a sequence of them."""

from math import inf
from time import perf_counter
from typing import Any

import numpy as np

from cvxpy_qpal import inputs, outcome
from cvxpy_qpal.core import intake
from cvxpy_qpal.core.convexity import is_nearly_semidefinite, is_semidefinite
from cvxpy_qpal.core.problem import new_point
from cvxpy_qpal.core.saddles import SaddleTest
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.names import ALGORITHMS
from cvxpy_qpal.pipeline import Pipeline
from cvxpy_qpal.report import Log
from cvxpy_qpal.result import Result, Status
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.structured import InverseHessian, StructuredPipeline, require_dual_method, stand_in

FORMAT = 1  # of a pickled Solver
INDEFINITE = (
    "P is not positive semidefinite. To look for a stationary point of the nonconvex problem, "
    "pass nonconvex=True."
)


class Solver:
    """Minimises x'Px/2 + q'x subject to l <= Ax <= u and lb <= x <= ub, as the data change.

    P, A and any bound may be None. Matrices may be dense or in any SciPy format, and P is given in
    full. The inputs are copied. Each solve starts from the last solution and reuses its work. One
    Solver serves one thread at a time; separate Solvers run in parallel.
    """

    def __init__(
        self,
        P: Any = None,
        q: Any = None,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        algorithm: str = "auto",
        **settings: Any,
    ) -> None:
        started = perf_counter()
        self._algorithm = algorithm
        self._given = settings
        self._settings = checked_settings(algorithm, settings)
        require_dual_method(P, algorithm, self._settings)
        self._structure = P if isinstance(P, InverseHessian) else None
        self._problem = inputs.read_problem(stand_in(P), q, A, l, u, lb, ub)
        self._pipeline: Pipeline | None = None
        self._last: Any = None
        self._known_convex = False
        self._slightly_indefinite = False
        self._saddles: SaddleTest | None = None
        self._setup_time = perf_counter() - started

    def configure(self, **settings: Any) -> None:
        """Replace all settings: those not named return to their defaults."""
        if settings != self._given:
            checked = checked_settings(self._algorithm, settings)
            require_dual_method(self._structure, self._algorithm, checked)
            self._settings, self._given = checked, settings
            if self._pipeline is not None and not self._pipeline.adopt(self._settings):
                self._pipeline = None

    def update(
        self,
        *,
        q: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        P: Any = None,
        A: Any = None,
    ) -> None:
        """Replace the data that are given, keeping their shapes. Bad input changes nothing."""
        started = perf_counter()
        n, m = self._problem.n, self._problem.m
        require_dual_method(P, self._algorithm, self._settings)
        vectors = inputs.read_vectors(n, m, q, l, u, lb, ub)
        hessian = None if P is None else inputs.read_hessian(stand_in(P), n)
        if A is not None:
            self._replace_constraints(*inputs.read_constraints(A, n, m))
        if hessian is not None:
            self._replace_hessian(hessian)
            structure = P if isinstance(P, InverseHessian) else None
            if structure is not self._structure:
                self._structure, self._pipeline = structure, None
        inputs.store_vectors(self._problem, vectors)
        self._setup_time += perf_counter() - started

    def solve(self, x0: Any = None, y0: Any = None) -> Result:
        """Solve with the present data, from x0 and y0 if either is given."""
        settings, problem = self._settings, self._problem
        start = self._start(x0, y0)
        watch = Watch(settings.time_limit or inf, settings.threads)
        log = Log(settings.verbose) if settings.verbose or settings.history else None
        if log is not None:
            log.describe("cvxpy-qpal", problem)
        self._require_convex(settings.threads)
        found = self._run(start, watch, log)
        history = tuple(log.rows) if log is not None and settings.history else None
        result = found.result(problem, watch, self._setup_time, history)
        self._setup_time = 0.0
        if log is not None:
            log.finish(result)
        return result

    def _run(self, start: Any, watch: Any, log: Log | None) -> outcome.Outcome:
        if crossed := intake.crossed_bounds(self._problem):
            return outcome.from_crossed_bounds(self._problem, crossed)
        pipeline = self._pipeline or self._new_pipeline()
        self._pipeline = self._last = None  # an exception must leave no half-done work behind
        found = pipeline.solve(start, watch, log)
        self._pipeline = pipeline
        self._last = None if found.status is Status.STALLED else found.point
        if self._slightly_indefinite and found.status is Status.OPTIMAL:
            self._saddles = self._saddles or SaddleTest(self._problem)
            if self._saddles.is_saddle(found.point, watch):
                found.status = Status.STATIONARY
        return found

    def _new_pipeline(self) -> Pipeline:
        if self._structure is None:
            return Pipeline(self._problem, self._algorithm, self._settings)
        return StructuredPipeline(self._problem, self._settings, self._structure)

    def _start(self, x0: Any, y0: Any) -> Any:
        if x0 is None and y0 is None:
            return self._last if self._settings.warm_starting else None
        problem = self._problem
        x = inputs.read_vector("x0", 0.0 if x0 is None else x0, problem.n, True)
        y = inputs.read_vector("y0", 0.0 if y0 is None else y0, problem.m, True)
        point = new_point(problem.n, problem.m)
        intake.store_guess(problem, point, x, y)
        return point

    def _require_convex(self, threads: int) -> None:
        if not (self._known_convex or self._settings.nonconvex):
            watch = Watch(self._settings.time_limit or inf, threads)
            self._slightly_indefinite = not is_semidefinite(self._problem.P, watch)
            if self._slightly_indefinite and not is_nearly_semidefinite(self._problem.P, watch):
                raise ValueError(INDEFINITE)
            self._known_convex = True

    def _replace_hessian(self, P: Any) -> None:
        old = self._problem
        if not intake.same_pattern(P, old.P):
            self._rebuild(P, old.A, old.At)
        elif intake.copy_values(P, old.P, None):
            self._note_new_values()
        else:
            return
        self._known_convex = False

    def _replace_constraints(self, A: Any, At: Any) -> None:
        old = self._problem
        new, kept, mirror = (At, old.At, old.A) if A is None else (A, old.A, old.At)
        if not intake.same_pattern(new, kept):
            self._rebuild(old.P, A, At)
        elif intake.copy_values(new, kept, mirror):
            self._note_new_values()

    def _note_new_values(self) -> None:
        self._saddles = None
        if self._pipeline is not None:
            self._pipeline.matrices_changed = True

    def _rebuild(self, P: Any, A: Any, At: Any) -> None:
        problem = intake.assemble(P, A, At)
        intake.copy_vectors(self._problem, problem)
        self._problem, self._pipeline, self._saddles = problem, None, None

    def __getstate__(self) -> dict[str, Any]:
        """The data, the settings and the last solution; the factors are made again."""
        problem, n = self._problem, self._problem.n
        lower, upper = np.array(problem.lower), np.array(problem.upper)
        data = self._structure or problem.P.to_scipy(), np.array(problem.q), problem.A.to_scipy()
        return {
            "format": FORMAT,
            "data": (*data, lower[n:], upper[n:], lower[:n], upper[:n]),
            "algorithm": self._algorithm,
            "settings": dict(vars(self._settings)),
            "last": None if self._last is None else intake.export_point(self._last)[:2],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise ValueError("this Solver was pickled by a later cvxpy-qpal: upgrade to open it")
        arguments = (*state["data"], state["algorithm"])
        Solver.__init__(self, *arguments, **state["settings"])
        if state["last"] is not None:
            self._last = self._start(*state["last"])


def checked_settings(algorithm: str, given: dict[str, Any]) -> Settings:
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


def solve(
    P: Any = None,
    q: Any = None,
    A: Any = None,
    l: Any = None,
    u: Any = None,
    lb: Any = None,
    ub: Any = None,
    algorithm: str = "auto",
    x0: Any = None,
    y0: Any = None,
    **settings: Any,
) -> Result:
    """Minimise x'Px/2 + q'x subject to l <= Ax <= u and lb <= x <= ub. See `Solver`."""
    return Solver(P, q, A, l, u, lb, ub, algorithm, **settings).solve(x0, y0)
