"""The iteration table, printed or kept."""

from cvxpy_qpal.core.monitor import Monitor
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.result import Iteration, Result

HEADER = " iter  engine      objective    primal      dual       gap  factors   krylov   seconds"
ROW = "{:5}  {:6} {:14.6e} {:9.2e} {:9.2e} {:9.2e} {:8} {:8} {:9.3g}"


class Log:
    """Records each iterate for the monitor: the user's objective, and the scaled problem's errors.

    `offset` is added to the objectives that are printed.
    """

    def __init__(self, verbose: bool, offset: float) -> None:
        self.verbose, self.offset = verbose, offset
        self.algorithm = ""
        self.rows: list[Iteration] = []

    def say(self, text: str) -> None:
        if self.verbose:
            print(text, flush=True)

    def describe(self, title: str, problem: Problem) -> None:
        entries = f"{problem.P.nnz} entries in P, {problem.A.nnz} in A"
        self.say(f"{title}: {problem.n} variables, {problem.m} rows, {entries}")

    def begin(self, algorithm: str, linear_solver: str) -> None:
        self.algorithm = algorithm
        self.say(f"engine {algorithm}, linear solver {linear_solver}\n{HEADER}")

    def __call__(self, monitor: Monitor, point: Point) -> None:
        watch = monitor.watch
        errors = monitor.original_objective(point), point.primal, point.dual, point.gap
        counts = watch.factorizations, watch.krylov_iterations
        row = Iteration(monitor.iterations, self.algorithm, *errors, *counts, watch.seconds())
        self.rows.append(row)
        self.say(ROW.format(*row._replace(objective=row.objective + self.offset)))

    def finish(self, result: Result) -> None:
        self.say(
            f"{result.status.value} after {result.iterations} iterations and "
            f"{result.setup_time + result.solve_time:.3g} s: "
            f"objective {result.objective + self.offset:.9g}, "
            f"residuals {result.primal_residual:.1e} and {result.dual_residual:.1e}, "
            f"gap {result.gap:.1e}"
        )
