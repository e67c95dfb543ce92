"""METIS gives its usual order, leaves the process's signals alone, and may fail."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymetis
import pytest
import scipy.sparse as sp

from cvxpy_qpal.linalg import metis, metis_worker
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.symbolic import analyse
from cvxpy_qpal.linalg.watch import Watch

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and fork")


def cube(side):
    """The adjacency matrix of a three-dimensional grid."""
    line = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    return sp.kronsum(sp.kronsum(line, line), line, format="csr")


def lists(side):
    graph = cube(side)
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64)


def reference(side):
    return list(pymetis.nested_dissection(pymetis.CSRAdjacency(*lists(side)))[0])


def dissected(side):
    return list(metis.dissect(*lists(side)))


@pytest.fixture(autouse=True)
def no_idle_workers():
    metis.close_idle()


def test_the_order_is_that_of_pymetis_from_any_thread():
    sides = [5, 12, 9, 12, 7, 5]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(dissected, sides)) == [reference(side) for side in sides]


def test_the_public_function_of_pymetis_stands_in_for_its_compiled_part(monkeypatch):
    def changed(folder):
        raise TypeError

    monkeypatch.setattr(metis_worker, "load_compiled_part", changed)
    assert list(metis_worker.load("")(*lists(6))) == reference(6)


def test_a_worker_is_used_again_unless_it_has_died_or_held_a_large_graph(monkeypatch):
    dissected(4)
    (worker,) = metis.idle
    dissected(5)
    assert metis.idle == [worker]
    worker.process.kill()
    worker.process.wait()
    monkeypatch.setattr(metis, "LARGE_GRAPH", 10)
    assert dissected(5) == reference(5) and not metis.idle


def test_ctrl_c_ends_the_worker(monkeypatch):
    def interrupted(count):
        raise KeyboardInterrupt

    dissected(4)
    (worker,) = metis.idle
    monkeypatch.setattr(worker, "receive", interrupted)
    with pytest.raises(KeyboardInterrupt):
        dissected(5)
    assert worker.process.poll() is not None and dissected(6) == reference(6)


def require_minimum_degree():
    with pytest.warns(RuntimeWarning, match="METIS failed"):
        assert analyse(from_scipy(sp.tril(cube(26))), Watch()).ordering == "amd"


@pytest.mark.parametrize(
    "program",
    [
        "raise ImportError",
        "import os; os.write(1, b'0'); os.read(0, 8); os._exit(1)",
        "import os; os.write(1, b'0'); os.close(0); os.write(1, bytes(8 * 26**3))",
    ],
    ids=["at the start", "midway", "with a wrong answer"],
)
def test_a_failure_leaves_the_minimum_degree_order(monkeypatch, tmp_path, program):
    monkeypatch.setattr(metis, "PROGRAM", tmp_path / "worker.py")
    metis.PROGRAM.write_text(program)
    require_minimum_degree()


def test_a_frozen_program_is_not_started_again(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    require_minimum_degree()


# Like a scheduler, this signals the whole process group, once METIS has been given its graph.
SIGNALLED = """
import os, signal, threading, scipy.sparse as sp
from cvxpy_qpal.linalg import csc, metis, symbolic, watch
def send(worker, data, send=metis.Worker.send):
    send(worker, data)
    os.killpg(os.getpid(), signal.SIGTERM)
metis.Worker.send = send
def analyse():
    line = sp.diags_array([1.0], offsets=[-1], shape=(26, 26))
    pattern = csc.from_scipy(sp.kronsum(sp.kronsum(line, line), line, format="csc"))
    print(symbolic.analyse(pattern, watch.Watch()).ordering)
"""
CALLS = {
    "main thread": "analyse()",
    "other thread": "thread = threading.Thread(target=analyse); thread.start(); thread.join()",
}


def run_signalled(*lines):
    command = [sys.executable, "-c", SIGNALLED + "\n".join(lines)]
    return subprocess.run(command, capture_output=True, text=True, start_new_session=True)


@posix
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_sigterm_reaches_the_user_s_handler_and_the_work_goes_on(call):
    child = run_signalled("signal.signal(signal.SIGTERM, lambda *_: os.write(2, b'seen'))", call)
    assert (child.returncode, child.stdout) == (0, "metis\n") and "seen" in child.stderr


@posix
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_sigterm_ends_the_process_by_default(call):
    assert run_signalled(call).returncode == -signal.SIGTERM


@posix
def test_the_caller_s_signal_mask_is_restored():
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    dissected(4)
    assert signal.pthread_sigmask(signal.SIG_BLOCK, ()) == before


@posix
def test_a_worker_ends_when_its_caller_is_gone():
    dissected(4)
    worker = metis.idle.pop()
    worker.requests.close()
    worker.process.wait()
    worker.close()


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_leaves_its_parent_s_worker_alone():
    dissected(4)
    (worker,) = metis.idle
    if (child := os.fork()) == 0:
        os._exit(len(metis.idle))
    assert os.waitpid(child, 0)[1] == 0
    assert dissected(5) == reference(5) and metis.idle == [worker]
