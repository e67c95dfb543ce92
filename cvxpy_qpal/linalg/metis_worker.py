"""The program that runs METIS for `metis.py`, in a process of its own.

Its arguments are the folder of pymetis and then the caller's `sys.path`. It writes one byte when it
is ready, and answers requests until its input ends. A request is the number of nodes, the starts of
their lists, and the lists; the answer is the order. All are 64-bit integers.

A solve waits for it to start, so it imports as little as it can, and nothing of this package.
"""

from __future__ import annotations

import os
import sys
from array import array
from collections.abc import Callable, Sequence
from types import ModuleType

Dissect = Callable[[Sequence[int], Sequence[int]], Sequence[int]]


def load_compiled_part(folder: str) -> Dissect:
    """METIS without the rest of pymetis, whose imports take several times as long as the start."""
    sys.modules["pymetis"] = package = ModuleType("pymetis")
    package.__path__ = [folder]
    try:
        from pymetis._internal import Options, edge_nd  # type: ignore[attr-defined]
    finally:
        del sys.modules["pymetis"]
    edge_nd(array("q", [0, 1, 2]), array("q", [1, 0]), None, Options())  # is it called as before?
    return lambda start, neighbour: edge_nd(start, neighbour, None, Options())[0]


def load_package() -> Dissect:
    from pymetis import CSRAdjacency, nested_dissection

    # It is annotated as returning one order, but returns the order and its inverse.
    return lambda *graph: nested_dissection(CSRAdjacency(*graph))[0]  # type: ignore[return-value]


def load(folder: str) -> Dissect:
    try:
        return load_compiled_part(folder)
    except (ImportError, TypeError):
        return load_package()


def die_with_the_caller(armed: bool) -> None:
    """While armed, Linux ends this process by SIGIO if the other end of its output is closed."""
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(sys.stdout, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(sys.stdout, fcntl.F_SETFL, os.O_ASYNC if armed else 0)


def receive(count: int) -> array[int]:
    numbers = array("q")
    numbers.fromfile(sys.stdin.buffer, count)
    return numbers


def serve(dissect: Dissect) -> None:
    """Answer until EOFError ends the process."""
    with open(sys.stdout.fileno(), "wb", closefd=False) as answers:
        answers.write(b"\0")
        while True:
            answers.flush()
            start = receive(receive(1)[0] + 1)
            neighbour = receive(start[-1])
            die_with_the_caller(True)
            order = dissect(start, neighbour)
            die_with_the_caller(False)
            answers.write(array("q", order))


if __name__ == "__main__":
    sys.path += sys.argv[2:]
    serve(load(sys.argv[1]))
