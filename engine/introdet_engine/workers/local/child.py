"""A worker process. The main thread reads commands, and each task has a thread of its own.

Only one task computes at a time: they take turns at their step boundaries. So a short task never
waits for a long one to end, and a worker never uses more cores than it was given. A suspended
task waits at a step boundary, and takes no turns.
"""

import gc
import mmap
import os
import pickle
import socket
import sys
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from introdet_engine.algorithms.monitor import Monitor, Position
from introdet_engine.kernels.dense import blas
from introdet_engine.workers import serialization, system
from introdet_engine.workers.interface import Shared, sendable
from introdet_engine.workers.local import protocol


class _Cancelled(BaseException):
    pass


class _Worker:
    def __init__(self, channel: socket.socket) -> None:
        self._channel, self._sending = channel, threading.Lock()
        self._shared: dict[int, object] = {}
        self._tasks: dict[int, _RunningTask] = {}
        self._threads = ThreadPoolExecutor(sys.maxsize)  # idle ones are used again
        self.cores = 1
        self.turns: deque[_RunningTask] = deque()  # the first is computing
        self.changed = threading.Condition()

    def serve(self) -> None:
        _warm_up_blas()
        gc.freeze()
        gc.enable()
        self.send(protocol.Ready())
        while True:
            self._obey(*self._receive())

    def send(self, reply: protocol.Reply) -> None:
        data = protocol.encode(reply)
        try:
            with self._sending:
                self._channel.sendall(data)
        except OSError:
            os._exit(0)

    def _obey(self, command: protocol.Command, files: list[int]) -> None:
        match command:
            case protocol.Load(key, block):
                self._shared[key] = serialization.deserialize(block or _mapped(files[0]))
            case protocol.Drop(key):
                del self._shared[key]
            case protocol.Threads(count):
                self.cores = count
            case protocol.Run(ticket, task):
                arguments = [
                    self._shared[a.key] if isinstance(a, Shared) else a for a in task.arguments
                ]
                self._tasks[ticket] = _RunningTask(self, command, arguments)
                self._threads.submit(self._run, ticket)
            case protocol.Cancel(ticket) if running := self._tasks.get(ticket):
                with self.changed:
                    running.cancelled = True
                    self.changed.notify_all()
            case protocol.Suspend(ticket) | protocol.Resume(ticket):
                with self.changed:
                    if running := self._tasks.get(ticket):
                        running.suspend(isinstance(command, protocol.Suspend))
                    self.changed.notify_all()

    def _run(self, ticket: int) -> None:
        try:
            ended = self._tasks[ticket].run()
            del self._tasks[ticket]
            self.send(ended)
        except BaseException:
            os._exit(1)  # the pool notices a death, but would wait for ever for a lost reply

    def _receive(self) -> tuple[protocol.Command, list[int]]:
        size, files = protocol.LENGTH.size, list[int]()
        head = b""
        if sys.platform != "win32" and system.CAN_PASS_FILES:
            head, files, _, _ = socket.recv_fds(self._channel, size, 1)
        (length,) = protocol.LENGTH.unpack(head + self._read(size - len(head)))
        return pickle.loads(self._read(length)), files

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            if not (count := self._channel.recv_into(rest)):
                raise EOFError
            rest = rest[count:]
        return data


class _RunningTask(Monitor):
    def __init__(self, worker: _Worker, order: protocol.Run, arguments: list[object]) -> None:
        self._worker, self._order, self._arguments = worker, order, arguments
        self.cancelled = self._asked_to_stop = self._stopped = False
        self._position = Position()
        self._seconds = 0.0
        self._turn_began = self._reported = time.perf_counter()

    def run(self) -> protocol.Ended:
        result = error = None
        try:
            self._take_turn()
            result = self._order.task.compute(self._arguments, self)
        except _Cancelled:
            pass
        except Exception as raised:
            error = sendable(raised)
        finally:
            self._end_turn()
        return protocol.Ended(self._order.ticket, self._seconds, result, error)

    def step(self, fraction: float | None = None, phase: str | None = None) -> None:
        now, worker = time.perf_counter(), self._worker
        self._position = self.moved(self._position, fraction, phase)
        if now - self._reported > protocol.REPORT_SECONDS:
            self._reported = now
            worker.send(protocol.Stepped(self._order.ticket, self._position))
        if len(worker.turns) > 1 and now - self._turn_began > protocol.TURN_SECONDS:
            self._end_turn()
            self._take_turn()
        self._obey()

    def keep(self, partial: object) -> None:
        if self._order.keeps:
            self._worker.send(protocol.Kept(self._order.ticket, partial))

    def suspend(self, wanted: bool) -> None:
        """Ask the task to stop at its next step, or to go on. The worker's lock must be held."""
        self._asked_to_stop, self._stopped = wanted, self._stopped and wanted

    def _wait_for_resumption(self) -> None:
        worker = self._worker
        self._end_turn()
        self._stopped = True
        worker.send(protocol.Suspended(self._order.ticket))
        with worker.changed:
            worker.changed.wait_for(lambda: not self._stopped or self.cancelled)
        self._take_turn()

    def _take_turn(self) -> None:
        worker = self._worker
        with worker.changed:
            worker.turns.append(self)
            worker.changed.wait_for(
                lambda: worker.turns[0] is self or self.cancelled or self._asked_to_stop
            )
        self._turn_began = time.perf_counter()
        self._obey()

    def _end_turn(self) -> None:
        self._use_threads(1)
        self._seconds += time.perf_counter() - self._turn_began
        with self._worker.changed:
            self._worker.turns.remove(self)
            self._worker.changed.notify_all()

    def _obey(self) -> None:
        if self.cancelled:
            raise _Cancelled
        if self._asked_to_stop:
            self._wait_for_resumption()
        self._use_threads(self._worker.cores if self._order.task.elastic else 1)

    def _use_threads(self, count: int) -> None:
        self.threads = count
        blas.use_threads(count)


def _warm_up_blas() -> None:
    import scipy.linalg

    scipy.linalg.blas.dgemm(1.0, np.eye(2), np.eye(2))


def _mapped(descriptor: int) -> mmap.mmap:
    try:
        return mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
    finally:
        os.close(descriptor)


def main() -> None:
    sys.setswitchinterval(0.001)  # so that a command is read at once
    try:
        _Worker(system.inherited_channel()).serve()
    except (EOFError, ConnectionError):
        os._exit(0)
