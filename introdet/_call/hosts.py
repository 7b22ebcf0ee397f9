"""How a caller waits for another thread, under trio and under asyncio.

Neither is imported here unless the caller runs under it, and so has imported it already.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FrameType


class TrioWaiter:
    def __init__(self) -> None:
        import trio

        _protect_trio_waits()
        self._token, self._woken = trio.lowlevel.current_trio_token(), trio.Event()

    def wake(self) -> None:
        """End the present wait, or else the next. Any thread may call this."""
        with suppress(RuntimeError, OSError):  # the loop has ended, or has crashed
            self._token.run_sync_soon(lambda: self._woken.set())

    async def wait(self, seconds: float = math.inf) -> None:
        """Wait until woken, or for so many seconds. 0 only lets the other tasks run."""
        import trio

        if not seconds:
            await trio.lowlevel.checkpoint()
            return
        with trio.move_on_after(seconds):
            await self._woken.wait()
            self._woken = trio.Event()

    async def outlast(self, done: Callable[[], bool]) -> None:
        """Wait, though cancelled, for a short clean-up."""
        import trio

        with trio.CancelScope(shield=True):
            while not done():
                await self.wait()


class AsyncioWaiter:
    def __init__(self) -> None:
        import asyncio

        self._loop, self._woken = asyncio.get_running_loop(), asyncio.Event()

    def wake(self) -> None:
        with suppress(RuntimeError):  # the loop is closed
            self._loop.call_soon_threadsafe(self._woken.set)

    async def wait(self, seconds: float = math.inf) -> None:
        import asyncio

        if not seconds:
            await asyncio.sleep(0)
            return
        timer = self._loop.call_later(seconds, self._woken.set) if seconds < math.inf else None
        try:
            await self._woken.wait()
        finally:
            if timer is not None:
                timer.cancel()
        self._woken.clear()

    async def outlast(self, done: Callable[[], bool]) -> None:
        import asyncio

        cancelled = None
        while not done():
            try:
                await self.wait()
            except asyncio.CancelledError as error:
                cancelled = error
        if cancelled is not None:
            raise cancelled


def current_waiter() -> TrioWaiter | AsyncioWaiter:
    return TrioWaiter() if _under_trio() else AsyncioWaiter()


def _under_trio() -> bool:
    """Whether the caller is a trio task, and not an asyncio one.

    Either loop may run inside a task of the other, so the task nearer up the stack decides.
    """
    trio = getattr(sys.modules.get("trio"), "lowlevel", None)  # another thread may be importing it
    if trio is None or not trio.in_trio_task():
        return False
    try:
        rival = sys.modules["asyncio"].current_task().get_coro().cr_frame
    except (KeyError, RuntimeError, AttributeError):  # no asyncio, no loop, no task
        return True
    own = trio.current_task().coro.cr_frame
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame is not own and frame is not rival:
        frame = frame.f_back
    return frame is own


@cache
def _protect_trio_waits() -> None:
    """Keep Ctrl-C out of `TrioWaiter.wait`.

    Inside `Event.wait` it would leave the task on the event's list, and a wake crash the loop.
    """
    import trio

    TrioWaiter.wait = trio.lowlevel.enable_ki_protection(TrioWaiter.wait)  # type: ignore[method-assign]
