"""The pieces of a batch on a cluster, where a task costs milliseconds and every byte has to travel.

So pieces are longer, their integers are narrowed, and matrices of wide entries join them. A piece
that takes less time to compute than to send stays in this process.
"""

import math
from collections.abc import Callable, Sequence

import trio

from introdet._aside import SideTask
from introdet._caller import Caller
from introdet._engine_thread import Job
from introdet._pieces import LONGEST_MATRIX_SECONDS, MOST_MATRICES, Piece, Pieces
from introdet_engine.algorithms.arithmetic.lowest_terms import is_brief
from introdet_engine.algorithms.exact.evaluation import Evaluation
from introdet_engine.algorithms.exact.stack import determinants_of_stacks
from introdet_engine.arrays import Integers
from introdet_engine.matrix.entries import narrowest_type
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.workers.dask.durations import DISPATCH_SECONDS, NEAR_TRIP_SECONDS
from introdet_engine.workers.dask.pool import ClusterPool
from introdet_engine.workers.interface import Listener, Pool, Task, Workers

_BYTE_SECONDS = 5e-9  # of the client and the scheduler, to pass one on
_MOST_WIDE_BYTES = 2**20  # a larger matrix takes too long to plan on the caller's loop
_LOOK_SECONDS = 0.01  # for new pieces
_DEAF = Listener(lambda: None, lambda *_: None, minds_steps=False)


class ClusterPieces(Pieces):
    largest_at_once = 12  # a larger one may have wide entries, and then be worth sending

    def __init__(self, caller: Caller, counts: Callable[[], tuple[int, int]]) -> None:
        """`counts` gives how many matrices are done, and how many there are, or 0 if unknown."""
        super().__init__(caller)
        self._counts, self._trip_seconds = counts, NEAR_TRIP_SECONDS
        self._seconds = self._sizing().usual(0, 0)
        self._begun_seconds = 0.0  # predicted, of all pieces so far
        self._spent_seconds = 0.0  # of all the cluster's threads

    def add_matrix(self, matrix: Matrix, index: int, denominator: int) -> bool:
        if not matrix.entries.wide:
            return super().add_matrix(matrix, index, denominator)
        nbytes, bits = matrix.entries.nbytes, matrix.n * matrix.entries.bits
        if nbytes > min(_MOST_WIDE_BYTES, self._most_bytes()):
            return False
        planned = Evaluation.of(matrix)
        if (
            not _BYTE_SECONDS * nbytes < planned.seconds <= LONGEST_MATRIX_SECONDS
            or planned.memory > self._executor.memory_limit // 2
            or not is_brief(1 << bits, denominator)
        ):
            return False
        place = index, 1, None if denominator == 1 else [denominator]
        self._append(matrix, place, planned.seconds, nbytes + bits // 8, planned.memory)
        return True

    def add(self, stack: Integers, first: int, denominators: Sequence[int] | None) -> bool:
        if stack.itemsize > 1 and (high := int(stack.max(initial=0))) < 2**31:
            stack = stack.astype(narrowest_type(int(stack.min(initial=0)), high), copy=False)
        return super().add(stack, first, denominators)

    def start(self) -> None:
        """One job serves the whole call, and ends only if the cluster fails."""
        if self._job is None:
            self._job = self._caller.own(Job(self._serve, self._caller.wake))
            self._executor.submit(self._job)
        elif self._job.ended:
            self._caller.result_of(self._job)

    def _is_complete(self, piece: Piece) -> bool:
        (first, count, _), total = piece.places[-1], self._counts()[1]
        unread = max(0, total - first - count) if total else math.inf
        rest = piece.seconds * (1 + unread / piece.count)
        sizing, begun = self._sizing(), self._begun_seconds
        self._seconds = min(sizing.usual(begun, begun), max(sizing.last(rest), sizing.round_trip))
        large = piece.nbytes >= self._most_bytes() or piece.count >= MOST_MATRICES
        return large or piece.seconds >= self._seconds

    def _queue(self, piece: Piece, task: SideTask[list[int]]) -> None:
        if piece.seconds < DISPATCH_SECONDS + _BYTE_SECONDS * piece.nbytes:
            self._executor.intake_threads.submit(task)
        else:
            self._begun_seconds += piece.seconds
            super()._queue(piece, task)

    def _sizing(self) -> BatchSizing:
        return BatchSizing(self.cores, self._trip_seconds, DISPATCH_SECONDS)

    def _rest_seconds(self) -> float:
        """At the rate so far. An iterator of unknown length is taken to be half done."""
        done, total = self._counts()
        if not total:
            return self._spent_seconds
        return self._spent_seconds * (total - done) / done if done else 0.0

    async def _serve(self, pool: Pool, _: Job[None]) -> None:
        """On the engine's thread. It holds a lease only while it has pieces, as single matrices
        plan with what the other leases leave."""
        assert isinstance(pool, ClusterPool)
        with pool.expecting(self._rest_seconds):
            while True:
                if self._waiting:
                    async with pool.lease(0, 0) as workers, trio.open_nursery() as nursery:
                        while self._waiting or nursery.child_tasks:
                            while self._waiting:
                                nursery.start_soon(self._run, workers, *self._waiting.popleft())
                            await self._watch(pool)
                await self._watch(pool)

    async def _watch(self, pool: ClusterPool) -> None:
        if pool.threads > self.cores:
            self._caller.wake()  # there is room for more
        self.cores, began = pool.threads or self.cores, trio.current_time()
        await trio.sleep(_LOOK_SECONDS)
        self._spent_seconds += pool.threads * (trio.current_time() - began)

    async def _run(self, workers: Workers, piece: Piece, outcome: SideTask[list[int]]) -> None:
        task = Task(determinants_of_stacks, (piece.stacks,), piece.memory)
        outcome.succeed((await workers.run(task, _DEAF))[0])
        self._trip_seconds = workers.task_seconds
