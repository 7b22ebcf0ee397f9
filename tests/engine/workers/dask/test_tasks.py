"""The workers' interface on a cluster, one promise at a time."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import trio

from introdet import LimitExceeded, WorkerFailure
from introdet_engine.planning.plan import TooLarge
from introdet_engine.workers.dask import blas
from introdet_engine.workers.dask.durations import Durations
from introdet_engine.workers.dask.pool import pool_opener
from introdet_engine.workers.interface import Listener, Task
from tests.support.clusters import (
    DEAF,
    blas_threads,
    count_until,
    fail,
    interval,
    leased,
    run_together,
    total,
)

pytestmark = pytest.mark.xdist_group("cluster")

ARRAY = np.arange(10**5)
SUM = 10**5 * (10**5 - 1) // 2


async def test_the_width_and_the_price_of_spreading_are_the_clusters(client):
    async with leased(client) as workers:
        assert (workers.cores, workers.solve_shares, workers.spread_seconds) == (2, 2, 0)
        task = Task(total, (await workers.share(ARRAY),), 0)
        assert workers.spread_seconds > 0
        assert {value for value, _ in await run_together(workers, task, 2)} == {SUM}
        assert workers.spread_seconds == 0


async def test_a_job_plans_with_its_share_of_the_threads(client):
    async with trio.open_nursery() as nursery:
        pool = pool_opener(client, None, None)(nursery)
        async with pool.lease(0, 0) as first:
            async with pool.lease(0, 0) as second:
                assert (first.cores, second.cores) == (1, 1)
            assert first.cores == 2
        nursery.cancel_scope.cancel()


def test_the_round_trip_is_the_shortest_of_late():
    durations = Durations()
    for waited in (3.0, *[0.2] * 20, 0.1, 60):
        durations.add("kind", 1.0, 1.0 + waited)
    assert durations.round_trip == pytest.approx(0.1)


@pytest.mark.parametrize("limits", [{"cores": 1}, {"memory_limit": 1500}])
async def test_the_engines_budget_holds_tasks_back(client, limits):
    async with leased(client, **limits) as workers:
        first, second = sorted(await run_together(workers, Task(interval, (), 1000), 2))
    assert first[1] <= second[0]


async def test_a_task_must_fit_a_worker(client):
    async with leased(client) as workers:
        with pytest.raises(LimitExceeded, match=r"2,147,483,648 bytes .* on each Dask worker"):
            await workers.run(Task(interval, (), 2**31), DEAF)


@pytest.mark.parametrize(
    ("raised", "seen"),
    [(TooLarge(5), TooLarge), (MemoryError(), LimitExceeded), (KeyError(), WorkerFailure)],
)
async def test_errors_arrive_bare(client, raised, seen):
    async with leased(client) as workers:
        with pytest.raises(seen):
            await workers.run(Task(fail, (raised,), 0), DEAF)


async def test_blas_has_one_thread_only_during_a_task(client):
    before = client.run(blas_threads)
    async with leased(client) as workers:
        assert (await workers.run(Task(blas_threads, (), 0), DEAF))[0] == {1}
    assert client.run(blas_threads) == before


def test_the_last_of_overlapping_tasks_restores_the_blas_threads():
    before, first, second = blas_threads(), blas.one_thread(), blas.one_thread()
    with ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        with second:
            other.submit(first.__exit__, None, None, None).result()
            assert blas_threads() == {1}
        assert blas_threads() == before


async def test_partial_results_arrive_in_order_and_cancelling_stops_the_task(client, tmp_path):
    fractions, kept = [], []

    def stepped(position):
        fraction = position.fraction
        fractions.append(fraction)
        if len(fractions) == 2:
            scope.cancel()

    async with leased(client) as workers:
        with trio.CancelScope() as scope:
            endless = Task(count_until, (tmp_path / "never",), 0)
            await workers.run(endless, Listener(lambda: None, stepped, kept.append))
    assert fractions[-1] == 0.5
    assert kept and kept == list(range(len(kept)))


async def test_a_task_is_repeated_and_heard_again_when_its_worker_dies(client, tmp_path):
    processes, kept = [], []

    def stepped(position):
        process = position.phase
        if process and not processes:
            processes.append(int(process))
            os.kill(processes[0], signal.SIGKILL)
        elif process:
            (tmp_path / "end").touch()

    async with leased(client) as workers:
        task = Task(count_until, (tmp_path / "end",), 0)
        finisher, _ = await workers.run(task, Listener(lambda: None, stepped, kept.append))
    assert finisher != processes[0]
    again = kept.index(0, 1)
    assert kept == [*range(again), *range(len(kept) - again)]
