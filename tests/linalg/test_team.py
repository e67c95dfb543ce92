"""Factors and solves by several threads: right, and the same bits as by one."""

import signal
import threading
import time

import numpy as np
import pytest
import scipy.sparse as sp
from test_factorizations import backward_error, factored, grid, lower

from cvxpy_qpal import Status, solve
from cvxpy_qpal.linalg import team
from cvxpy_qpal.linalg.backends import refactor, solution
from cvxpy_qpal.linalg.watch import Halt, Watch


@pytest.fixture
def helpers(monkeypatch):
    """The names of the methods that have been given to a second thread."""
    names, together = [], team.together

    def note(jobs, *stop):
        names.extend("work" if j.func is team.on_one_thread else j.func.__name__ for j in jobs[1:])
        together(jobs, *stop)

    monkeypatch.setattr(team, "together", note)
    return names


def solved_by(threads, K, **options):
    factor, replaced = factored(K, watch=Watch(threads=threads), **options)
    return solution(factor, np.cos(np.arange(K.shape[0]))), replaced


def test_any_number_of_threads_gives_the_bits_of_one(helpers):
    K = grid(30, 3)
    alone, _ = solved_by(1, K)
    assert not helpers
    np.testing.assert_allclose(K @ alone, np.cos(np.arange(K.shape[0])), atol=1e-11)
    for threads in (2, 5):
        assert np.array_equal(solved_by(threads, K)[0], alone)
    assert set(helpers) == {"work", "forward", "backward"}


def test_spoilt_pivots_are_replaced_alike(helpers):
    roots = np.random.default_rng(0).normal(size=(6, 300, 4)) * 1e6
    K = sp.block_diag([root @ root.T for root in roots], format="csc")
    floor = np.full(K.shape[0], 1e-10)
    (alone, replaced), (shared, again) = (solved_by(t, K, floor=floor) for t in (1, 3))
    assert helpers and replaced == again > 0
    assert np.array_equal(alone, shared)


def test_the_caller_does_all_if_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    K = grid(18, 3)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(solved_by(3, K)[0], solved_by(1, K)[0])


def test_a_helper_s_exception_stops_the_others_and_is_raised():
    stopped = threading.Event()
    with pytest.raises(ZeroDivisionError):
        team.together([lambda: stopped.wait(30), lambda: 1 / 0], stopped.set)
    assert stopped.is_set()


@pytest.mark.parametrize("method", ["start", "join"])
def test_no_job_outlives_an_interruption_of_its_thread_s_start_or_join(monkeypatch, method):
    begun, stopped, ended = (threading.Event() for _ in range(3))
    start = threading.Thread.start

    def interrupted(thread):
        if method == "start":
            start(thread)
        begun.wait(30)
        raise KeyboardInterrupt

    def job():
        begun.set()
        stopped.wait(30)
        time.sleep(0.05)
        ended.set()

    monkeypatch.setattr(threading.Thread, method, interrupted)
    with pytest.raises(KeyboardInterrupt):
        team.together([lambda: None, job], stopped.set)
    assert stopped.is_set() and ended.is_set()


def test_a_time_limit_stops_a_team():
    watch = Watch(1e-9, 2)
    factored(grid(18, 3), watch=watch)
    assert watch.halt == Halt.OUT_OF_TIME


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_signal_leaves_a_reusable_factor(helpers):
    K = grid(18, 3)
    factor, _ = factored(K)
    arguments, watch = (lower(K).value, K.diagonal(), np.full(K.shape[0], 1e-9)), Watch(threads=2)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.1)
            while True:
                refactor(factor, *arguments, watch)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert helpers
    refactor(factor, *arguments, Watch(threads=2))
    assert backward_error(K, factor) < 1e-13


def test_a_whole_solve_does_not_depend_on_the_threads(helpers):
    P = grid(18, 3)
    q = np.random.default_rng(0).standard_normal(P.shape[0])
    one, two = (solve(P, q, lb=0.0, threads=threads) for threads in (1, 2))
    assert helpers and one.status is Status.OPTIMAL
    assert np.array_equal(one.x, two.x) and one.iterations == two.iterations
