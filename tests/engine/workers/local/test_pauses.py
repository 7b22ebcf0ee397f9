"""The tasks of a paused job wait in their workers, for as long as their room is not needed."""

import os
import signal
from contextlib import asynccontextmanager

import trio

from introdet_engine.workers.interface import Listener, Task
from introdet_engine.workers.local.pool import LocalPool
from tests.support.calls import until

MIB = 2**20
LIMIT = 100 * MIB


def wait_for(path, monitor):
    """Hands over its worker's id when it starts, and ends once the file is there."""
    monitor.keep(os.getpid())
    while not path.exists():
        monitor.step()


class PausedJob:
    """A lease with one task, which cannot end before `finish`."""

    def __init__(self, pool, path, memory, resident):
        self.starts, self.was_given_up, self._ended = [], False, trio.Event()
        self._pool, self._path, self._memory, self._resident = pool, path, memory, resident

    async def run(self):
        with trio.CancelScope() as self._scope:
            async with self._pool.lease(self._resident, 0) as self.lease:
                task = Task(wait_for, (self._path,), self._memory)
                await self.lease.run(task, Listener(int, print, self.starts.append))
        self._ended.set()

    def give_up(self):
        self.was_given_up = True
        self._scope.cancel()

    async def finish(self):
        self._path.touch()
        self.lease.resume()
        await self._ended.wait()


@asynccontextmanager
async def one_worker(folder):
    async def paused(memory, resident=0):
        job = PausedJob(pool, folder / str(next(pool.numbers)), memory, resident)
        nursery.start_soon(job.run)
        await until(lambda: job.starts)
        job.lease.pause(job.give_up)
        await until(lambda: not job.lease.running)
        return job

    async def run(memory, resident=0):
        async with pool.lease(resident, 0) as workers:
            await workers.run(Task(wait_for, (folder,), memory), Listener(int, print))

    async with trio.open_nursery() as nursery:
        pool = LocalPool(nursery, 1, LIMIT)
        yield paused, run
        nursery.cancel_scope.cancel()


async def test_a_task_goes_on_where_it_was_unless_its_room_was_needed(tmp_path):
    async with one_worker(tmp_path) as (paused, run):
        old, new = await paused(40 * MIB), await paused(40 * MIB)
        await run(20 * MIB)
        assert not old.was_given_up
        await run(30 * MIB)
        await new.finish()
        assert (old.was_given_up, new.was_given_up, len(new.starts)) == (True, False, 1)


async def test_a_paused_job_lets_another_large_one_in_and_makes_room_for_its_matrix(tmp_path):
    async with one_worker(tmp_path) as (paused, run):
        job = await paused(10 * MIB, resident=30 * MIB)
        await run(10 * MIB, resident=30 * MIB)
        assert not job.was_given_up
        await run(0, resident=70 * MIB)
        assert job.was_given_up


async def test_a_task_whose_worker_died_during_the_pause_is_done_again(tmp_path):
    async with one_worker(tmp_path) as (paused, run):
        job = await paused(MIB)
        os.kill(job.starts[0], signal.SIGKILL)
        await run(MIB)
        await job.finish()
        assert len(set(job.starts)) == 2 and not job.was_given_up
