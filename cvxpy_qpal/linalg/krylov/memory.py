"""How much memory a factor may take."""

from cvxpy_qpal.linalg.resources import SURELY_FITS, memory_limit

MOST_BYTES = 1.5e10  # beyond this, a factor outgrows 32-bit indices


def allowance(limit: float | None) -> float:
    """The bytes that the `memory_limit` setting allows."""
    return min(limit or 0.5 * memory_limit(), MOST_BYTES)


def fits(size: float, limit: float | None) -> bool:
    return (limit is None and size <= SURELY_FITS) or size <= allowance(limit)
