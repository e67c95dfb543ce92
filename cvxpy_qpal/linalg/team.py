"""Threads that work on the supernodes of one factor together. No bit depends on their number.

Each takes the next task that is waiting. To factor, it waits for an update's source only when it
comes to that update, and a supernode takes its updates in one order, whoever computes it. To solve,
each subtree sums what it passes upward by itself.
"""

import threading
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cvxpy_qpal.linalg.blas_threads import on_one_thread
from cvxpy_qpal.linalg.schedule import Schedule, Task
from cvxpy_qpal.linalg.supernodal import Supernodes
from cvxpy_qpal.linalg.triangle import Triangle
from cvxpy_qpal.linalg.watch import Watch

FACTOR_SHARES = 16  # tasks for each thread, at the least: with fewer, one is left working alone
SOLVE_SHARES = 12  # tasks in all. More would leave more above them, for one thread to do.
PATIENCE = 0.05  # seconds of waiting between two looks at whether the work has been broken off


def together(jobs: list[Callable[[], object]], stop: Callable[[], None] = lambda: None) -> None:
    """Run the first job here, and each other in a thread of its own, or here if there is none.

    No job runs after the return. Ctrl-C can cut a thread's start or join short, hence the locks.
    """
    failures: list[BaseException] = []
    helpers: list[threading.Thread] = []
    locks = [threading.Lock() for _ in jobs]

    def guarded(k: int) -> None:
        try:
            with locks[k]:
                if not failures:
                    jobs[k]()
        except Exception as failure:
            failures.append(failure)
            stop()

    try:
        left = [jobs[k] for k in range(1, len(jobs)) if not started(partial(guarded, k), helpers)]
        for job in jobs[:1] + left:
            job()
        for helper in helpers:
            helper.join()
    except BaseException as failure:
        failures.append(failure)
        stop()
        for lock in locks:
            with lock:
                pass
        raise
    if failures:
        raise failures[0]


def started(job: Callable[[], None], helpers: list[threading.Thread]) -> bool:
    helper = threading.Thread(target=job, name="cvxpy-qpal")
    try:
        helper.start()
    except RuntimeError:  # the system allows no more
        return False
    helpers.append(helper)
    return True


class Team:
    """Holds a workspace for each thread. The threads themselves last for one call."""

    def __init__(self, triangle: Triangle, schedule: Schedule, threads: int) -> None:
        subtrees, above = schedule.divide(FACTOR_SHARES * threads, True)
        self.threads, self.tasks = threads, subtrees + above
        self.workers = [Supernodes(triangle, schedule) for _ in self.tasks[:threads]]
        self.task_of = np.empty(schedule.layout.blocks, np.intc)
        for number, task in enumerate(self.tasks):
            self.task_of[task.first : task.end] = number

    def eliminate(self, watch: Watch) -> None:
        """The calling thread alone sees the watch and Ctrl-C."""
        self.finished = [threading.Event() for _ in self.tasks]
        self.stopped = False
        waiting = iter(range(len(self.tasks)))
        own, *others = (partial(self.work, worker, waiting) for worker in self.workers)
        helping = [partial(on_one_thread, partial(job, Watch())) for job in others]
        together([partial(own, watch), *helping], self.stop)

    def stop(self) -> None:
        self.stopped = True

    def work(self, worker: Supernodes, waiting: Iterator[int], watch: Watch) -> None:
        worker.join(self.task_of, len(self.tasks))
        for number in waiting:
            _, first, end = self.tasks[number]
            if not self.stopped and worker.run(number, first, end, self.wait, watch):
                self.stop()
            self.finished[number].set()

    def wait(self, number: int) -> None:
        while not (self.stopped or self.finished[number].wait(PATIENCE)):
            pass


class Substitution:
    """Solves with the supernodes. Subtree k passes `passed[k]` to the columns `upper` above it."""

    def __init__(self, triangle: Triangle, schedule: Schedule) -> None:
        self.subtrees, self.above = schedule.divide(SOLVE_SHARES, False)
        self.triangle, self.edge = triangle, np.asarray(schedule.layout.edge)
        self.upper = np.r_[:0, *map(self.columns, self.above)]
        self.passed = np.empty((len(self.subtrees), self.upper.size))

    def columns(self, task: Task) -> slice:
        return slice(int(self.edge[task.first]), int(self.edge[task.end]))

    def solve(self, x: np.ndarray, threads: int) -> None:
        """Overwrite x with the solution of L D L'y = x, in the columns that are not thin."""
        threads = max(min(threads, len(self.subtrees)), 1)
        together([partial(self.forward, enumerate(self.subtrees), x)] * threads)
        x[self.upper] += self.passed.sum(axis=0)
        for task in self.above:
            self.triangle.forward_range(x, task.first, task.end)
        self.backward(reversed(self.above), x)
        together([partial(self.backward, iter(self.subtrees), x)] * threads)

    def forward(self, waiting: Iterator[tuple[int, Task]], x: np.ndarray) -> None:
        own = np.empty_like(x)
        for k, task in waiting:
            own[self.upper], own[self.columns(task)] = 0.0, x[self.columns(task)]
            self.triangle.forward_range(own, task.first, task.end)
            self.passed[k], x[self.columns(task)] = own[self.upper], own[self.columns(task)]

    def backward(self, waiting: Iterator[Task], x: np.ndarray) -> None:
        for task in waiting:
            self.triangle.backward_range(x, task.first, task.end)
