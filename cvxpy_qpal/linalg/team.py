"""Threads that eliminate the supernodes of one factor together.

Each takes the next task, and waits for an update's source only when it comes to that update. A
supernode takes its updates in one order whoever computes it, so the bits do not depend on timing.
"""

import threading
from collections.abc import Iterator
from functools import partial

import numpy as np

from cvxpy_qpal.linalg.blas_threads import on_one_thread
from cvxpy_qpal.linalg.schedule import Schedule
from cvxpy_qpal.linalg.supernodal import Supernodes
from cvxpy_qpal.linalg.triangle import Triangle
from cvxpy_qpal.linalg.watch import Watch

PATIENCE = 0.05  # seconds of waiting between two looks at whether the work has been broken off


class Team:
    """Holds a workspace for each thread. The threads themselves last for one factorisation."""

    def __init__(self, triangle: Triangle, schedule: Schedule, threads: int) -> None:
        self.threads, self.tasks = threads, schedule.tasks(threads)
        self.workers = [Supernodes(triangle, schedule) for _ in self.tasks[:threads]]
        self.task_of = np.empty(schedule.layout.blocks, np.intc)
        for number, (first, end) in enumerate(self.tasks):
            self.task_of[first:end] = number

    def eliminate(self, watch: Watch) -> None:
        """The calling thread works too, and alone sees the watch and Ctrl-C."""
        self.finished = [threading.Event() for _ in self.tasks]
        self.stopped = False
        self.failures: list[Exception] = []
        waiting = iter(range(len(self.tasks)))
        helpers: list[threading.Thread] = []
        try:
            self.start_helpers(waiting, helpers)
            self.work(self.workers[0], waiting, watch)
        except BaseException:
            self.stopped = True
            raise
        finally:
            for helper in helpers:
                helper.join()
        if self.failures:
            raise self.failures[0]

    def start_helpers(self, waiting: Iterator[int], helpers: list[threading.Thread]) -> None:
        for worker in self.workers[1:]:
            helper = threading.Thread(target=self.help, args=(worker, waiting), name="cvxpy-qpal")
            try:
                helper.start()
            except RuntimeError:  # the system allows no more, and fewer do the same work
                return
            helpers.append(helper)

    def help(self, worker: Supernodes, waiting: Iterator[int]) -> None:
        try:
            on_one_thread(partial(self.work, worker, waiting, Watch()))
        except Exception as failure:
            self.failures.append(failure)
            self.stopped = True

    def work(self, worker: Supernodes, waiting: Iterator[int], watch: Watch) -> None:
        worker.join(self.task_of, len(self.tasks))
        for number in waiting:
            if not self.stopped and worker.run(number, *self.tasks[number], self.wait, watch):
                self.stopped = True
            self.finished[number].set()

    def wait(self, number: int) -> None:
        while not (self.stopped or self.finished[number].wait(PATIENCE)):
            pass
