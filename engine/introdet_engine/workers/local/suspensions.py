"""Tasks that wait in their workers, stopped at a step, for the next call of their series.

They use no core, but they keep their memory. So they are given up as soon as a running job needs
the room, and when no call has come for them in a while. Then their work is done again.
"""

import math
from dataclasses import dataclass

import trio

from introdet_engine.workers.interface import Resumption
from introdet_engine.workers.local import protocol
from introdet_engine.workers.local.process import WorkerProcess

_PATIENCE_SECONDS = 120  # long enough for a job to pass through a service's own queue


@dataclass(eq=False)
class Suspension:
    resumption: Resumption
    number: int  # of its ticket
    process: WorkerProcess
    memory: int
    expires: float
    stopped: bool = False  # until then the pool counts it as running
    given_up: bool = False  # it keeps its memory until its worker says that it has ended


class Suspensions:
    def __init__(self) -> None:
        self._all: dict[int, Suspension] = {}  # the oldest first

    @property
    def wanted(self) -> list[Suspension]:
        return [each for each in self._all.values() if not each.given_up]

    @property
    def memory(self) -> int:
        return sum(each.memory for each in self._all.values() if each.stopped)

    @property
    def next_expiry(self) -> float:
        return min((each.expires for each in self.wanted), default=math.inf)

    def find(self, resumption: Resumption | None) -> Suspension | None:
        return next((each for each in self.wanted if each.resumption == resumption), None)

    def held_by(self, process: WorkerProcess) -> list[Suspension]:
        return [each for each in self.wanted if each.process is process]

    def add(self, resumption: Resumption, number: int, process: WorkerProcess, memory: int) -> None:
        if len(held := self.held_by(process)) == protocol.MOST_SUSPENDED:
            self.give_up(held[0])
        expires = trio.current_time() + _PATIENCE_SECONDS
        self._all[number] = Suspension(resumption, number, process, memory, expires)
        process.send(protocol.Suspend(number))

    def note_stopped(self, number: int) -> None:
        self._all[number].stopped = True

    def forget(self, number: int) -> None:
        self._all.pop(number, None)

    def forget_worker(self, process: WorkerProcess) -> None:
        self._all = {n: each for n, each in self._all.items() if each.process is not process}

    def give_up(self, suspension: Suspension) -> None:
        suspension.given_up = True
        suspension.process.send(protocol.Cancel(suspension.number))

    def expire(self) -> None:
        for each in self.wanted:
            if each.expires <= trio.current_time():
                self.give_up(each)

    def make_room(self, size: int, spared: Suspension | None = None) -> None:
        """Give up the oldest, until so many bytes are about to be free."""
        size -= sum(each.memory for each in self._all.values() if each.stopped and each.given_up)
        for each in self.wanted:
            if size > 0 and each.stopped and each is not spared:
                self.give_up(each)
                size -= each.memory
