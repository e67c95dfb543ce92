"""The native interface: `solve` for one problem, `Solver` for a sequence of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from cvxpy_qpal.cone import Cone, tabulate
from cvxpy_qpal.core import copying, intake
from cvxpy_qpal.core.cone_intake import RawCones, restacked, with_cones
from cvxpy_qpal.core.intake import Matrix
from cvxpy_qpal.core.problem import Point
from cvxpy_qpal.derivatives import native
from cvxpy_qpal.derivatives.sensitivity import Sensitivity
from cvxpy_qpal.derivatives.system import System
from cvxpy_qpal.driver.curvature import Curvature
from cvxpy_qpal.driver.finding import Finding, from_crossed_bounds
from cvxpy_qpal.driver.forms import Form, Hessian, split_hessian
from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.driver.pipeline import Pipeline
from cvxpy_qpal.driver.stored import Stored, arguments_of, data_of
from cvxpy_qpal.integer.intake import check_with_integers, read_integers
from cvxpy_qpal.integer.pipeline import IntegerPipeline
from cvxpy_qpal.linalg.csc import Csc
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.result import Derivative, Gradients, Result, Status
from cvxpy_qpal.settings import Settings, checked_settings


class Solver:
    """Solves the problem of `solve` again and again, as its data change.

    Each solve starts from the last solution and reuses its work. One Solver serves one thread at a
    time; separate Solvers run in parallel. A Solver can be pickled.

    Parameters
    ----------
    P, q, A, l, u, lb, ub, algorithm, G, h, cones, integers, **settings
        As in `solve`. The inputs are copied.

    Raises
    ------
    ValueError
        For a wrong shape, a NaN, an asymmetric P, cones whose sizes do not add up to the rows of
        G, an integer that is no variable, or a setting out of its range.
    TypeError
        If an input does not hold real numbers.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> solver = cvxpy_qpal.Solver([[2.0]], [-6.0], ub=1.0)
    >>> solver.solve().x
    array([1.])
    >>> solver.update(ub=2.0)
    >>> solver.solve().x
    array([2.])
    """

    def __init__(
        self,
        P: Hessian | None = None,
        q: ArrayLike | None = None,
        A: Matrix | None = None,
        l: ArrayLike | None = None,
        u: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        algorithm: str = "auto",
        *,
        G: Matrix | None = None,
        h: ArrayLike | None = None,
        cones: Iterable[Cone] | RawCones | None = None,
        integers: ArrayLike | None = None,
        **settings: object,
    ) -> None:
        started = perf_counter()
        self._algorithm = algorithm
        self._given = settings
        self._settings = checked_settings(algorithm, settings)
        self._form, entries = split_hessian(P)
        self._cones = tabulate(cones)
        self._form.check(algorithm, self._settings, self._cones)
        if G is not None and entries is None and q is None and A is None:
            q = np.zeros(intake.raw_matrix("G", G).shape[1])
        self._problem = with_cones(
            intake.read_problem(entries, q, A, l, u, lb, ub), G, h, self._cones
        )
        self._integers = read_integers(integers, self._problem.n)
        if self._integers is not None:
            self._check(self._form, self._settings)
        self._pipeline: Pipeline | None = None
        self._last: Point | None = None
        self._found: Finding | None = None  # for the present data
        self._sensitivity: Sensitivity | None = None
        self._linearised: System | None = None  # for the present matrices
        self._curvature = Curvature()
        self._offset = 0.0
        self._prepares = True
        self._setup_time = perf_counter() - started

    def configure(self, **settings: object) -> None:
        """Replace all settings: those not named return to their defaults.

        Parameters
        ----------
        **settings
            As in `solve`.

        Raises
        ------
        ValueError
            For a setting that is unknown or out of its range. Nothing has changed then.
        """
        if settings != self._given:
            checked = checked_settings(self._algorithm, settings)
            self._check(self._form, checked)
            self._settings, self._given = checked, settings
            if self._pipeline is not None and not self._pipeline.adopt(self._settings):
                self._pipeline = None

    def update(
        self,
        *,
        q: ArrayLike | None = None,
        l: ArrayLike | None = None,
        u: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        P: Hessian | None = None,
        A: Matrix | None = None,
        G: Matrix | None = None,
        h: ArrayLike | None = None,
    ) -> None:
        """Replace the data that are given.

        Parameters
        ----------
        q, l, u, lb, ub, P, A, G, h : optional
            As in `solve`, and of the shapes that they had. A new sparsity pattern costs a new
            analysis, so keep zeros stored.

        Raises
        ------
        ValueError, TypeError
            As in `Solver`. Nothing has changed then.
        """
        started = perf_counter()
        n, m = self._problem.n, self._problem.boxes - self._problem.n
        form, entries = split_hessian(P)
        self._check(form, self._settings)
        vectors = intake.read_vectors(n, m, q, l, u, lb, ub)
        hessian = None if entries is None else intake.read_hessian(entries, n)
        if self._cones is not None:
            self._update_with_cones(A, G, h)
        elif G is not None or h is not None:
            raise ValueError("this Solver has no cones, so no G or h to update")
        elif A is not None:
            self._replace_constraints(*intake.read_constraints(A, n, m))
        if hessian is not None:
            self._replace_hessian(hessian)
            if form != self._form:
                self._form, self._pipeline = form, None
        intake.store_vectors(self._problem, vectors)
        self._found = self._sensitivity = None
        self._setup_time += perf_counter() - started

    def solve(
        self,
        x0: ArrayLike | None = None,
        y0: ArrayLike | None = None,
        *,
        y0_cones: ArrayLike | None = None,
    ) -> Result:
        """Solve with the present data.

        Parameters
        ----------
        x0, y0, y0_cones : array_like, optional
            A guess at x and at the multipliers. Without one, the last solution serves.

        Returns
        -------
        Result

        Raises
        ------
        ValueError
            If the guess is malformed, P is indefinite without `nonconvex=True`, or the engine that
            was named cannot take the cones.
        MemoryError
            If a factor would not fit in memory.
        """
        settings, problem = self._settings, self._problem
        start = self._start(x0, y0, y0_cones)
        watch = Watch(settings.time_limit or inf, settings.threads)
        log = None
        if settings.verbose or settings.history:
            log = Log(settings.verbose, self._offset)
            log.describe("cvxpy-qpal", problem)
        self._curvature.require_convex(problem, settings)
        self._found = self._sensitivity = None
        found = self._found = self._run(start, watch, log)
        history = tuple(log.rows) if log is not None and settings.history else None
        result = found.result(problem, watch, self._setup_time, history)
        self._setup_time = 0.0
        if log is not None:
            log.finish(result)
        return result

    def backward(
        self,
        dx: ArrayLike | None = None,
        *,
        dy: ArrayLike | None = None,
        dz: ArrayLike | None = None,
        dy_cones: ArrayLike | None = None,
    ) -> Gradients:
        """The gradient in the data of a function of the last solution.

        Parameters
        ----------
        dx, dy, dz, dy_cones : array_like, optional
            Its gradient in x and in the multipliers. None is zero.

        Returns
        -------
        Gradients

        Raises
        ------
        ValueError
            If the present data have had no optimal solve, the problem has integers or an
            InverseHessian, or an input is malformed.
        """
        return native.gradients(sensitivity_of(self), self._problem, dx, dy, dz, dy_cones)

    def derivative(
        self,
        *,
        q: ArrayLike | None = None,
        l: ArrayLike | None = None,
        u: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        P: Matrix | None = None,
        A: Matrix | None = None,
        G: Matrix | None = None,
        h: ArrayLike | None = None,
    ) -> Derivative:
        """The change of the last solution under a small change of the data.

        Parameters
        ----------
        q, l, u, lb, ub, P, A, G, h : optional
            The change of each, in its shape and with any sparsity pattern. None is zero. That of P
            is symmetric. To move an equality, give both of its sides.

        Returns
        -------
        Derivative

        Raises
        ------
        ValueError
            As in `backward`.
        """
        vectors = q, l, u, lb, ub, h
        return native.derivative(sensitivity_of(self), self._problem, (P, A, G), vectors)

    def _run(self, start: Point | None, watch: Watch, log: Log | None) -> Finding:
        if crossed := copying.crossed_bounds(self._problem):
            found = from_crossed_bounds(self._problem, crossed)
            return found if self._integers is None else replace(found, bound=inf, nodes=0)
        pipeline = self._pipeline or self._new_pipeline()
        pipeline.offset = self._offset
        self._pipeline = self._last = None  # an exception must leave no half-done work behind
        found = pipeline.solve(start, watch, log)
        self._pipeline = None if watch.hurried else pipeline
        self._last = None if found.status is Status.STALLED else found.point
        self._curvature.demote(self._problem, found, watch)
        if start is None and self._prepares and found.status is Status.OPTIMAL:
            pipeline.prepare_resolves()
        return found

    def _check(self, form: Form, settings: Settings) -> None:
        form.check(self._algorithm, settings, self._cones)
        if self._integers is not None:
            check_with_integers(form, settings)

    def _new_pipeline(self) -> Pipeline:
        if self._integers is None:
            return self._form.new_pipeline(self._problem, self._algorithm, self._settings)
        return IntegerPipeline(self._problem, self._settings, self._integers)

    def _start(
        self, x0: ArrayLike | None, y0: ArrayLike | None, y0_cones: ArrayLike | None
    ) -> Point | None:
        if x0 is None and y0 is None and y0_cones is None:
            return self._last if self._settings.warm_starting else None
        return intake.read_guess(self._problem, x0, y0, y0_cones)

    def _update_with_cones(self, A: Matrix | None, G: Matrix | None, h: ArrayLike | None) -> None:
        rows = self._problem.cones.rows
        constants = None if h is None else intake.read_vector("h", h, rows, True)
        if A is not None or G is not None:
            self._replace_constraints(restacked(self._problem, A, G), True)
        if constants is not None:
            copying.store_constants(self._problem, constants)

    def _replace_hessian(self, P: Csc) -> None:
        old = self._problem
        if not copying.same_pattern(P, old.P):
            self._rebuild(P, old.A, False)
        elif copying.copy_values(P, old.P, None):
            self._note_new_values()
        else:
            return
        self._curvature.forget(hessian_changed=True)

    def _replace_constraints(self, matrix: Csc, transposed: bool) -> None:
        old = self._problem
        kept, mirror = (old.At, old.A) if transposed else (old.A, old.At)
        if not copying.same_pattern(matrix, kept):
            self._rebuild(old.P, matrix, transposed)
        elif copying.copy_values(matrix, kept, mirror):
            self._note_new_values()
        else:
            return
        self._curvature.forget(hessian_changed=False)

    def _note_new_values(self) -> None:
        self._linearised = None
        if self._pipeline is not None:
            self._pipeline.matrices_changed = True

    def _rebuild(self, P: Csc, matrix: Csc, transposed: bool) -> None:
        problem = copying.assemble(P, matrix, transposed)
        copying.copy_vectors(self._problem, problem)
        self._problem, self._pipeline, self._linearised = problem, None, None

    def __getstate__(self) -> Stored:
        """The data, the settings and the last solution; the factors are made again."""
        state: Stored = {
            "format": 1 if self._cones is None else 2,
            "data": data_of(self._problem, self._form),
            "algorithm": self._algorithm,
            "settings": dict(vars(self._settings)),
            "last": None if self._last is None else copying.export_point(self._last)[:2],
        }
        if self._cones is not None:
            state["cones"] = tuple(self._cones)
        if self._integers is not None:
            state["format"], state["integers"] = 3, self._integers
        return state

    def __setstate__(self, state: Stored) -> None:
        (P, q, A, l, u, lb, ub), (G, h, cones) = arguments_of(state)
        algorithm, whole, given = state["algorithm"], state.get("integers"), state["settings"]
        Solver.__init__(
            self, P, q, A, l, u, lb, ub, algorithm, G=G, h=h, cones=cones, integers=whole, **given
        )
        if state["last"] is not None:
            (x, y), m = state["last"], len(u)
            self._last = self._start(x, y[:m], y[m:])


def sensitivity_of(solver: Solver) -> Sensitivity:
    """That of the last solution, which is made when it is first asked for."""
    if solver._sensitivity is None:
        point = native.require_solution(solver._found, solver._form).solution()
        made = Sensitivity(solver._problem, point, solver._settings, solver._linearised)
        solver._sensitivity, solver._linearised = made, made.system
    return solver._sensitivity


def set_offset(solver: Solver, offset: float) -> None:
    """Tell the log, and the relative gap of a search, the constant term of a model's objective."""
    solver._offset = offset


