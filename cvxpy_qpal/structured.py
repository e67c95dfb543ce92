"""A Hessian given through its inverse."""

from __future__ import annotations

import copy

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import ArrayLike

from cvxpy_qpal.core import intake
from cvxpy_qpal.core.intake import Matrix
from cvxpy_qpal.driver import forms
from cvxpy_qpal.driver.low_rank import LowRankForm
from cvxpy_qpal.linalg.woodbury import LowRank, factor_low_rank

FORMAT = 2  # of a pickled InverseHessian; the first had no number, and named its factors' class


class InverseHessian(forms.ImplicitHessian):
    """Stands for the P whose inverse is base + V W V'. Pass it to `solve` or `Solver` as P.

    No n by n matrix is formed. The inputs are copied. The algorithm must be "auto" or "dqp".

    Parameters
    ----------
    base : float, (n,) array_like or (n, n) matrix
        A positive number, a positive diagonal, or a sparse positive definite matrix.
    V : (n, t) array_like
        For a small t.
    W : (t, t) array_like
        Symmetric. It may be indefinite if the sum is not.

    Raises
    ------
    ValueError
        If the shapes do not match, an entry is not finite, or the sum is not positive definite.
    TypeError
        If an input does not hold real numbers.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> P = cvxpy_qpal.InverseHessian(1.0, [[1.0], [1.0]], [[2.0]])
    >>> cvxpy_qpal.solve(P, [-1.0, 0.0]).x.round(6)
    array([3., 2.])
    """

    def __init__(self, base: Matrix, V: Matrix, W: Matrix) -> None:
        V, W = finite_matrix("V", V), finite_matrix("W", W)
        n, t = V.shape
        if n == 0:
            raise ValueError("V must have a row for each variable")
        if W.shape != (t, t):
            raise ValueError(f"W must have shape {(t, t)} to match V, not {W.shape}")
        if np.abs(W - W.T).max(initial=0) > intake.ASYMMETRY * np.abs(W).max(initial=0):
            raise ValueError("W is not symmetric")
        self._form = factor_low_rank(base_matrix(base, n), V, (W + W.T) / 2)
        self._size = n

    @classmethod
    def from_lbfgs(cls, s: ArrayLike, y: ArrayLike, base: Matrix | None = None) -> InverseHessian:
        """The BFGS updates of `base` by the steps s[k] and changes of gradient y[k], oldest first.

        The compact form is that of Byrd, Nocedal and Schnabel (1994).

        Parameters
        ----------
        s, y : (pairs, n) array_like
            Each pair needs s'y > 0.
        base : float, (n,) array_like or (n, n) matrix, optional
            As in `InverseHessian`. The default is s'y / y'y of the newest pair.

        Returns
        -------
        InverseHessian

        Raises
        ------
        ValueError
            If there is no pair, the shapes differ, or a pair has s'y <= 0.

        Examples
        --------
        >>> import cvxpy_qpal
        >>> P = cvxpy_qpal.InverseHessian.from_lbfgs([[1.0, 2.0]], [[3.0, 1.0]])
        >>> cvxpy_qpal.solve(P, [-3.0, -1.0]).x.round(6)  # the secant equation, Ps = y
        array([1., 2.])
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
        """The shape of P."""
        return self._size, self._size

    def _as_form(self) -> forms.Form:
        return LowRankForm(self, self._form)

    def __getstate__(self) -> dict[str, object]:
        """The attributes, with the factors as a plain tuple."""
        return vars(self) | {"format": FORMAT, "_form": tuple(self._form)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if vars(self).pop("format", 1) > FORMAT:
            raise ValueError("this InverseHessian is from a later cvxpy-qpal: upgrade to open it")
        self._form = LowRank(*self._form)


def padded(hessian: InverseHessian, count: int) -> InverseHessian:
    """The same Hessian with `count` more variables, on which it is zero."""
    larger = copy.copy(hessian)
    larger._size += count
    return larger


def finite_matrix(name: str, given: Matrix) -> np.ndarray:
    array = intake.real_array(name, given)
    if array.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, not shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has an entry that is not finite")
    return array


def base_matrix(base: Matrix, n: int) -> sp.csc_array:
    if not isinstance(base, intake.SPARSE) and intake.real_array("base", base).ndim < 2:
        return sp.diags_array(intake.read_vector("base", base, n, True), format="csc")
    matrix = intake.compressed("base", intake.raw_matrix("base", base)).to_scipy()
    if matrix.shape != (n, n):
        raise ValueError(f"base must have shape {(n, n)}, not {matrix.shape}")
    if abs(matrix - matrix.T).max() > intake.ASYMMETRY * abs(matrix).max():
        raise ValueError("base is not symmetric: pass the whole matrix, not one triangle")
    return sp.csc_array((matrix + matrix.T) / 2)
