"""The local pool: at most one process a core, shared fairly among jobs.

The job with the fewest running tasks goes first. If every worker is busy, a job below its share of
the cores joins a busy one and takes turns there. Cores that nobody wants become the threads of
elastic tasks. A worker that dies, is suspended, or ignores a cancellation is replaced, and its
tasks are done again.

The tasks of a paused job wait in their workers, stopped at a step. They use no core, but they keep
their memory, so the job is given up as soon as a running one needs the room.
"""

import contextvars
import itertools
import math
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext
from dataclasses import dataclass, field

import trio

from introdet_engine.errors import WorkerFailure
from introdet_engine.logs import log
from introdet_engine.workers import limits, system
from introdet_engine.workers.budget import MemoryBudget
from introdet_engine.workers.interface import MOST_STRIKES, Shared, Workers
from introdet_engine.workers.local import protocol
from introdet_engine.workers.local.lease import MOST_THREADS, Lease, Ticket
from introdet_engine.workers.local.process import WorkerProcess

_FIRST_WORKERS = 2
_MOST_FAILED_STARTS, _MOST_KILLED_STARTS = 3, 50


@dataclass(eq=False)
class _Worker:
    process: WorkerProcess
    ready: bool = False
    threads: int = 1
    tickets: dict[int, Ticket] = field(default_factory=dict)
    loaded: set[int] = field(default_factory=set)
    blameless: bool = False  # its end is no fault of its tasks


