"""A factorisation gives the BLAS thread count back, whatever else the process is doing."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from cvxpy_qpal.linalg import blas_threads
from cvxpy_qpal.linalg.backends import make_factor, refactor
from cvxpy_qpal.linalg.blas_threads import Claim, Count
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.symbolic import analyse
from cvxpy_qpal.linalg.watch import Watch

# threadpoolctl remembers which thread set a count, so the real library is tried in new processes.
PRELUDE = """
import threading, numpy as np, threadpoolctl, cvxpy_qpal
from concurrent.futures import ThreadPoolExecutor
from cvxpy_qpal.linalg.blas_threads import Claim
def counts():
    found = [i for i in threadpoolctl.threadpool_info() if i["user_api"] == "blas"]
    return {i["num_threads"] for i in found if i.get("threading_layer") != "disabled"}
def in_thread(job):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(job).result()
def solve(n):
    M = np.random.default_rng(n).normal(size=(n, 20))
    cvxpy_qpal.solve(M @ M.T + np.eye(n), M[:, 0], lb=-1, ub=0.1, algorithm="ippmm")
in_thread(lambda: threadpoolctl.threadpool_limits(2))
if counts() != {2} or any(arbiter.count.per_thread for arbiter in Claim().arbiters):
    raise SystemExit("no shared count")
"""


def run(code):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]
    child = subprocess.run(command, capture_output=True, text=True)
    if child.stderr.endswith("no shared count\n"):
        pytest.skip("needs a BLAS with one thread count for the process")
    assert child.returncode == 0, child.stderr


def test_the_last_thread_to_finish_restores_the_count():
    run("""
    first, second = Claim(), Claim()
    first.use(1)
    assert first.usual() == 2
    in_thread(lambda: second.use(1))
    first.release()
    assert counts() == {1}
    in_thread(second.release)
    assert counts() == {2}
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(solve, [400, 500, 450, 550]))
    assert counts() == {2}
    """)


def test_other_threads_can_set_limits_after_a_solve():
    run("""
    solve(400)
    def limited():
        with threadpoolctl.threadpool_limits(1):
            return counts()
    assert in_thread(limited) == {1} and counts() == {2}
    """)


class Library:
    """A BLAS that grants up to eight threads. Ctrl-C comes at the call numbered `fatal`."""

    def __init__(self):
        self.threads, self.calls, self.fatal = 4, 0, None

    def read(self):
        self.calls += 1
        if self.calls == self.fatal:
            raise KeyboardInterrupt
        return self.threads

    def write(self, threads):
        self.read()
        self.threads = min(threads, 8)


@pytest.fixture
def library(monkeypatch):
    library = Library()
    counts = [Count(library.read, library.write, per_thread=False)]
    monkeypatch.setattr(blas_threads, "blas_counts", lambda: counts)
    monkeypatch.setattr(blas_threads, "shared_arbiters", {})
    return library


def test_the_least_wish_holds_and_the_user_s_count_is_remembered(library):
    first, second = Claim(), Claim()
    first.use(1)
    second.use(100)
    assert library.threads == 1 and second.usual() == 4
    first.release()
    assert library.threads == 8
    second.release()
    assert library.threads == 4


def test_a_count_set_during_a_factorisation_is_kept(library):
    claim = Claim()
    claim.use(1)
    library.write(3)
    claim.release()
    assert library.threads == 3


def test_a_count_of_one_set_between_factorisations_is_kept(library):
    for threads in (4, 1, 2):
        library.write(threads)
        claim = Claim()
        claim.use(1)
        claim.release()
        assert library.threads == threads


@pytest.mark.parametrize("fatal", range(1, 8))
def test_ctrl_c_at_any_call_leaves_the_count(library, fatal):
    pattern, ones = from_scipy(np.tri(400, k=-1)), np.ones(400)
    factor = make_factor(analyse(pattern, Watch()), "auto")
    library.fatal = fatal
    with pytest.raises(KeyboardInterrupt):
        refactor(factor, pattern.value, 400 * ones, ones, Watch())
    assert library.threads == 4


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_factorisation_has_the_user_s_count():
    run("""
    import os
    in_thread(lambda: Claim().use(1))
    if os.fork() == 0:
        os._exit(counts() != {2})
    assert os.wait()[1] == 0
    """)
