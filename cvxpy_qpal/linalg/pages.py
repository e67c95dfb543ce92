"""Large pieces of memory, in huge pages, which are kept for a while after their use.

Memory that is new to the process costs about as much as ten passes over it, which is a quarter of a
large sparse solve. So the latest pieces to fall free are used again.
"""

import weakref
from collections import deque
from contextlib import suppress
from functools import cache

import numpy as np

from cvxpy_qpal.linalg.resources import memory_limit

HUGE_PAGE = 1 << 18  # doubles. NumPy asks the system for them, for an array of two or more.
MOST_SPARE = 256e6  # bytes
SPARE_SHARE = 1 / 32  # of the memory that the process may have

# A piece falls free in any thread and at any moment, so each use of this is one atomic call.
spare: deque[np.ndarray] = deque()
# The shared leases that are still in use.
shared: weakref.WeakValueDictionary[int, object] = weakref.WeakValueDictionary()


def lease_shared(size: int) -> memoryview | None:
    """A `lease` to be cut up, unless there are many: one part that is kept holds all of it."""
    if 8 * size * (len(shared) + 1) > 0.5 * most_spare():
        return None
    memory = lease(size)
    shared[id(memory.obj)] = memory.obj
    return memory


def lease(size: int) -> memoryview:
    """So many doubles, not cleared, that begin with a huge page."""
    owner = take_spare(size + -size % HUGE_PAGE + HUGE_PAGE)
    first = -(owner.__array_interface__["data"][0] // 8) % HUGE_PAGE
    piece = owner[first : first + size]
    weakref.finalize(piece, give_back, owner, most_spare()).atexit = False
    return piece.data


def take_spare(size: int) -> np.ndarray:
    with suppress(IndexError):
        for _ in range(len(spare)):
            owner = spare.pop()
            if owner.size == size:
                return owner
            spare.appendleft(owner)
    return np.empty(size)


def give_back(owner: np.ndarray, most: float) -> None:
    if owner.nbytes <= most / 4:
        spare.append(owner)
    with suppress(IndexError):
        while sum(kept.nbytes - 8 * HUGE_PAGE for kept in spare.copy()) > most:
            spare.popleft()


@cache
def most_spare() -> float:
    return min(MOST_SPARE, SPARE_SHARE * memory_limit())