class LocalPool:
    can_pause = True

    def __init__(self, nursery: trio.Nursery, cores: int, memory_limit: int) -> None:
        self.cores, self.budget = cores, MemoryBudget(memory_limit)
        self.real_cores = min(cores, limits.usable_cores())
        self.numbers = itertools.count()
        self._nursery = nursery
        self._workers: list[_Worker] = []
        self._waiting: list[Ticket] = []
        self._leases: set[Lease] = set()  # those whose tasks may run
        self._paused: dict[Lease, Callable[[], None]] = {}  # the oldest first, and how to end each
        self._failed_starts = 0.0
        self._changed = trio.Event()
        nursery.start_soon(self._keep_house)
        for _ in range(min(cores, _FIRST_WORKERS)):
            self._spawn()

    @asynccontextmanager
    async def lease(self, resident: int, least_task: int) -> AsyncIterator[Workers]:
        lease = Lease(self, resident)
        if least_task > lease.task_memory:
            raise lease.too_large(least_task)
        try:
            async with self.budget.admitted(lease, resident):
                self._activate(lease)
                yield lease
        finally:
            self._leases.discard(lease)
            self._paused.pop(lease, None)
            lease.close()
            self._dispatch()  # its memory is free, and its tasks hold up no others

    def expecting(self, seconds: Callable[[], float]) -> AbstractContextManager[None]:
        return nullcontext()

    def submit(self, ticket: Ticket) -> None:
        self._waiting.append(ticket)
        self._dispatch()

    def withdraw(self, ticket: Ticket) -> None:
        """Cancel a task. If it does not end in time, its worker is killed."""
        ticket.give_up_at = trio.current_time() + protocol.CANCEL_SECONDS
        if ticket in self._waiting:
            self._waiting.remove(ticket)
        if isinstance(holder := ticket.holder, _Worker):  # it counts as running until it has ended
            self._seat(ticket, holder)
        for worker in self._workers:
            if ticket.number in worker.tickets:
                if any(t.give_up_at == math.inf for t in worker.tickets.values()):
                    ticket.give_up_at = trio.current_time() + protocol.CANCEL_IN_COMPANY_SECONDS
                worker.process.send(protocol.Cancel(ticket.number))
        self._changed.set()

    def pause(self, lease: Lease, give_up: Callable[[], None]) -> None:
        if lease not in self._leases and lease not in self._paused:
            return  # it has ended
        self._leases.discard(lease)
        self._paused[lease] = give_up
        for worker, ticket in self._running(lease):
            worker.process.send(protocol.Suspend(ticket.number))
        self.budget.leave(lease)
        self._dispatch()

    def resume(self, lease: Lease) -> None:
        def go_on() -> None:
            if lease in self._paused:  # or it was given up while it waited for room
                self._activate(lease)

        if lease in self._paused:
            self.budget.enter(lease, lease.resident, go_on)

    def unload(self, key: int) -> None:
        for worker in self._workers:
            if key in worker.loaded:
                worker.loaded.remove(key)
                worker.process.send(protocol.Drop(key))

    def _activate(self, lease: Lease) -> None:
        self._paused.pop(lease, None)
        self._leases.add(lease)
        for _, ticket in self._running(lease):  # in one long step, it never stopped
            ticket.listener.started()
        self._make_room(-self._free_memory())
        self._dispatch()

    def _dispatch(self) -> None:
        """Start every task that can start, and more workers if others still wait."""
        if self._nursery.cancel_scope.cancel_called:
            return
        while placement := self._next_placement():
            self._start(*placement)
        starting = sum(not worker.ready for worker in self._workers)
        guests = sum(max(0, len(worker.tickets) - 1) for worker in self._workers)
        idle = sum(worker.ready and not worker.tickets for worker in self._workers)
        wanted = 0 if idle else len(self._runnable()) + guests - starting
        for _ in range(min(wanted, self.cores - len(self._workers))):
            self._spawn()
        self._changed.set()

    def _running(self, lease: Lease) -> list[tuple[_Worker, Ticket]]:
        """The tasks of a job that are in a worker, and neither suspended nor cancelled."""
        seated = ((w, t) for w in self._workers for t in w.tickets.values())
        return [(w, t) for w, t in seated if t.lease is lease and t.give_up_at == math.inf]

    def _runnable(self) -> list[Ticket]:
        return [ticket for ticket in self._waiting if ticket.lease in self._leases]

    def _free_memory(self) -> int:
        running = sum(t.task.memory for worker in self._workers for t in worker.tickets.values())
        suspended = sum(ticket.task.memory for ticket in self._waiting if ticket.holder)
        paused = sum(lease.resident for lease in self._paused)
        return self.budget.for_tasks - running - suspended - paused

    def _make_room(self, size: int) -> None:
        """Give up the oldest paused jobs, if so many bytes would then be free."""
        if size <= 0 or not self._paused:
            return
        tickets = [*self._waiting, *(t for w in self._workers for t in w.tickets.values())]
        size -= sum(
            ticket.task.memory
            for ticket in tickets
            if ticket.lease not in self._leases and ticket.lease not in self._paused
        )
        held = {
            lease: lease.resident + sum(t.task.memory for t in tickets if t.lease is lease)
            for lease in self._paused
        }
        for lease in held if size <= sum(held.values()) else ():
            if size > 0:
                size -= held[lease]
                give_up = self._paused.pop(lease)
                give_up()

    def _next_placement(self) -> tuple[Ticket, _Worker] | None:
        """Choose the next task to start, and its worker."""
        free = self._free_memory()
        # Suspended tasks go first: they have their memory, and others may be waiting for it.
        for ticket in sorted(
            self._runnable(), key=lambda t: (not t.holder, t.lease.running, t.number)
        ):
            if not ticket.holder and ticket.task.memory > free:
                self._make_room(ticket.task.memory - free)
                if not ticket.lease.running and ticket.task.memory <= self.budget.for_tasks:
                    return None  # or smaller tasks could starve this job for ever
            elif worker := self._worker_for(ticket):
                return ticket, worker
            elif ticket.alone and not ticket.lease.running:
                return None
        return None

    def _worker_for(self, ticket: Ticket) -> _Worker | None:
        if isinstance(holder := ticket.holder, _Worker):
            guests = holder.tickets.values()
            has_room = len(guests) < protocol.MOST_TASKS
            return holder if has_room and not any(t.alone for t in guests) else None
        may_join = not ticket.alone and ticket.lease.running * len(self._leases) < self.cores

        def welcomes(worker: _Worker) -> bool:
            return not worker.tickets or (
                may_join
                and len(worker.tickets) < protocol.MOST_TASKS
                and not any(t.alone or t.lease is ticket.lease for t in worker.tickets.values())
            )

        def load(worker: _Worker) -> tuple[int, bool, int]:
            elastic = any(t.task.elastic for t in worker.tickets.values())
            return len(worker.tickets), elastic, len(self._suspended_in(worker))

        usable = (worker for worker in self._workers if worker.ready and worker.process.alive)
        return min(filter(welcomes, usable), key=load, default=None)

    def _suspended_in(self, worker: _Worker) -> list[Ticket]:
        return [ticket for ticket in self._waiting if ticket.holder is worker]

    def _start(self, ticket: Ticket, worker: _Worker) -> None:
        self._waiting.remove(ticket)
        try:
            for argument in () if ticket.holder else ticket.task.arguments:
                if isinstance(argument, Shared) and argument.key not in worker.loaded:
                    worker.process.send(*ticket.lease.delivery(argument.key))
                    worker.loaded.add(argument.key)
        except OSError as error:
            ticket.fail(WorkerFailure(f"cannot pass the matrix to a worker: {error}"))
            return
        if not worker.tickets:
            self._set_threads(worker, 1)
        run = protocol.Run(ticket.number, ticket.task, ticket.listener.kept is not None)
        worker.process.send(protocol.Resume(ticket.number) if ticket.holder else run)
        self._seat(ticket, worker)
        ticket.listener.started()

    def _seat(self, ticket: Ticket, worker: _Worker) -> None:
        worker.tickets[ticket.number], ticket.holder = ticket, None
        ticket.lease.running += 1

    def _spawn(self) -> None:
        try:
            worker = _Worker(WorkerProcess())
        except OSError as error:
            self._cannot_start(str(error))
            return
        self._workers.append(worker)
        # A worker outlives the call that needed it, and so must not inherit its context.
        contextvars.Context().run(self._nursery.start_soon, self._attend, worker)

    async def _attend(self, worker: _Worker) -> None:
        """Hear a worker until it is gone, and then queue its tasks again."""
        await worker.process.serve(lambda reply: self._hear(worker, reply))
        self._workers.remove(worker)
        for ticket in self._suspended_in(worker):
            ticket.holder = None
        status = worker.process.process.returncode
        log("worker lost", pid=worker.process.process.pid, status=status)
        if not worker.ready:
            self._failed_starts += 1 / (_MOST_FAILED_STARTS if status >= 0 else _MOST_KILLED_STARTS)
            if self._failed_starts > 0.99:
                self._cannot_start(f"it ends with status {status}")
        for ticket in worker.tickets.values():
            ticket.lease.running -= 1
            if ticket.give_up_at < math.inf:
                continue
            if not worker.blameless:
                # Among several, nobody knows which task it was; each runs alone from now on.
                ticket.strikes += len(worker.tickets) == 1
                ticket.alone = True
            if ticket.strikes < MOST_STRIKES:
                self._waiting.append(ticket)
            else:
                reason = (
                    f"{MOST_STRIKES} workers died under one task, the last with status {status}"
                )
                ticket.fail(limits.failure(reason))
        self._dispatch()

    def _cannot_start(self, reason: str) -> None:
        self._failed_starts = 0
        if not any(worker.ready for worker in self._workers):
            while self._waiting:
                self._waiting.pop().fail(limits.failure(f"cannot start a worker: {reason}"))

    def _hear(self, worker: _Worker, reply: protocol.Reply) -> None:
        if isinstance(reply, protocol.Ready):
            worker.ready, self._failed_starts = True, 0
            self._dispatch()
        elif isinstance(reply, protocol.Suspended):
            if (stopped := worker.tickets[reply.ticket]).give_up_at == math.inf:
                worker.tickets.pop(reply.ticket).lease.running -= 1
                stopped.holder = worker
                self._waiting.append(stopped)
                self._dispatch()
        elif isinstance(reply, protocol.Ended):
            if ticket := worker.tickets.pop(reply.ticket, None):
                ticket.lease.running -= 1
                ticket.end(reply)
            self._dispatch()
        else:
            worker.tickets[reply.ticket].hear(reply)

    async def _keep_house(self) -> None:
        """Lend out idle cores, and kill workers that are stopped or ignore a cancellation."""
        while True:
            busy = any(worker.tickets or not worker.ready for worker in self._workers)
            with trio.move_on_after(protocol.WATCH_SECONDS if busy else math.inf):
                await self._changed.wait()
            await trio.sleep(protocol.SETTLE_SECONDS)
            self._changed = trio.Event()
            self._lend_idle_cores()
            for worker in self._workers:
                tickets = worker.tickets.values()
                if any(ticket.give_up_at < trio.current_time() for ticket in tickets):
                    worker.blameless = True
                    worker.process.kill()
                elif (tickets or not worker.ready) and system.is_stopped(worker.process.process):
                    worker.process.kill()

    def _lend_idle_cores(self) -> None:
        busy = sum(bool(w.tickets) or not w.ready for w in self._workers)
        idle = max(0, self.real_cores - busy)
        elastic = [w for w in self._workers if any(t.task.elastic for t in w.tickets.values())]
        for i, worker in enumerate(elastic):
            self._set_threads(worker, min(MOST_THREADS, 1 + (idle + i) // len(elastic)))

    def _set_threads(self, worker: _Worker, count: int) -> None:
        if worker.threads != count:
            worker.threads = count
            worker.process.send(protocol.Threads(count))
