"""Copies of a relaxation's state along a path, so that a node's second child starts from it."""

import cython
from cython.cimports.cvxpy_qpal.integer.dual.method import DualMethod
from cython.cimports.cvxpy_qpal.integer.dual.tangents import Tangents
from cython.cimports.cvxpy_qpal.integer.snapshots import LEVELS
from cython.cimports.cvxpy_qpal.integer.stores import enlarged, loaded, stored
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.libc.stdlib import free

MOST = cython.declare(
    cython.Py_ssize_t, 8_000_000
)  # doubles in all, beyond which a store is shared


class Snapshots:
    """A store `holds` one level, plus one. A copy only saves time, so any may be overwritten."""

    store: cython.pointer[cython.p_double]
    room: cython.p_int
    holds: cython.p_int
    total: int

    def __init__(self, method: DualMethod, tangents: Tangents | None, prices: Vec) -> None:
        self.method, self.tangents, self.prices = method, tangents, prices

    def __dealloc__(self) -> None:
        for k in range(LEVELS):
            free(self.store[k])

    def save(self, level: int) -> int:
        length, k = self.method.length() + self.prices.shape[0], level % LEVELS
        length += 0 if self.tangents is None else self.tangents.values.shape[0]
        while k > 0 and length > self.room[k] and self.total + length > MOST:
            k -= 1
        if length > self.room[k]:
            room = length + length // 4
            self.store[k] = cython.cast(cython.p_double, enlarged(self.store[k], 8 * room))
            self.total, self.room[k] = self.total + room - self.room[k], room
        for other in range(k, level % LEVELS + 1):
            self.holds[other] = 0 if self.holds[other] == level + 1 else self.holds[other]
        end = stored(self.prices, self.method.save(self.store[k]))
        if self.tangents is not None:
            stored(self.tangents.values, end)
        self.holds[k] = level + 1
        return 0

    def load(self, level: int) -> None:
        for k in range(level % LEVELS, -1, -1):
            if self.holds[k] == level + 1:
                end = loaded(self.prices, self.method.load(self.store[k]))
                if self.tangents is not None:
                    self.tangents.load(end)
                return
