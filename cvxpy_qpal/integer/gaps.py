"""When a bound is near enough to an objective, in the search's terms and in the user's."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, inf, isfinite, sqrt

ROUNDING = 2e-15  # of the objective: a gap that no setting can ask to close
MARGIN = 0.999  # of the allowed gap, so that rounding leaves the final one within it


@dataclass
class Gaps:
    """The objective's size is its least distance from the `zeros`, so that no fee inflates it.

    If it is a `norm` times this factor, the search minimises half the square of that. If it is
    `whole`, a better one is less by 1. `noise` is the rounding error of the search's bounds.
    """

    relative: float
    absolute: float
    zeros: tuple[float, ...]
    norm: float = 0.0
    whole: bool = False
    noise: float = 0.0

    def cutoff(self, objective: float) -> float:
        """The least bound of the search with which this objective is optimal."""
        size = min(abs(objective - zero) for zero in self.zeros)
        allowed = max(MARGIN * max(self.relative * size, self.absolute), ROUNDING * abs(objective))
        cutoff = objective - allowed
        if self.whole:
            cutoff = ceil(cutoff) - 1 + 2 * self.doubt(objective)
        return self.inward(min(cutoff, objective)) - self.noise

    def closing(self, objective: float) -> float:
        """The search's bound on a node whose only assignment has this objective."""
        return self.inward(objective) if isfinite(objective) else objective

    def inward(self, objective: float) -> float:
        return 0.5 * (max(objective, 0.0) / self.norm) ** 2 if self.norm else objective

    def outward(self, bound: float) -> float:
        """A bound of the search, as one on the user's objective."""
        if self.norm:
            return self.norm * sqrt(2.0 * max(bound, 0.0))
        if self.whole and abs(bound) < inf:
            return max(float(ceil(bound - self.doubt(bound))), bound)
        return bound

    def doubt(self, value: float) -> float:
        return 1e-6 + 1e-13 * abs(value)
