"""An engine: one budget of cores and memory, shared by any number of callers."""

import os
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

import trio

from introdet._hosts import current_waiter, let_others_run
from introdet._options import Keywords, Options, whole_number
from introdet._request import Request
from introdet._thread import Call, EngineThread
from introdet_engine.errors import WorkerFailure
from introdet_engine.reports import Report
from introdet_engine.workers import system
from introdet_engine.workers.interface import Pool
from introdet_engine.workers.local.pool import LocalPool

_DEFAULT_MEMORY_SHARE = 0.75
_INTERRUPT_SECONDS = 0.2  # not every system lets Ctrl-C into an endless wait
_CLOSED_BEFORE = partial(RuntimeError, "this engine is closed")
_CLOSED_DURING = partial(WorkerFailure, "the engine was closed during the call")


class Engine:
    """What `open_engine` gives. It may be used from any thread and any loop."""

    def __init__(self, open_pool: Callable[[trio.Nursery], Pool]) -> None:
        self._open_pool, self._process = open_pool, os.getpid()
        self._lock = threading.Lock()
        self._refusal: Callable[[], BaseException] | None = None  # set once it is closed
        self._thread: EngineThread | None = None

    async def det(self, matrix: object, /, **options: Unpack[Keywords]) -> int | Fraction:
        """`introdet.det` on this engine."""
        return (await self.det_report(matrix, **options)).value

    async def det_report(self, matrix: object, /, **options: Unpack[Keywords]) -> Report:
        """`introdet.det_report` on this engine."""
        request = self._request(matrix, options)
        if report := request.answer_at_once():
            await let_others_run()
            return report
        waiter = current_waiter()
        thread, call = self._running_thread(), Call(request.run, waiter.wake)
        try:
            thread.submit(call)
            while not _heed(call, request):
                await waiter.wait()
        except BaseException as error:
            thread.cancel(call)
            if _must_see_end(call, request) and not isinstance(error, GeneratorExit):
                await waiter.outlast(lambda: call.ended)
            raise
        return call.result()

    def _det_report_sync(self, matrix: object, options: Keywords) -> Report:
        request = self._request(matrix, options)
        if report := request.answer_at_once():
            return report
        woken = threading.Event()
        thread, call = self._running_thread(), Call(request.run, woken.set)
        try:
            thread.submit(call)
            while not _heed(call, request):
                woken.wait(_INTERRUPT_SECONDS)
                woken.clear()
        except BaseException:
            thread.cancel(call)
            while _must_see_end(call, request) and not call.ended:
                woken.wait(_INTERRUPT_SECONDS)
                woken.clear()
            raise
        return call.result()

    def _request(self, matrix: object, options: Keywords) -> Request:
        if self._refusal is not None:
            raise self._refusal()
        if self._process != os.getpid():
            raise RuntimeError("an engine cannot cross a fork; open another in this process")
        return Request(matrix, Options.of(options))

    def _running_thread(self) -> EngineThread:
        with self._lock:
            if self._refusal is not None:
                raise self._refusal()
            if self._thread is None or self._thread.ended:
                self._thread = EngineThread(self._open_pool)
            return self._thread

    def _close(self, on_end: Callable[[], None], exiting: bool = False) -> None:
        """When the process is exiting, SystemExit ends the daemon threads that call, in silence."""
        if self._process != os.getpid():
            on_end()
            return
        with self._lock:
            self._refusal = SystemExit if exiting else _CLOSED_BEFORE
        if self._thread is None:
            on_end()
        else:
            self._thread.close(on_end, SystemExit if exiting else _CLOSED_DURING)


@asynccontextmanager
async def open_engine(
    *, workers: int | None = None, memory_limit: int | None = None, cluster: Any = None
) -> AsyncIterator[Engine]:
    """An engine of your own, whose workers end with the `async with` block.

    `workers` is the budget of cores (default: the usable ones). `memory_limit` is the bytes of
    working memory over all its jobs (default: three quarters of what the machine or container
    has). `cluster` is a `distributed.Client`, whose workers then do the work.
    """
    engine, waiter, ended = make_engine(workers, memory_limit, cluster), current_waiter(), []

    def on_end() -> None:
        ended.append(True)
        waiter.wake()

    try:
        engine._running_thread()
        yield engine
    finally:
        engine._close(on_end)
        await waiter.outlast(lambda: bool(ended))


def make_engine(
    workers: int | None = None, memory_limit: int | None = None, cluster: Any = None
) -> Engine:
    """An engine that starts with the first call that needs it."""
    cores, memory = whole_number("workers", workers), whole_number("memory_limit", memory_limit)
    if cluster is not None:
        from introdet_engine.workers.dask.pool import pool_opener

        return Engine(pool_opener(cluster, cores, memory))
    return Engine(
        lambda nursery: LocalPool(
            nursery,
            cores or system.usable_cores(),
            memory or int(_DEFAULT_MEMORY_SHARE * system.usable_memory()),
        )
    )


def _heed(call: Call, request: Request) -> bool:
    """Pass on the latest progress, and say whether the call has ended."""
    ended, progress, call.progress = call.ended, call.progress, None
    if progress is not None and request.options.on_progress is not None:
        request.options.on_progress(progress)
    return ended


def _must_see_end(call: Call, request: Request) -> bool:
    """A checkpoint has to be saved before its caller goes on."""
    return call.submitted and request.options.checkpoint is not None
