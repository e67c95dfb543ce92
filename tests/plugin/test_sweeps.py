"""Sweeps give the closed-form answers in order, wherever they run and whatever fails."""

import doctest
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.lin_ops.lin_utils import ID_COUNTER
from models import every_name

from cvxpy_qpal.plugin import sweep, sweeps
from cvxpy_qpal.plugin.sweeping import executors
from cvxpy_qpal.plugin.sweeping.progress import Progress
from cvxpy_qpal.plugin.sweeping.snapshot import Snapshot

TARGETS = np.random.default_rng(0).standard_normal((12, 3))


class Clip:
    """The nearest point to a target in the box from 0 to a cap."""

    def __init__(self, dpp=True):
        self.x, self.target = cp.Variable(3, nonneg=True), cp.Parameter(3, name="target")
        self.cap = cp.Parameter(name="cap", value=1.0)
        self.limit = self.x <= (self.cap if dpp else self.cap * self.cap)
        self.problem = cp.Problem(cp.Minimize(cp.sum_squares(self.x - self.target)), [self.limit])

    def check(self, outcome, target, cap=1.0):
        x = np.clip(target, 0, cap)
        assert outcome.status == "optimal" and outcome.error is None
        assert outcome.value == pytest.approx(np.sum((x - target) ** 2), abs=1e-6)
        np.testing.assert_allclose(outcome[self.x], x, atol=1e-5)
        np.testing.assert_allclose(outcome[self.limit], 2 * np.maximum(target - cap, 0), atol=1e-5)

    def run(self, **options):
        outcomes = sweep(self.problem, ({self.target: t} for t in TARGETS), **options)
        for outcome, target in zip(outcomes, TARGETS, strict=True):
            self.check(outcome, target)


@every_name
def test_in_order_and_the_problem_is_untouched(name):
    clip = Clip()
    clip.run(solver=name)
    assert clip.problem.status is clip.x.value is clip.target.value is None


@pytest.mark.parametrize("chunk_size", [None, 1, 5, 100])
def test_threads(chunk_size):
    with ThreadPoolExecutor(2) as pool:
        Clip().run(executor=pool, chunk_size=chunk_size)


@pytest.mark.filterwarnings("ignore:.*not DPP")
def test_new_processes_whose_ids_start_again():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        Clip().run(executor=pool)
        Clip(dpp=False).run(executor=pool)  # compiled in the worker, which makes new ids there


def test_a_worker_does_not_reuse_the_ids_of_the_problem():
    clip = Clip()
    snapshot = Snapshot.of(clip.problem)
    ID_COUNTER.count = clip.x.id  # as in another process
    snapshot.load()
    assert cp.Variable().id > clip.limit.id


def test_names_defaults_and_a_reused_array():
    def items():
        reused = np.empty(3)
        for place, reused[:] in enumerate(TARGETS):
            yield {"target": reused} | ({"cap": 0.25} if place % 2 else {})

    clip = Clip()
    for place, outcome in enumerate(sweep(clip.problem, items())):
        clip.check(outcome, TARGETS[place], 0.25 if place % 2 else 1.0)


def test_failed_items_lose_no_others():
    clip, good = Clip(), {"target": TARGETS[0]}
    items = [{"target": np.zeros(7)}, good, {}, {"target": lambda: 0}, good | {"cap": -1.0}, good]
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="3 of 6 items failed"):
        outcomes = sweep(clip.problem, items, executor=pool, chunk_size=6)
    statuses = [outcome.status for outcome in outcomes]
    assert statuses == ["error", "optimal", "error", "error", "infeasible", "optimal"]
    assert "dimensions" in outcomes[0].error and "does not have a value" in outcomes[2].error
    assert outcomes[0][clip.x] is outcomes[4][clip.x] is None
    clip.check(outcomes[5], TARGETS[0])


class Breaking(ThreadPoolExecutor):
    """Runs its first chunk, loses its second, and refuses the rest."""

    calls = 0

    def submit(self, *args):
        self.calls += 1
        if self.calls == 1:
            return super().submit(*args)
        if self.calls > 2:
            raise BrokenExecutor("no workers")
        lost = Future()
        lost.set_exception(BrokenExecutor("worker lost"))
        return lost


