"""The BLAS thread count, borrowed for one factorisation and then given back.

threadpoolctl finds the libraries, but their own functions set the counts where we know them. From
its version 3.8, the first thread to set OpenBLAS's count through it owns that count, and calls from
other threads are ignored. Whether it sets a count for the process or for one thread also depends
on its version.
"""

import os
import threading
from collections.abc import Callable
from ctypes import CDLL
from functools import cache, partial
from typing import NamedTuple, TypeVar

from threadpoolctl import LibController, ThreadpoolController

Value = TypeVar("Value")

# The wheels of NumPy and SciPy rename OpenBLAS's functions.
OPENBLAS_SETTERS = [
    f"{prefix}openblas_set_num_threads{suffix}"
    for prefix in ("", "scipy_")
    for suffix in ("", "64_", "_64")
]


class Count(NamedTuple):
    """The thread count of one library: the whole process's, or the calling thread's."""

    read: Callable[[], int]
    write: Callable[[int], object]
    per_thread: bool


def count_of(library: LibController) -> Count:
    code = library.dynlib
    if library.internal_api == "mkl" and hasattr(code, "MKL_Set_Num_Threads_Local"):
        return Count(code.MKL_Get_Max_Threads, partial(set_mkl_count, code), per_thread=True)
    if library.internal_api == "openblas":
        if library.threading_layer == "openmp" and hasattr(code, "omp_set_num_threads"):
            return Count(code.omp_get_max_threads, code.omp_set_num_threads, per_thread=True)
        for name in OPENBLAS_SETTERS:
            if hasattr(code, name):
                return Count(library.get_num_threads, getattr(code, name), per_thread=False)
    return Count(library.get_num_threads, library.set_num_threads, per_thread=False)


def set_mkl_count(mkl: CDLL, threads: int) -> None:
    """Zero makes this thread follow the process's count again, which is better if that will do."""
    mkl.MKL_Set_Num_Threads_Local(0)
    if mkl.MKL_Get_Max_Threads() != threads:
        mkl.MKL_Set_Num_Threads_Local(threads)


class Arbiter:
    """Holds a count at the least that any claim wishes, and at the user's once none is left.

    A count that is not among those `left` here is the user's, even if it came meanwhile.
    """

    def __init__(self, count: Count) -> None:
        self.count = count
        self.lock = threading.RLock()
        self.wishes: dict[Claim, int] = {}
        self.usual = count.read()
        self.left = {self.usual}

    def wish(self, claim: "Claim", threads: int) -> None:
        with self.lock:
            self.wishes[claim] = threads
            self.settle()

    def withdraw(self, claim: "Claim") -> None:
        with self.lock:
            self.wishes.pop(claim, None)
            self.settle()

    def settle(self) -> None:
        found = self.count.read()
        if found not in self.left:
            self.usual = found
        wanted = min(self.wishes.values(), default=self.usual)
        self.left = {found, wanted}  # Ctrl-C may come before or after the change
        if wanted != found:
            self.count.write(wanted)
            self.left = {self.count.read()}  # a library may grant fewer

    def forget_other_threads(self) -> None:
        """After a fork, which leaves their claims but not the threads that would end them."""
        self.lock = threading.RLock()
        if self.wishes:
            self.wishes.clear()
            self.settle()


def has_threads(library: LibController) -> bool:
    """SCS brings a BLAS without threads, whose count of one is not the user's choice."""
    layer = getattr(library, "threading_layer", None)
    return layer != "disabled" and bool(library.get_num_threads())


@cache
def blas_counts() -> list[Count]:
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [count_of(library) for library in libraries if has_threads(library)]


shared_arbiters: dict[int, Arbiter] = {}  # by place in blas_counts


def arbiter_of(place: int, count: Count) -> Arbiter:
    if count.per_thread:
        return Arbiter(count)
    return shared_arbiters.get(place) or shared_arbiters.setdefault(place, Arbiter(count))


class Claim:
    """One factorisation's say in the thread counts, from its first `use` until `release`."""

    def __init__(self) -> None:
        self.arbiters = [arbiter_of(place, count) for place, count in enumerate(blas_counts())]

    def use(self, threads: int) -> None:
        for arbiter in self.arbiters:
            arbiter.wish(self, threads)

    def usual(self) -> int:
        """The user's count, as it was last found."""
        return min((arbiter.usual for arbiter in self.arbiters), default=1)

    def release(self) -> None:
        for arbiter in self.arbiters:
            arbiter.withdraw(self)


def on_one_thread(job: Callable[[], Value]) -> Value:
    """Run a job with BLAS held to one thread."""
    claim = Claim()
    try:
        claim.use(1)
        value = job()
        claim.release()
    except BaseException:  # from `release` too, which is where a late Ctrl-C is noticed
        claim.release()
        raise
    return value


def usual_count() -> int:
    """The user's count, though claims may have lowered it."""
    claim = Claim()
    for arbiter in claim.arbiters:
        arbiter.withdraw(claim)
    return claim.usual()


def reset_after_fork() -> None:
    for arbiter in shared_arbiters.values():
        arbiter.forget_other_threads()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=reset_after_fork)
