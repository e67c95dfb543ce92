"""Threads that work on the supernodes of one factor together, with the same bits at every run.

To factor, each takes the next task, and waits for an update's source only when it comes to that
update. A supernode takes its updates in one order, whoever computes it. To solve, each has fixed
subtrees, and sums what they pass upward in a vector of its own.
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

# Tasks for each thread, at the least. With fewer, one thread may be left working alone. A solve
# has fewer all the same, since one thread does all that lies above its subtrees.
FACTOR_SHARES, SOLVE_SHARES = 16, 4
PATIENCE = 0.05  # seconds of waiting between two looks at whether the work has been broken off


def together(jobs: list[Callable[[], object]], stop: Callable[[], None] = lambda: None) -> None:
    """Run the first job here, and each other in a thread of its own, or here if there is none."""
    failures: list[Exception] = []
    helpers: list[threading.Thread] = []

    def guarded(job: Callable[[], object]) -> None:
        try:
            job()
        except Exception as failure:
            failures.append(failure)
            stop()

    try:
        own = jobs[:1] + [job for job in jobs[1:] if not started(partial(guarded, job), helpers)]
        for job in own:
            job()
    except BaseException:
        stop()
        raise
    finally:
        for helper in helpers:
            helper.join()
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
    """Solves with the supernodes. Thread k has the subtrees `groups[k]`, and sums in `sums[k]`."""

    def __init__(self, triangle: Triangle, schedule: Schedule, threads: int) -> None:
        subtrees, self.above = schedule.divide(SOLVE_SHARES * threads, False)
        self.triangle, self.edge = triangle, np.asarray(schedule.layout.edge)
        self.groups: list[list[Task]] = [[] for _ in range(max(min(threads, len(subtrees)), 1))]
        for task in subtrees:
            min(self.groups, key=lambda group: sum(own.cost for own in group)).append(task)
        self.sums = np.empty((len(self.groups), schedule.layout.size))

    def columns(self, task: Task) -> slice:
        return slice(self.edge[task.first], self.edge[task.end])

    def solve(self, x: np.ndarray) -> None:
        """Overwrite x with the solution of L D L'y = x, in the columns that are not thin."""
        pairs = zip(self.groups, self.sums, strict=True)
        together([partial(self.forward, group, x, own) for group, own in pairs])
        for task in self.above:
            x[self.columns(task)] += self.sums[:, self.columns(task)].sum(axis=0)
            self.triangle.forward_range(x, task.first, task.end)
        self.backward(self.above[::-1], x)
        together([partial(self.backward, group, x) for group in self.groups])

    def forward(self, group: list[Task], x: np.ndarray, own: np.ndarray) -> None:
        for task in self.above:
            own[self.columns(task)] = 0.0
        for task in group:
            own[self.columns(task)] = x[self.columns(task)]
            self.triangle.forward_range(own, task.first, task.end)
            x[self.columns(task)] = own[self.columns(task)]

    def backward(self, tasks: list[Task], x: np.ndarray) -> None:
        for task in tasks:
            self.triangle.backward_range(x, task.first, task.end)
