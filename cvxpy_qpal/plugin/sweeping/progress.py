"""The progress of a sweep, told to stderr or to the user's function."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

PROGRESS_SECONDS = 2.0  # a shorter sweep is silent


class Progress:
    """Prints a line now and then, and a last one if there was any before."""

    def __init__(self, progress: bool | Callable[[int, int], object], total: int) -> None:
        self._callback = progress if callable(progress) else None
        self._prints = not callable(progress) and bool(progress)
        self._total = total
        self._start = self._printed = self._advanced = time.monotonic()

    def advance(self, done: int) -> None:
        self._advanced = time.monotonic()
        if self._callback is not None:
            self._callback(done, self._total)
        elif self._is_due() or (done == self._total and self._printed > self._start):
            left = (self._advanced - self._start) * (self._total - done) / done
            self._print(done, f"about {left:.0f} s left")

    def wait(self, done: int) -> None:
        idle = time.monotonic() - self._advanced
        if self._is_due() and idle >= PROGRESS_SECONDS:
            self._print(done, f"waiting for the executor: nothing has finished for {idle:.0f} s")

    def _is_due(self) -> bool:
        return self._prints and time.monotonic() - self._printed >= PROGRESS_SECONDS

    def _print(self, done: int, outlook: str) -> None:
        self._printed = time.monotonic()
        spent = self._printed - self._start
        line = f"sweep: {done} of {self._total} in {spent:.0f} s, {outlook}"
        print(line, file=sys.stderr, flush=True)
