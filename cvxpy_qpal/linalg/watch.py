"""The work done in one solve, and the reasons to break it off: time, a work budget, Ctrl-C."""

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.time import perf_counter
from cython.cimports.cvxpy_qpal.linalg.watch import Halt
from cython.cimports.libc.math import INFINITY

OPERATIONS_PER_READING = cython.declare(cython.double, 2e4)
# Polling takes the GIL, for which a solve in another thread may have to wait.
SECONDS_PER_POLL = cython.declare(cython.double, 0.1)


class Watch:
    """Counts operations, one being about a multiply-add of a sparse matrix-vector product.

    Budgets are in operations so that results do not depend on the speed of the machine.
    """

    def __init__(self, time_limit: float = float("inf"), threads: int = 1) -> None:
        self.started = perf_counter()
        self.deadline = self.started + time_limit
        self.next_poll = self.started + SECONDS_PER_POLL
        self.next_reading = 0.0
        self.work = 0.0
        self.work_limit = INFINITY
        self.halt = Halt.RUNNING
        self.threads = threads
        self.hurried = False  # an ordering was cut short, and is not worth keeping
        self.factorizations = 0
        self.krylov_iterations = 0

    def spend(self, operations: float) -> int:
        """Count work; return 1 if the caller should stop. Ctrl-C raises from here."""
        self.work += operations
        if self.work >= self.next_reading:
            self.read_clock()
        if self.work > self.work_limit and self.halt == Halt.RUNNING:
            self.halt = Halt.OUT_OF_WORK
        return self.halt != Halt.RUNNING

    def glance(self) -> int:
        """The same without counting, for work that falls to this thread by chance."""
        self.read_clock()
        return self.halt != Halt.RUNNING

    def read_clock(self) -> int:
        self.next_reading = self.work + OPERATIONS_PER_READING
        now = perf_counter()
        if now >= self.deadline:
            self.halt = Halt.OUT_OF_TIME
        if now >= self.next_poll:
            self.next_poll = now + SECONDS_PER_POLL
            with cython.gil:
                PyErr_CheckSignals()
        return 0

    def allow(self, operations: float) -> None:
        """Start a new budget of so many operations."""
        self.work_limit = self.work + operations
        if self.halt == Halt.OUT_OF_WORK:
            self.halt = Halt.RUNNING

    def elapsed(self) -> float:
        return perf_counter() - self.started

    def seconds(self) -> float:
        """The time since the start, for callers in Python."""
        return self.elapsed()


def spend(watch: Watch, operations: float) -> bool:
    """`Watch.spend`, for callers in Python."""
    return bool(cython.cast(Watch, watch, typecheck=True).spend(operations))
