"""What the machine offers a factorisation: memory, and the threads of its BLAS."""

import contextlib
import os
import sys
import threading
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """The most bytes that this process could hold; infinite where the system does not say."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return float(min((limit for limit in limits if limit > 0), default=float("inf")))


@cache
def blas_libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


class BlasThreads:
    """The BLAS thread count, which belongs to the whole process.

    The first factorisation to start saves the user's count, and the last to end restores it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.saved: list[int] = []

    def hold(self) -> int:
        """Go down to one thread until `release`, and return the user's count."""
        with self.lock:
            if self.holders == 0:
                self.saved = [library.get_num_threads() for library in blas_libraries()]
                self.use(1)
            self.holders += 1
            return min(self.saved, default=1)

    def use(self, threads: int) -> None:
        for library in blas_libraries():
            library.set_num_threads(threads)

    def release(self) -> None:
        with self.lock:
            self.holders -= 1
            if self.holders == 0:
                for library, threads in zip(blas_libraries(), self.saved, strict=True):
                    library.set_num_threads(threads)


blas_threads = BlasThreads()
