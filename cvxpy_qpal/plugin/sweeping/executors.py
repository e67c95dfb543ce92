"""Chunks of a sweep sent to an executor or a Dask client, and collected as they end."""

from __future__ import annotations

import asyncio
import queue
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Generic, TypeVar, cast

from cvxpy_qpal.plugin.sweeping.items import Item

if TYPE_CHECKING:
    import distributed
    from tornado.platform.asyncio import BaseAsyncIOLoop

POLL_SECONDS = 0.2
PATIENCE_SECONDS = 5.0  # with no chunk ending, before we ask whether any is running
ANSWER_SECONDS = 5.0  # for Dask's scheduler to say so
CANCELLED = "the chunk was cancelled, or its executor was shut down"
STALLED = (
    "sweep is waiting, but its executor is running none of its chunks: "
    "it has no workers, or none that is free and may take them"
)

T = TypeVar("T")
Job = TypeVar("Job")  # what every chunk needs
Chunk = list[Item]


def distribute(
    executor: Executor | distributed.Client,
    task: Callable[[Job, Chunk], T],
    job: Job,
    chunks: Sequence[Chunk],
) -> Generator[tuple[Chunk, T | Exception | None], None, None]:
    """Yield each chunk with its result or error as it ends, and ([], None) while none does.

    Closing the generator cancels the chunks that have not begun.
    """
    if not chunks:
        return
    client = _client_of(executor)
    if client is not None and client.asynchronous:
        raise ValueError("sweep blocks, so it needs a Dask Client with asynchronous=False")
    with _starter(executor, client, task, job) as start, closing(_Pending[T](client)) as pending:
        for number, chunk in enumerate(chunks):
            try:
                pending.add(start(chunk), chunk)
            except Exception as error:
                if number == 0:
                    raise
                yield chunk, error
        yield from pending.endings()


class _Pending(Generic[T]):
    """The chunks that are out, and the Dask client that has them, if one does."""

    def __init__(self, client: distributed.Client | None) -> None:
        self._client = client
        self._chunks: dict[Future[T], Chunk] = {}
        self._ended: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()
        self._next_check = time.monotonic() + PATIENCE_SECONDS
        self._warned = False

    def add(self, future: Future[T], chunk: Chunk) -> None:
        self._chunks[future] = chunk
        future.add_done_callback(self._ended.put)  # unlike `wait`, this hears of every `cancel`

    def endings(self) -> Iterator[tuple[Chunk, T | Exception | None]]:
        while self._chunks:
            try:
                future = self._ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if self._client is not None and self._client.status == "closed":
                    break  # its event loop has stopped, and may have left futures pending
                self._warn_if_stalled()
                yield [], None
            else:
                self._next_check = time.monotonic() + PATIENCE_SECONDS
                yield self._chunks.pop(future), _result(future)
        while self._chunks:
            future, chunk = self._chunks.popitem()
            yield chunk, _result(future) if future.done() else CancelledError(CANCELLED)

    def close(self) -> None:
        for future in self._chunks:
            future.cancel()

    def _warn_if_stalled(self) -> None:
        """Only warn, since a cluster may yet grow."""
        if self._warned or time.monotonic() < self._next_check:
            return
        if not self._is_running() and self._ended.empty():
            self._warned = True
            warnings.warn(STALLED, stacklevel=7)  # the caller of `sweep`
        self._next_check = time.monotonic() + PATIENCE_SECONDS

    def _is_running(self) -> bool:
        if self._client is None:
            return any(future.running() for future in self._chunks)
        return _is_busy(self._client)


@contextmanager
def _starter(
    executor: Executor | distributed.Client,
    client: distributed.Client | None,
    task: Callable[[Job, Chunk], T],
    job: Job,
) -> Iterator[Callable[[Chunk], Future[T]]]:
    """A function that starts a chunk. An executor gets the job with each, a Dask client once."""
    if client is None or client is not executor:
        yield lambda chunk: cast(Executor, executor).submit(task, job, chunk)
        return
    # Scattered data would be lost with the workers that hold it. A task is run again.
    sent = client.submit(sweep_job, job, pure=False)
    try:
        yield lambda chunk: _fetched(client, client.submit(task, sent, chunk, pure=False))
    finally:
        sent.release()


def _fetched(client: distributed.Client, future: distributed.Future[T]) -> Future[T]:
    """A future that ends with the result here. Dask's ends with it on a worker, which may die."""

    async def fetch() -> T:
        # A cancelled `gather` logs tracebacks, so it is left to end when its future is released.
        gather = asyncio.ensure_future(client.gather(future, asynchronous=True))
        gather.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
        try:
            await asyncio.wait([gather])
            return gather.result()
        finally:
            future.release()

    loop = cast("BaseAsyncIOLoop", client.loop).asyncio_loop
    return asyncio.run_coroutine_threadsafe(fetch(), loop)


def _is_busy(client: distributed.Client) -> bool:
    """Whether any worker has a task. `client.processing` could wait for ever on a lost link."""
    if client.scheduler is None:
        return False
    try:
        tasks = client.sync(client.scheduler.processing, callback_timeout=ANSWER_SECONDS)
    except (OSError, RuntimeError, CancelledError, asyncio.CancelledError):
        return False
    return any(tasks.values())


def sweep_job(job: Job) -> Job:
    """The task that holds the job. Dask's dashboard shows its name."""
    return job


def _client_of(executor: object) -> distributed.Client | None:
    """The Dask client that this is or that made it. Whoever has one has imported Dask."""
    if dask := sys.modules.get("distributed"):
        for candidate in (executor, getattr(executor, "_client", None)):
            if isinstance(candidate, dask.Client):
                return candidate
    return None


def _result(future: Future[T]) -> T | Exception:
    try:
        return future.result()
    except (CancelledError, asyncio.CancelledError) as error:
        return CancelledError(f"{CANCELLED}: {error}" if str(error) else CANCELLED)
    except Exception as error:
        return error
