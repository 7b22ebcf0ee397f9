"""How a caller waits for the engine's thread, under trio and under asyncio.

Only a caller under asyncio imports it, so that no other pays for that.
"""

from collections.abc import Callable
from contextlib import suppress

import trio


class TrioWaiter:
    def __init__(self) -> None:
        self._token, self._woken = trio.lowlevel.current_trio_token(), trio.Event()

    def wake(self) -> None:
        """From any thread."""
        with suppress(trio.RunFinishedError, OSError):  # the loop has ended, or has crashed
            self._token.run_sync_soon(lambda: self._woken.set())

    # Ctrl-C inside `Event.wait` would leave this task on its list, and a later wake crash the loop.
    @trio.lowlevel.enable_ki_protection
    async def wait(self) -> None:
        await self._woken.wait()
        self._woken = trio.Event()

    async def outlast(self, done: Callable[[], bool]) -> None:
        """Wait, though cancelled, for a short clean-up."""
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

    async def wait(self) -> None:
        await self._woken.wait()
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
    return TrioWaiter() if trio.lowlevel.in_trio_task() else AsyncioWaiter()


async def let_others_run() -> None:
    if trio.lowlevel.in_trio_task():
        await trio.lowlevel.checkpoint()
    else:
        import asyncio

        await asyncio.sleep(0)
