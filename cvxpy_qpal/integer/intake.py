"""The `integers` argument, and what cannot go with it."""

import numpy as np
from numpy.typing import ArrayLike

from cvxpy_qpal.driver.forms import ENTRIES, Form
from cvxpy_qpal.settings import Settings


def read_integers(given: ArrayLike | None, n: int) -> np.ndarray | None:
    """Their indices in rising order, or None if there are none."""
    if given is None:
        return None
    array = np.atleast_1d(np.asarray(sorted(given) if isinstance(given, set) else given))
    if array.ndim > 1:
        raise ValueError(f"integers must be a list of indices, not of shape {array.shape}")
    if array.dtype == bool:
        if array.size != n:
            raise ValueError(f"integers is a mask of length {array.size}, for {n} variables")
        array = np.flatnonzero(array)
    if not array.size:
        return None
    if array.dtype.kind not in "iu":
        raise TypeError(f"integers must hold indices or booleans, not {array.dtype}")
    if (outside := array[(array < 0) | (array >= n)]).size:
        raise ValueError(f"integers holds {outside[0]}, but the variables are 0 to {n - 1}")
    indices = np.unique(array)
    if array.size == n > indices.size and indices[-1] <= 1:
        raise ValueError("integers holds indices, and this looks like a mask: pass it as booleans")
    return indices


def check_with_integers(form: Form, settings: Settings) -> None:
    if settings.nonconvex:
        raise ValueError("nonconvex=True cannot be used with integers")
    if form is not ENTRIES:
        raise ValueError("an InverseHessian cannot be used with integers")
