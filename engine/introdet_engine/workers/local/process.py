"""The pool's end of one worker process."""

import array
import math
import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO

import trio

from introdet_engine.workers import serialization, system
from introdet_engine.workers.local import protocol

# It is a fresh interpreter that never imports the host's __main__, so unguarded scripts, notebooks
# and daemonic parents all work. It finds its modules where the parent does.
_BOOT = """\
import gc, sys
gc.disable()  # until the imports are done
sys.path[:] = {path!r}
from introdet_engine.workers.system import die_with_parent
die_with_parent()
from introdet_engine.workers.local.child import main
main()
"""

_ENVIRONMENT = {
    # Every BLAS keeps to one thread. A task with more cores shares its products among a team.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # Reuse small blocks without faulting their pages in again, and give large ones back at once.
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**22),
    "MALLOC_TRIM_THRESHOLD_": str(2**24),
}

_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)  # a host may have made that signal fatal


class WorkerProcess:
    def __init__(self) -> None:
        path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
        self.process, channel = system.spawn(_BOOT.format(path=path), os.environ | _ENVIRONMENT)
        self._socket = trio.socket.socket(fileno=channel.detach())
        self._outbox, self._unsent = trio.open_memory_channel[tuple[bytes, IO[bytes] | None]](
            math.inf
        )
        self._lifetime = trio.CancelScope()

    @property
    def alive(self) -> bool:
        """Whether the process has not been killed, nor seen to die."""
        return not self._lifetime.cancel_called

    def send(self, command: protocol.Command, file: IO[bytes] | None = None) -> None:
        """Queue a command, with a file that is closed once it has been passed.

        This never blocks, so no cancellation can tear a message in two.
        """
        self._outbox.send_nowait((protocol.encode(command), file))

    def kill(self) -> None:
        self._lifetime.cancel()

    async def serve(self, hear: Callable[[protocol.Reply], None]) -> None:
        """Pass on its replies until it dies or is killed. It is gone when this returns."""
        try:
            with self._lifetime:
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(self._write)
                    with suppress(EOFError, OSError):
                        await self._read(hear)
                    self._lifetime.cancel()
        finally:
            self.process.kill()
            self._socket.close()
            with trio.CancelScope(shield=True):
                while self.process.poll() is None:
                    await trio.sleep(0.002)
            with suppress(trio.WouldBlock):
                while True:
                    if file := self._unsent.receive_nowait()[1]:
                        file.close()

    async def _read(self, hear: Callable[[protocol.Reply], None]) -> None:
        head, pending = protocol.LENGTH.size, bytearray()
        while data := await self._socket.recv(2**17):
            pending += data
            while len(pending) >= head:
                end = head + protocol.LENGTH.unpack_from(pending)[0]
                if len(pending) < end:
                    break
                reply = serialization.unpickled(pending, head)
                del pending[:end]
                hear(reply)
                del reply  # or an idle worker's last result or error would stay in memory

    async def _write(self) -> None:
        with suppress(OSError):
            async for data, file in self._unsent:
                rest = memoryview(data)
                if file is not None and sys.platform != "win32":  # no file is passed there
                    with file:
                        handle = array.array("i", [file.fileno()])
                        rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, handle)]
                        rest = rest[await self._socket.sendmsg([rest], rights, _NO_SIGPIPE) :]
                while rest:
                    rest = rest[await self._socket.send(rest, _NO_SIGPIPE) :]
        self._lifetime.cancel()