def test_a_lost_worker_costs_only_its_chunks():
    clip = Clip()
    with Breaking() as pool, pytest.warns(UserWarning, match="8 of 12 .* worker lost"):
        outcomes = sweep(
            clip.problem, [{"target": t} for t in TARGETS], executor=pool, chunk_size=4
        )
    assert [outcome.status for outcome in outcomes] == ["optimal"] * 4 + ["error"] * 8


def test_an_interrupt_cancels_waiting_chunks():
    waiting = []

    class Stuck(ThreadPoolExecutor):
        def submit(self, *args):
            waiting.append(Future() if waiting else super().submit(*args))
            return waiting[-1]

    def interrupt(done, total):
        raise KeyboardInterrupt

    with Stuck() as pool, pytest.raises(KeyboardInterrupt):
        Clip().run(executor=pool, chunk_size=4, progress=interrupt)
    assert [future.cancelled() for future in waiting] == [False, True, True]


def test_progress(monkeypatch, capsys):
    seen = []
    Clip().run(progress=lambda *counts: seen.append(counts))
    assert seen == [(done, 12) for done in range(1, 13)]
    for seconds, progress, shown in [(np.inf, True, False), (0, False, False), (0, True, True)]:
        monkeypatch.setattr("cvxpy_qpal.plugin.sweeping.progress.PROGRESS_SECONDS", seconds)
        Clip().run(progress=progress)
        assert ("12 of 12" in capsys.readouterr().err) == shown


def test_after_a_solve_by_a_solver_that_cannot_be_pickled():
    clip = Clip()
    clip.target.value = np.ones(3)
    clip.problem.solve(solver="OSQP")
    clip.run()
    clip.run(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)


def test_mistakes_in_the_call_are_raised():
    clip, good = Clip(), [{"target": np.ones(3)}]
    assert sweep(clip.problem, []) == []
    with pytest.raises(ValueError, match="tagret is not one parameter"):
        sweep(clip.problem, [{"tagret": np.ones(3)}])
    with pytest.raises(TypeError, match="one mapping a solve"):
        sweep(clip.problem, {"target": TARGETS})
    with pytest.raises(TypeError, match="item 0 is not a mapping"):
        sweep(clip.problem, TARGETS)
    with pytest.raises(ValueError, match="chunk_size"):
        sweep(clip.problem, good, chunk_size=0)
    with pytest.raises(cp.SolverError, match="semidefinite"):
        sweep(cp.Problem(cp.Minimize(cp.lambda_max(cp.diag(clip.x - clip.target)))), good)
    with ThreadPoolExecutor(1) as pool, pytest.raises(TypeError, match="integer"):
        sweep(clip.problem, good, executor=pool, chunk_size=2.5)
    with pytest.raises(RuntimeError, match="shutdown"):
        sweep(clip.problem, good, executor=pool)
    with pytest.raises(ValueError, match="is not one parameter"):
        sweep(clip.problem, [{cp.Parameter(): 1.0}])
    with pytest.raises(KeyError, match="not a variable or constraint"):
        sweep(clip.problem, good)[0][cp.Variable()]


def test_a_bad_setting_is_raised_before_any_solve():
    x, target = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize((x - target) ** 2))
    with pytest.raises(ValueError, match="unknown setting 'eps_ab'"):
        sweep(problem, [{target: 1.0}], eps_ab=1e-6)
    (outcome,) = sweep(problem, [{target: 1.0}], eps_abs=1e-6, warm_start=False)
    assert outcome[x] == pytest.approx(1.0)


def test_a_parameter_left_out_has_its_value_at_the_call():
    clip = Clip()

    def items():
        yield {"target": TARGETS[1]}
        clip.cap.value = 0.01

    clip.check(sweep(clip.problem, items())[0], TARGETS[1])


class Stalled(ThreadPoolExecutor):
    """Runs its first chunk, and never starts the others."""

    def __init__(self):
        super().__init__(1)
        self.futures = []

    def submit(self, *args):
        self.futures.append(Future() if self.futures else super().submit(*args))
        return self.futures[-1]

    def cancel(self, *counts):
        for future in self.futures[1:]:
            future.cancel()


