"""Workers that pause, retire, are hired on demand, or offer more threads than they have cores."""

import os
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import trio
from distributed import Status

from benchmarks.families import make
from introdet import WorkerFailure, open_engine
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.workers.dask import lease, membership
from introdet_engine.workers.interface import Listener, Task
from tests.support.clusters import (
    DEAF,
    connect,
    count_until,
    leased,
    local_cluster,
    long_case,
    patience,
    run_together,
    short_batches,
    soon,
    total,
    wait_for,
)

pytestmark = pytest.mark.xdist_group("cluster")

ONES = np.ones(10**5)


@contextmanager
def halted(cluster, client, addresses, status=Status.paused):
    def become(status, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # or it would resume at once
        dask_worker.status = status

    client.run(become, status, workers=addresses)
    try:
        yield
    finally:
        client.run(become, Status.running, workers=addresses)


@pytest.fixture(autouse=True)
def no_second_chance(monkeypatch):
    """None of this is the task's fault, so none of it may count against the task."""
    monkeypatch.setattr(lease, "MOST_STRIKES", 1)


@pytest.fixture
def brief_patience(monkeypatch):
    """With a cluster that takes no task, but not with a scheduler that a busy machine slows."""
    lenient = vars(trio) | {"fail_after": lambda seconds: trio.fail_after(30)}
    monkeypatch.setattr(membership, "trio", SimpleNamespace(**lenient))
    with patience(0.1):
        yield


@pytest.mark.parametrize("status", [Status.paused, Status.closing_gracefully])
@pytest.mark.parametrize("noticed", [True, False])
async def test_a_halted_worker_is_passed_over(cluster, client, status, noticed):
    """Unnoticed, it is the one that the value is first scattered to."""
    first, second = client.nthreads()
    async with leased(client) as workers:
        task = Task(total, (await workers.share(ONES),), 0)
        with halted(cluster, client, [first], status), trio.fail_after(20):
            assert not noticed or await soon(lambda: workers.cores == 1)
            assert await run_together(workers, task, 2) == [(10**5, second)] * 2
        assert await soon(lambda: workers.cores == 2)
        assert len(set(await run_together(workers, task, 2))) == 2


async def test_a_task_that_waits_on_a_worker_as_it_pauses_moves(cluster, client, tmp_path):
    """The host's own task is ahead of it there."""
    first, second = client.nthreads()
    own = client.submit(wait_for, tmp_path / "end", workers=[first])
    assert await soon(lambda: client.processing()[first])
    async with leased(client) as workers, trio.open_nursery() as nursery:
        task, results = Task(total, (await workers.share(ONES),), 0), []

        async def run():
            results.append((await workers.run(task, DEAF))[0])

        nursery.start_soon(run)
        assert await soon(lambda: len(client.processing()[first]) == 2)
        with halted(cluster, client, [first]):
            (tmp_path / "end").touch()
            assert await soon(lambda: results)
    assert results == [(10**5, second)]
    own.release()


@pytest.mark.usefixtures("brief_patience")
async def test_a_task_that_runs_as_all_workers_pause_goes_on(cluster, client, tmp_path):
    """It may be the cause of the pause, and would be so again anywhere."""
    kept, task = [], Task(count_until, (tmp_path / "end",), 0)
    async with leased(client) as workers, trio.open_nursery() as nursery:
        nursery.start_soon(workers.run, task, Listener(DEAF.started, DEAF.stepped, kept.append))
        assert await soon(lambda: kept)
        with halted(cluster, client, list(client.nthreads())):
            await trio.sleep(0.3)
            (tmp_path / "end").touch()
    assert kept == list(range(len(kept)))


@pytest.mark.usefixtures("brief_patience")
async def test_workers_that_stay_paused(cluster, client):
    with halted(cluster, client, list(client.nthreads())):
        async with open_engine(cluster=client) as engine:
            with pytest.raises(WorkerFailure, match=r"no workers .* 2 are paused or retiring"):
                await engine.det(long_case()[0])


async def test_a_worker_that_holds_the_only_copy_retires():
    with local_cluster(2, processes=False) as cluster, connect(cluster) as client:
        async with leased(client) as workers:
            task = Task(total, (await workers.share(ONES),), 0)
            (_, holder), _ = await workers.run(task, DEAF)
            client.retire_workers([holder])
            assert await soon(lambda: workers.cores == 1)
            assert (await workers.run(task, DEAF))[0] == (10**5, *client.nthreads())
            (other,) = cluster.scheduler.workers.values()
            assert await soon(lambda: len(other.has_what) == 2)  # the bytes and one copy


@pytest.mark.parametrize(("cores", "hired"), [(None, 4), (2, 2)])
async def test_an_adaptive_cluster_hires_for_the_backlog(tmp_path, cores, hired):
    task = Task(count_until, (tmp_path / "never",), 0, backlog=200)
    with local_cluster(0, processes=False) as cluster, connect(cluster) as client:
        cluster.adapt(minimum=0, maximum=4, interval="50ms")
        async with leased(client, cores) as workers, trio.open_nursery() as nursery:
            nursery.start_soon(workers.run, task, DEAF)
            assert await soon(lambda: workers.cores == hired)
            if cores is not None:  # no more are asked for
                assert await soon(lambda: len(cluster.scheduler.unrunnable) == 1)
            nursery.cancel_scope.cancel()
        assert await soon(lambda: not cluster.scheduler.tasks)


@pytest.mark.parametrize("strategy", ["auto", "cra"])
async def test_a_long_job_tells_its_backlog_and_takes_up_new_workers(client, monkeypatch, strategy):
    """Wide entries are evaluated under "auto", by an actor of their own."""
    run, batches, width = lease.ClusterLease.run, [], 1

    async def stalled(workers, task, listener):
        is_probe = strategy == "auto" and task.function.__name__ == "determinant_modulo"
        if is_probe or task.function.__name__ == "survey":
            return await run(workers, task, listener)
        batches.append(task)
        return await trio.sleep_forever()

    monkeypatch.setattr(lease.ClusterLease, "run", stalled)
    monkeypatch.setattr(lease.ClusterLease, "cores", property(lambda _: width))
    monkeypatch.setattr(BatchSizing, "equal_tasks", lambda *_: 40)
    async with open_engine(cluster=client) as engine, trio.open_nursery() as nursery:
        with short_batches():
            nursery.start_soon(partial(engine.det, make("bits1000:40"), strategy=strategy))
            assert await soon(lambda: batches)
            assert len(batches) == 1 and batches[0].backlog > 4
            width = 4
            assert await soon(lambda: len(batches) == 4)
        nursery.cancel_scope.cancel()


async def test_threads_beyond_the_cores_are_left_idle():
    cores = len(os.sched_getaffinity(0))
    with local_cluster(2, 8 * cores, processes=False) as cluster, connect(cluster) as client:
        async with leased(client) as workers:
            assert workers.cores == cores + cores % 2
