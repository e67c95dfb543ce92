"""Room for CVXPY to recurse as deeply in a sweep, or on a worker, as where the user called us."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

SPARE_FRAMES = 200  # for the calls of the sweep and of its executor, which number a few dozen

_lock = threading.Lock()
_limits: list[int] = []  # the process's own, then one for each caller that needs room now


@contextmanager
def room_for(limit: int) -> Iterator[None]:
    """Raise the recursion limit above `limit`. All threads share it, so the last out resets it."""
    with _lock:
        if not _limits:
            _limits.append(sys.getrecursionlimit())
        _limits.append(limit + SPARE_FRAMES)
        sys.setrecursionlimit(max(_limits))
    try:
        yield
    finally:
        with _lock:
            del _limits[_limits.index(limit + SPARE_FRAMES, 1)]
            sys.setrecursionlimit(max(_limits))
            if len(_limits) == 1:
                _limits.clear()
