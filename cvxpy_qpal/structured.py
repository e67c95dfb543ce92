"""A Hessian given through its inverse, and the short trip that such a problem makes."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import qdldl
import scipy.linalg as la
import scipy.sparse as sp

from cvxpy_qpal import inputs, outcome
from cvxpy_qpal.core.intake import carry_forward
from cvxpy_qpal.core.monitor import Monitor
from cvxpy_qpal.core.problem import Reduction, new_point
from cvxpy_qpal.core.recentring import Recentring
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.outcome import Outcome
from cvxpy_qpal.pipeline import Pipeline
from cvxpy_qpal.route import Route, Run, View
from cvxpy_qpal.settings import Settings

ROUNDING = 1e-14
NEGLIGIBLE = 1e-10
INDEFINITE_BASE = "base must be positive definite"


class Form(NamedTuple):
    """B B' + V diag(W) V', as `solvers.dqp.low_rank.LowRankProblem` takes it."""

    B: Any
    order: np.ndarray
    V: np.ndarray
    W: np.ndarray
    C: np.ndarray


class InverseHessian:
    """Stands for the P whose inverse is base + V W V'. Pass it to `solve` or `Solver` as P.

    `base` is a positive number, a positive diagonal, or a sparse positive definite matrix. V is
    n by t for a small t, and W is symmetric t by t; it may be indefinite if the sum is not.
    No n by n matrix is formed. The inputs are copied.
    """

    def __init__(self, base: Any, V: Any, W: Any) -> None:
        V, W = finite_matrix("V", V), finite_matrix("W", W)
        n, t = V.shape
        if n == 0:
            raise ValueError("V must have a row for each variable")
        if W.shape != (t, t):
            raise ValueError(f"W must have shape {(t, t)} to match V, not {W.shape}")
        if np.abs(W - W.T).max(initial=0) > inputs.ASYMMETRY * np.abs(W).max(initial=0):
            raise ValueError("W is not symmetric")
        matrix = base_matrix(base, n)
        B, order, divide = factor_base(matrix)
        V, weights = diagonalised(V, (W + W.T) / 2, matrix.diagonal().min())
        self._form = Form(B, order, V, weights, woodbury_core(V.T @ divide(V), weights))
        self._size = n

    @classmethod
    def from_lbfgs(cls, s: Any, y: Any, base: Any = None) -> InverseHessian:
        """The BFGS updates of `base` by the steps s[k] and changes of gradient y[k], oldest first.

        `base` defaults to s'y / y'y of the newest pair. The compact form is that of Byrd, Nocedal
        and Schnabel (1994).
        """
        S, Y = finite_matrix("s", s).T, finite_matrix("y", y).T
        if S.size == 0:
            raise ValueError("s and y must hold at least one pair")
        if S.shape != Y.shape:
            raise ValueError(
                f"s and y must have one shape (pairs, n), not {S.T.shape}, {Y.T.shape}"
            )
        products = S.T @ Y
        curvatures = np.diag(products)
        if not np.all(curvatures > 0):
            raise ValueError(f"pair {np.argmin(curvatures > 0)} has s'y <= 0: leave it out")
        if base is None:
            base = curvatures[-1] / (Y[:, -1] @ Y[:, -1])
        scaled = base_matrix(base, len(S)) @ Y
        inverse = la.solve_triangular(np.triu(products), np.eye(len(products)))
        corner = inverse.T @ (np.diag(curvatures) + Y.T @ scaled) @ inverse
        W = np.block([[corner, -inverse.T], [-inverse, np.zeros_like(corner)]])
        return cls(base, np.hstack([S, scaled]), W)

    @property
    def shape(self) -> tuple[int, int]:
        return self._size, self._size


def padded(hessian: InverseHessian, count: int) -> InverseHessian:
    """The same Hessian with `count` more variables, on which it is zero."""
    larger = copy.copy(hessian)
    larger._size += count
    return larger


def finite_matrix(name: str, given: Any) -> np.ndarray:
    array = inputs.real_array(name, given)
    if array.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, not shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has an entry that is not finite")
    return array


def base_matrix(base: Any, n: int) -> Any:
    if not sp.issparse(base) and np.ndim(base) < 2:
        return sp.diags_array(inputs.read_vector("base", base, n, True), format="csc")
    matrix = inputs.compressed("base", inputs.raw_matrix("base", base)).to_scipy()
    if matrix.shape != (n, n):
        raise ValueError(f"base must have shape {(n, n)}, not {matrix.shape}")
    if abs(matrix - matrix.T).max() > inputs.ASYMMETRY * abs(matrix).max():
        raise ValueError("base is not symmetric: pass the whole matrix, not one triangle")
    return sp.csc_array((matrix + matrix.T) / 2)


def factor_base(matrix: Any) -> tuple[Any, np.ndarray, Any]:
    """B with base = B B', the order of its rows that is triangular, and a solver for blocks."""
    n, diagonal = matrix.shape[0], matrix.diagonal()
    if not np.all(diagonal > 0):
        raise ValueError(INDEFINITE_BASE)
    if matrix.nnz == n:
        B = sp.diags_array(np.sqrt(diagonal), format="csc")
        return B, np.arange(n), lambda V: V / diagonal[:, None]
    try:
        ldl = qdldl.Solver(sp.csc_matrix(matrix))
    except (RuntimeError, ValueError):
        raise ValueError(INDEFINITE_BASE) from None
    L, pivots, order = ldl.factors()
    if not np.all(pivots > ROUNDING * diagonal[order]):
        raise ValueError(INDEFINITE_BASE)
    triangle = sp.csr_array((L + sp.eye_array(n)) @ sp.diags_array(np.sqrt(pivots)))

    def divide(V: np.ndarray) -> np.ndarray:
        return np.array([ldl.solve(column) for column in V.T]).reshape(-1, n).T

    return triangle[np.argsort(order)], order, divide


