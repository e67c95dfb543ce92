"""METIS, kept in worker processes.

While it runs, METIS takes over SIGTERM and SIGABRT for the whole process, with a handler that jumps
into the calling thread's stack. It also reseeds C's `rand`, and pymetis holds the GIL. No mask or
lock in this process can make that safe for threads that are not ours.
"""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

PROGRAM = Path(__file__).with_name("metis_worker.py")
MOST_IDLE = 4  # threads seldom need more workers at one moment
# A worker may keep the memory of a graph with more entries, beside which a new start costs little.
LARGE_GRAPH = 1_000_000


class MetisError(Exception):
    """METIS could not be started, or ended without an answer."""


class Worker:
    """A running `metis_worker.py`, used by one thread at a time."""

    def __init__(self) -> None:
        self.process = start_process()
        self.requests = cast(BinaryIO, self.process.stdin)
        self.answers = cast(BinaryIO, self.process.stdout)
        self.ready = False

    def dissect(self, start: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
        self.ready = self.ready or bool(self.receive(1))
        size = start.size - 1
        self.send(np.concatenate([[size], start, neighbour], dtype=np.int64).data.cast("B"))
        order = np.frombuffer(self.receive(8 * size), np.int64)
        if not np.array_equal(np.sort(order), np.arange(size)):
            raise MetisError("its answer is not an order")
        return order

    def send(self, data: memoryview) -> None:
        with contextlib.suppress(BrokenPipeError):  # `receive` will say why
            while data:
                data = data[self.requests.write(data) :]

    def receive(self, count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            if not (piece := self.answers.read(count - len(data))):
                raise MetisError(f"its process ended with status {self.process.wait()}")
            data += piece
        return data

    def close(self) -> None:
        """In a forked child this only closes the pipes: Popen signals none but its own children."""
        self.process.kill()
        self.requests.close()
        self.answers.close()
        self.process.wait()


idle: list[Worker] = []


def dissect(start: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
    """METIS's order for the graph in which node i is joined to neighbour[start[i]:start[i + 1]]."""
    worker = take_idle() or Worker()
    try:
        order = worker.dissect(start, neighbour)
    except BaseException:  # Ctrl-C too, or what a signal handler raises
        worker.close()
        raise
    if neighbour.size < LARGE_GRAPH and len(idle) < MOST_IDLE:
        idle.append(worker)
    else:
        worker.close()
    return order


def take_idle() -> Worker | None:
    with contextlib.suppress(IndexError):
        while (worker := idle.pop()).process.poll() is not None:
            worker.close()
        return worker
    return None


def close_idle() -> None:
    while worker := take_idle():
        worker.close()


def start_process() -> subprocess.Popen[bytes]:
    """The options leave out `site`, which is slow, and keep this folder off the path."""
    command = [interpreter(), "-S", "-P", PROGRAM, pymetis_folder(), *sys.path]
    try:
        with job_signals_blocked():
            return subprocess.Popen(
                [str(part) for part in command],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
    except OSError as error:
        raise MetisError(f"its process could not start: {error}") from error


@contextlib.contextmanager
def job_signals_blocked() -> Iterator[None]:
    """Terminals and schedulers signal every process of a job, and the caller may carry on.

    A process started in this context inherits the mask, and so leaves those signals to the caller.
    """
    if sys.platform == "win32":
        yield
        return
    blocked = signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def interpreter() -> Path:
    """In a frozen or an embedding program, `sys.executable` would start that program again."""
    installed = Path(sys.base_exec_prefix, "bin", "python{}.{}".format(*sys.version_info))
    for path in () if getattr(sys, "frozen", False) else (Path(sys.executable or ""), installed):
        if path.name.lower().startswith("python") and path.is_file():
            return path
    raise MetisError("there is no Python interpreter to run it")


def pymetis_folder() -> Path:
    spec = find_spec("pymetis")
    if spec is None or spec.origin is None:
        raise MetisError("pymetis is not installed")
    return Path(spec.origin).parent


atexit.register(close_idle)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=close_idle)
