"""Sweeps on a Dask cluster send the model once, and survive what happens to the cluster."""

import gc
import threading
import time

import cvxpy as cp
import numpy as np
import pytest

from cvxpy_qpal.plugin import sweep
from cvxpy_qpal.plugin.sweeping import executors
from cvxpy_qpal.plugin.sweeping.progress import Progress
from cvxpy_qpal.plugin.sweeping.snapshot import Snapshot

distributed = pytest.importorskip("distributed")

FLOORS = np.arange(1.0, 25.0)


@pytest.fixture
def client():
    """Two workers in this process, which still talk through sockets."""
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "processes": False}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback, **quiet) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def run(executor, **options):
    """The solutions, with NaN for the items that failed."""
    x, floor = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x**2), [x >= floor])
    outcomes = sweep(
        problem, [{floor: f} for f in FLOORS], executor=executor, chunk_size=2, **options
    )
    return np.array([outcome[x] for outcome in outcomes], float)


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def remove_workers(client):
    """Close them as in a crash, without moving their data."""
    for worker in list(client.cluster.workers.values()):
        client.sync(worker.close)


def test_a_clients_executor(client):
    np.testing.assert_allclose(run(client.get_executor()), FLOORS, atol=1e-5)


def test_the_model_reaches_each_worker_once_and_is_then_freed(client, monkeypatch):
    """Each arrival makes a new object, so the distinct ones that chunks see count the arrivals."""
    models, both, load = {}, threading.Barrier(2), Snapshot.load

    def noting(snapshot):
        if threading.current_thread() is not threading.main_thread():
            worker = distributed.get_worker().name
            if worker not in models:
                both.wait(60)  # so that neither worker takes every chunk
            models.setdefault(worker, []).append(snapshot)
        return load(snapshot)

    monkeypatch.setattr(Snapshot, "load", noting)
    np.testing.assert_allclose(run(client), FLOORS, atol=1e-5)
    assert sum(map(len, models.values())) == 12
    assert [len(set(seen)) for seen in models.values()] == [1, 1]
    assert eventually(lambda: not client.cluster.scheduler.tasks)
    assert eventually(lambda: not any(len(w.data) for w in client.cluster.workers.values()))


def test_all_workers_are_lost_and_another_comes(client, monkeypatch):
    """The last chunk is held back until the workers that had the model are gone."""
    submit, submitted, lost = client.submit, [], set(client.nthreads())

    def lose_workers_before_the_last(*args, **options):
        if len(submitted) == 12:
            distributed.wait(submitted[0])
            remove_workers(client)
        submitted.append(submit(*args, **options))
        return submitted[-1]

    monkeypatch.setattr(client, "submit", lose_workers_before_the_last)
    monkeypatch.setattr(Progress, "wait", lambda *args: client.cluster.scale(3))
    np.testing.assert_allclose(run(client), FLOORS, atol=1e-5)
    assert len(submitted) == 13 and len(lost) == 2 and lost.isdisjoint(client.nthreads())


@pytest.mark.parametrize("through_executor", [False, True])
def test_a_closed_client_ends_the_wait(client, monkeypatch, through_executor):
    remove_workers(client)
    monkeypatch.setattr(Progress, "wait", lambda *args: client.close())
    with pytest.warns(UserWarning, match="24 of 24 .* cancelled"):
        assert np.isnan(run(client.get_executor() if through_executor else client)).all()


@pytest.mark.parametrize("through_executor", [False, True])
def test_no_workers_draw_a_warning_and_the_sweep_goes_on(client, monkeypatch, through_executor):
    remove_workers(client)
    monkeypatch.setattr(executors, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(Progress, "wait", lambda *args: client.cluster.scale(3))
    with pytest.warns(UserWarning, match="no workers"):
        found = run(client.get_executor() if through_executor else client, progress=False)
    np.testing.assert_allclose(found, FLOORS, atol=1e-5)


def test_a_worker_with_a_task_counts_as_busy(client):
    gate = distributed.Event()
    assert not executors._is_busy(client)
    task = client.submit(gate.wait, 60)
    assert eventually(lambda: executors._is_busy(client))
    gate.set()
    assert task.result()


def test_an_interrupt_clears_the_scheduler_quietly(client, monkeypatch, caplog):
    def interrupt(*args):
        assert eventually(lambda: len(client.cluster.scheduler.tasks) == 13)
        raise KeyboardInterrupt

    remove_workers(client)
    monkeypatch.setattr(Progress, "wait", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(client)
    assert eventually(lambda: not client.cluster.scheduler.tasks)
    gc.collect()
    assert "never retrieved" not in caplog.text
