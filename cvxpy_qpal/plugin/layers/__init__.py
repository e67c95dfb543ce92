"""A back end for cvxpylayers, which is imported only when one is asked for."""

from __future__ import annotations

from typing import Any

from cvxpy_qpal.settings import checked_settings


def layer_solver(algorithm: str = "auto", **settings: object) -> Any:
    """A solver for one `CvxpyLayer` of cvxpylayers, in PyTorch or in JAX.

    Each item of a batch starts from the last solution at its place in the batch.

    Parameters
    ----------
    algorithm, **settings
        As in `solve`. The `solver_args` of a call of the layer are added to the settings.

    Returns
    -------
    cvxpylayers.interfaces.SolverInterface
        To be passed as `CvxpyLayer(problem, parameters, variables, solver=...)`.

    Raises
    ------
    ImportError
        If cvxpylayers 1.2 or later is not installed.
    ValueError
        For a bad setting.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> solver = cvxpy_qpal.layer_solver(warm_starting=False)  # doctest: +SKIP
    >>> layer = CvxpyLayer(problem, [target], [x], solver=solver)  # doctest: +SKIP
    """
    checked_settings(algorithm, settings)
    try:
        from cvxpy_qpal.plugin.layers.frameworks import LayerSolver
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("cvxpylayers"):
            raise
        raise ImportError('a layer needs pip install "cvxpylayers>=1.2"') from error
    return LayerSolver(algorithm, settings)
