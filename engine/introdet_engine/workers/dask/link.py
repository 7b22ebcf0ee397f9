"""The engine's way to a Dask client, which never blocks and treats both kinds of client alike.

A blocking client has an event loop too, on a thread of its own, and on that loop its methods are
coroutines. So whatever waits is run there.
"""

import asyncio
import math
import uuid
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

import trio

from introdet_engine.caching import cached
from introdet_engine.errors import WorkerFailure
from introdet_engine.workers.dask.by_value import launcher

_Answer = TypeVar("_Answer")


class Setback(Exception):
    """Dask failed at something that may succeed another time. Its own error is the cause."""


class Withdrawn(Setback):
    """The task was taken back before it started, so the setback is not of its making."""


def fresh_key(kind: str) -> str:
    """Dask groups and times tasks by the words, letters only, at the start of their keys."""
    return f"introdet-{kind.replace('_', '-')}-{uuid.uuid4().hex}"


class Link:
    def __init__(self, client: Any) -> None:
        self.client = client
        self._under_way: set[asyncio.Task[None]] = set()  # a loop holds its tasks only weakly

    def check(self) -> None:
        if (status := self.client.status) != "running":
            raise WorkerFailure(f"no connection to the Dask scheduler: the client is {status}")

    def submit(self, worker: str, key: str, entry: str, *arguments: object) -> Any:
        """The future of a call to `entry` in `remote`. Dask may move it if the worker is busy."""
        self.check()
        try:
            return self.client.submit(
                self._launch, entry, *arguments, key=key, workers=[worker], allow_other_workers=True
            )
        except Exception as error:
            raise Setback(repr(error)) from error

    def submit_unrunnable(self, keys: list[str], resource: str) -> list[Any]:
        """The futures of tasks that wait for a resource; none if the client refuses them."""
        with suppress(Exception):  # a closing client: the next `check` says so
            return list(self.client.map(int, [0] * len(keys), key=keys, resources={resource: 1}))
        return []

    @cached
    def _launch(self) -> Callable[..., object]:
        """Made on the engine's thread, since it reads the engine's files."""
        return launcher()

    async def call(
        self,
        operation: Callable[[], Awaitable[_Answer]],
        unclaimed: Callable[[_Answer], object] = lambda _: None,
        check_seconds: float = math.inf,
    ) -> _Answer:
        """Await the operation on the client's loop.

        If the caller leaves first, the operation still ends, and `unclaimed` gets its answer. To
        cancel it would strand half-scattered data, or break a gather that the host's futures share.

        A closed client's loop may have stopped, and then no answer ever comes. One caller looks for
        that every `check_seconds`, and ends all jobs; hundreds of timers would fill the thread.
        """
        token, done, answer = trio.lowlevel.current_trio_token(), trio.Event(), Future[_Answer]()

        async def perform() -> None:
            try:
                answer.set_result(await operation())
            except (Exception, asyncio.CancelledError) as error:
                answer.set_exception(error)
            with suppress(trio.RunFinishedError):
                token.run_sync_soon(done.set)

        def begin() -> None:
            self._under_way.add(task := asyncio.create_task(perform()))
            task.add_done_callback(self._under_way.discard)

        self.check()
        self.client.loop.add_callback(begin)
        try:
            while not done.is_set():
                with trio.move_on_after(check_seconds):
                    await done.wait()
                self.check()
        except BaseException:
            answer.add_done_callback(lambda late: late.exception() or unclaimed(late.result()))
            raise
        if (error := answer.exception()) is not None:
            raise Setback(repr(error)) from error
        return answer.result()