def unprepared(solver: Solver) -> Solver:
    """Have a solve do nothing for the sake of the next, since there may be none."""
    solver._prepares = False
    return solver


def has_cones(solver: Solver, cones: RawCones | None) -> bool:
    """Whether these are the Solver's cones, which no update can change."""
    own = solver._cones
    if own is cones or own is None or cones is None:
        return own is cones
    return all(map(np.array_equal, own, cones))


def has_integers(solver: Solver, integers: np.ndarray | None) -> bool:
    """The same for the indices of its integers, in rising order."""
    own = solver._integers
    return own is integers if own is None or integers is None else np.array_equal(own, integers)


def ended_at(solver: Solver, values: np.ndarray) -> bool:
    """Whether the next solve starts from these values of x in any case. A NaN matches anything."""
    last, known = solver._start(None, None, None), ~np.isnan(values)
    return last is not None and np.allclose(np.asarray(last.x)[known], values[known], 1e-9, 1e-12)


def solve(
    P: Hessian | None = None,
    q: ArrayLike | None = None,
    A: Matrix | None = None,
    l: ArrayLike | None = None,
    u: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    algorithm: str = "auto",
    x0: ArrayLike | None = None,
    y0: ArrayLike | None = None,
    *,
    G: Matrix | None = None,
    h: ArrayLike | None = None,
    cones: Iterable[Cone] | None = None,
    y0_cones: ArrayLike | None = None,
    integers: ArrayLike | None = None,
    **settings: object,
) -> Result:
    """Minimise x'Px/2 + q'x subject to l <= Ax <= u, lb <= x <= ub, and h - Gx in the cones.

    Parameters
    ----------
    P : (n, n) array_like, sparse matrix or InverseHessian, optional
        Symmetric positive semidefinite, and given in full. None makes a linear program.
    q : (n,) array_like, optional
    A : (m, n) array_like or sparse matrix, optional
    l, u : (m,) array_like or float, optional
        Bounds on Ax. Equal bounds make an equality. None, or 1e20 and beyond, is no bound.
    lb, ub : (n,) array_like or float, optional
        Bounds on x, likewise.
    algorithm : {"auto", "ippmm", "cqp", "alm", "dqp"}
        The engine. "auto" chooses one, and lets another take over if it stalls. Cones need "auto"
        or "ippmm", unless they only disguise a QP.
    x0, y0, y0_cones : array_like, optional
        A guess at x, at the rows' multipliers and at the cones'.
    G : (k, n) array_like or sparse matrix, optional
    h : (k,) array_like or float, optional
        Zero by default.
    cones : list of Cone, optional
        In the order of the rows of G. Their sizes add up to k.
    integers : array_like, optional
        The indices of the variables that must be whole, or a mask of n booleans. Give a binary
        variable the bounds 0 and 1. `x0`, rounded, is then tried as the first incumbent.
    **settings
        Such as `eps_abs` and `eps_rel` (1e-8), `max_iter`, `time_limit`, `verbose` and `history`.
        docs/settings.md lists them all.

    Returns
    -------
    Result
        Look at its `status` first: a problem with no solution raises no error.

    Raises
    ------
    ValueError
        For a wrong shape, a NaN, an asymmetric or indefinite P, a bad setting, or cones that the
        named engine cannot take.
    TypeError
        If an input does not hold real numbers.
    MemoryError
        If a factor would not fit in memory.

    See Also
    --------
    Solver : For a sequence of problems.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> result = cvxpy_qpal.solve([[2, 1], [1, 2]], [-3, -3], A=[[1, 1]], u=1, lb=0)
    >>> result.status.value, result.x.round(6), result.y.round(6)
    ('optimal', array([0.5, 0.5]), array([1.5]))
    """
    solver = Solver(
        P, q, A, l, u, lb, ub, algorithm, G=G, h=h, cones=cones, integers=integers, **settings
    )
    return unprepared(solver).solve(x0, y0, y0_cones=y0_cones)
