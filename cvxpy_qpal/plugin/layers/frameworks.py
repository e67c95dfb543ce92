"""The `SolverInterface` of cvxpylayers, and the tensors of each framework as NumPy arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from cvxpylayers.interfaces.base import SolverInterface

from cvxpy_qpal.plugin.layers.batches import Batches, Pattern, Solutions, Values

Options = dict[str, object]


class LayerSolver(SolverInterface):
    """PyTorch's methods are written out, since the inherited ones would pass one item at a time."""

    canon_solver = "SCS"  # for the layout of the data alone: its cones are ours, in our order
    supports_quad_obj = True
    batches: Batches

    def __init__(self, algorithm: str, settings: Options) -> None:
        self.algorithm, self.settings = algorithm, settings

    def setup(self, context: Any) -> None:
        if hasattr(self, "batches"):
            raise ValueError("each layer needs a solver of its own: call layer_solver() again")
        self.batches = Batches(Pattern(context), self.algorithm, self.settings)
        context.solver_ctx = JaxContext(self.batches)

    def solve_numpy_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: Options, needs_grad: bool
    ) -> tuple[np.ndarray, np.ndarray, Solutions]:
        found = self.batches.solve(Values(*map(doubles, (P, q, A))), solver_args, needs_grad)
        return found.x, found.y, found

    def derivative_numpy_batch(self, dprimal: Any, ddual: Any, saved_state: Solutions) -> Values:
        return self.batches.backward(saved_state, doubles(dprimal), doubles(ddual))

    def solve_torch_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: Options, needs_grad: bool
    ) -> tuple[Any, Any, Solutions]:
        P, cost, A = (None if part is None else part.detach().cpu() for part in (P, q, A))
        x, y, found = self.solve_numpy_batch(P, cost, A, dims, solver_args, needs_grad)
        return q.new_tensor(x), q.new_tensor(y), found

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: Solutions) -> Any:
        dx, dy = dprimal.detach().cpu(), ddual.detach().cpu()
        parts = self.derivative_numpy_batch(dx, dy, saved_state)
        return tuple(None if part is None else dprimal.new_tensor(part) for part in parts)


def doubles(array: Any) -> Any:
    return None if array is None else np.ascontiguousarray(np.asarray(array), dtype=float)


class JaxContext:
    """The JAX layer of cvxpylayers 1.2 skips the `SolverInterface`, and calls this instead."""

    def __init__(self, batches: Batches) -> None:
        self.batches = batches

    def jax_to_data(self, P: Any, q: Any, A: Any) -> JaxData:
        return JaxData(self.batches, (P, q, A))


class JaxData:
    """One call of a JAX layer, whose values have a column for each item, or are those of one."""

    def __init__(self, batches: Batches, given: tuple[Any, Any, Any]) -> None:
        self.batches, self.like = batches, given[1]
        rows = (None if part is None else np.atleast_2d(np.asarray(part).T) for part in given)
        self.values = Values(*map(doubles, rows))

    def jax_solve(self, options: Options, needs_grad: bool = True) -> tuple[Any, Any, Solutions]:
        found = self.batches.solve(self.values, options, needs_grad)
        return self.tensor(found.x), self.tensor(found.y), found

    def jax_solve_only(self, options: Options) -> tuple[Any, Any]:
        return self.jax_solve(options, False)[:2]

    def jax_derivative(self, dprimal: Any, ddual: Any, found: Solutions) -> tuple[Any, ...]:
        parts = self.batches.backward(found, doubles(dprimal), doubles(ddual))
        own = 0 if self.like.ndim == 1 else slice(None)
        return tuple(None if part is None else self.tensor(part[own].T) for part in parts)

    def tensor(self, array: np.ndarray) -> Any:
        import jax.numpy

        return jax.numpy.asarray(array, dtype=self.like.dtype)