def test_cancelled_chunks_fail_and_end_the_wait():
    clip, items = Clip(), [{"target": t} for t in TARGETS]
    with Stalled() as pool, pytest.warns(UserWarning, match="8 of 12 .* was cancelled"):
        outcomes = sweep(clip.problem, items, executor=pool, chunk_size=4, progress=pool.cancel)
    assert [outcome.status for outcome in outcomes] == ["optimal"] * 4 + ["error"] * 8
    clip.check(outcomes[3], TARGETS[3])


@pytest.mark.filterwarnings("ignore:8 of 12 items failed")
def test_a_wait_is_announced(monkeypatch):
    lines, pool = [], Stalled()

    class Stderr:
        def write(self, text):
            lines.append(text)
            if "4 of 12" in text and "waiting" in text:
                pool.cancel()

        def flush(self):
            pass

    monkeypatch.setattr("cvxpy_qpal.plugin.sweeping.progress.PROGRESS_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", Stderr())
    with pool:
        sweep(Clip().problem, [{"target": t} for t in TARGETS], executor=pool, chunk_size=4)
    assert any("4 of 12" in line and "waiting" in line for line in lines)


def test_a_callable_hears_nothing_of_a_wait(monkeypatch):
    seen, gate, wait = [], threading.Event(), Progress.wait
    monkeypatch.setattr("cvxpy_qpal.plugin.sweeping.progress.PROGRESS_SECONDS", 0)
    monkeypatch.setattr(Progress, "wait", lambda *args: (wait(*args), gate.set()))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(gate.wait, 60)
        Clip().run(executor=pool, chunk_size=4, progress=lambda *counts: seen.append(counts))
    assert gate.is_set() and seen == [(4, 12), (8, 12), (12, 12)]


def test_a_pool_that_shuts_down_with_chunks_waiting():
    clip, gate = Clip(), threading.Event()

    class Gated(ThreadPoolExecutor):
        def submit(self, *args):
            future = super().submit(*args)
            super().submit(gate.wait, 60)
            return future

    def stop(*counts):
        pool.shutdown(wait=False, cancel_futures=True)
        gate.set()

    items = [{"target": t} for t in TARGETS]
    with Gated(1) as pool, pytest.warns(UserWarning, match="8 of 12 .* was cancelled"):
        outcomes = sweep(clip.problem, items, executor=pool, chunk_size=4, progress=stop)
    clip.check(outcomes[3], TARGETS[3])


def test_a_pool_whose_process_dies():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os._exit, (1,)) as pool,
        pytest.warns(UserWarning, match="12 of 12 .* BrokenProcessPool"),
    ):
        sweep(Clip().problem, [{"target": t} for t in TARGETS], executor=pool)


def test_a_pool_that_starts_no_chunk_draws_one_warning(monkeypatch):
    gate, waits = threading.Event(), []

    def open_at_the_third(*args):
        waits.append(None)
        if len(waits) == 3:
            gate.set()

    monkeypatch.setattr(executors, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(Progress, "wait", open_at_the_third)
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="running none") as caught:
        pool.submit(gate.wait, 60)
        Clip().run(executor=pool, progress=False)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error:sweep is waiting", "ignore:1 of 1 items failed")
def test_a_slow_chunk_draws_no_warning(monkeypatch):
    pool, slow = Stalled(), Future()
    slow.set_running_or_notify_cancel()
    monkeypatch.setattr(pool, "submit", lambda *args: slow)
    monkeypatch.setattr(executors, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(Progress, "wait", lambda _, n: slow.set_exception(OSError()))
    assert sweep(Clip().problem, [{}], executor=pool)[0].error == "OSError: "


def test_outcomes_pickle_under_their_name():
    clip = Clip()
    stored = pickle.dumps(sweep(clip.problem, [{"target": TARGETS[0]}])[0], protocol=0)
    assert b"cvxpy_qpal.plugin.sweeps\nOutcome" in stored
    clip.check(pickle.loads(stored), TARGETS[0])


def test_the_docstrings_examples():
    failed, attempted = doctest.testmod(sweeps)
    assert attempted and not failed