def diagonalised(V: np.ndarray, W: np.ndarray, base: float) -> tuple[np.ndarray, np.ndarray]:
    """V W V' by its eigenpairs, less those that are zero both to rounding and beside `base`.

    L-BFGS gives nearly dependent columns and a W of huge entries, whose effects would cancel in
    every product.
    """
    Q, R = np.linalg.qr(V)
    with np.errstate(over="ignore", invalid="ignore"):
        core = finite_matrix("V W V'", R @ W @ R.T)
    values, vectors = np.linalg.eigh(core)
    kept = np.abs(values) > min(ROUNDING * np.abs(values).max(initial=0), NEGLIGIBLE * base)
    return Q @ vectors[:, kept], values[kept]


def woodbury_core(gram: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The inverse of diag(W)^-1 + V' base^-1 V, once the whole is known to be positive definite."""
    values, vectors = np.linalg.eigh(gram)
    root = vectors * np.sqrt(np.maximum(values, 0))
    relative = np.linalg.eigvalsh(root.T @ (weights[:, None] * root))
    if not np.all(1 + relative > ROUNDING):
        raise ValueError("base + V W V' must be positive definite")
    return np.linalg.solve(np.eye(len(weights)) + weights[:, None] * gram, np.diag(weights))


def stand_in(P: Any) -> Any:
    """What the problem stores for P: an `InverseHessian` has no entries."""
    return inputs.empty_matrix(*P.shape) if isinstance(P, InverseHessian) else P


def require_dual_method(P: Any, algorithm: str, settings: Settings) -> None:
    if isinstance(P, InverseHessian):
        if algorithm not in ("auto", "dqp"):
            raise ValueError("an InverseHessian needs algorithm 'auto' or 'dqp'")
        if settings.linear_solver == "krylov":
            raise ValueError("an InverseHessian cannot be solved with linear_solver='krylov'")


class StructuredPipeline(Pipeline):
    """Takes only `StructuredRoute`s, and has no second attempt but a cold start."""

    def __init__(self, problem: Any, settings: Settings, P: InverseHessian) -> None:
        self.form = P._form
        super().__init__(with_hessian(problem, self.form), "dqp", settings)

    def first_view(self) -> View:
        return self.plain

    def new_route(self, view: View) -> Route:
        return StructuredRoute(self.problem, self.settings, view, self.form)

    def second_attempts(
        self, first: Route, warm: bool, near: bool, run: Run
    ) -> Iterator[tuple[Route, Outcome]]:
        if warm:
            route = self.new_route(self.plain)
            yield route, route.solve(None, run)

    def without_noise(self, found: Outcome, run: Run) -> Outcome:
        return found


class StructuredRoute(Route):
    """DQP alone, on scaled rows: presolve, equilibration and polishing need the entries of P."""

    def __init__(self, problem: Any, settings: Settings, view: View, form: Form) -> None:
        super().__init__(problem, "dqp", settings, view)
        self.seen: Any = view.centre or Reduction(problem)
        self.scaling: Any = Scaling(self.seen.reduced, settings.scaling, rows_only=True)
        self.scaling.reduced = with_hessian(self.scaling.reduced, form)
        self.monitor: Any = Monitor(self.seen, self.scaling)
        self.middle, self.guess = new_point(problem.n, problem.m), new_point(problem.n, problem.m)
        self.engine: Any = None

    def follow_data(self, matrices_changed: bool, warm: bool) -> bool:
        if self.view.centre is not None:
            if not warm:
                return False
            self.view.centre.refresh(matrices_changed)
        if self.engine is not None:
            self.engine.refresh(self.scaling.refresh(matrices_changed))
        return True

    def solve(self, start: Any, run: Run) -> Outcome:
        from cvxpy_qpal.solvers.dqp.engine import Dqp  # engines load on first use

        problem, monitor = self.scaling.reduced, self.monitor
        monitor.begin(run.watch, self.settings, run.log)
        monitor.iterations = run.iterations
        if self.engine is None:
            matrix = KktMatrix(problem.P, problem.A, problem.At)
            self.engine = Dqp(problem, matrix, self.settings, run.watch)
        if start is not None:
            carry_forward(self.seen, start, self.middle)
            carry_forward(self.scaling, self.middle, self.guess)
        if run.log is not None:
            run.log.begin("dqp", self.engine.linear_solver)
        self.engine.run(monitor, None if start is None else self.guess)
        run.ran.append("dqp")
        run.iterations = monitor.iterations
        return outcome.from_monitor(monitor, self.engine.linear_solver)

    def recentred(self, point: Any, reach: float, yielding: bool = False) -> View:
        return self.view._replace(centre=Recentring(self.problem, point, reach, yielding))


def with_hessian(problem: Any, form: Form) -> Any:
    from cvxpy_qpal.solvers.dqp.low_rank import LowRankProblem  # engines load on first use

    return LowRankProblem(problem, form)
