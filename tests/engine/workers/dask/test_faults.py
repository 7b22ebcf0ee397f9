"""Whatever happens to the cluster, a call gives the right value or a clear error."""

import itertools
import os
import signal
import sys
import threading
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from distributed import Event

from benchmarks.families import make
from introdet import Checkpoint, DetTimeout, WorkerFailure, open_engine
from introdet_engine.workers.dask import by_value, lease, remote
from introdet_engine.workers.interface import Task
from tests.support.clusters import (
    DEAF,
    LONG_JOB,
    connect,
    count_until,
    die,
    eventually,
    is_clean,
    leased,
    local_cluster,
    long_case,
    patience,
    run_together,
    short_batches,
    soon,
    total,
)

pytestmark = pytest.mark.xdist_group("cluster")


EARLY_TASKS = 4  # the survey and the first batches of primes


@contextmanager
def later_tasks(change):
    """Passes every task after the early ones, and its listener, through `change`."""
    run, count = lease.ClusterLease.run, itertools.count()

    async def changed_run(workers, *order):
        return await run(workers, *(order if next(count) < EARLY_TASKS else change(*order)))

    with short_batches(), mock.patch.object(lease.ClusterLease, "run", changed_run):
        yield


@contextmanager
def mid_job(fault):
    """Commits the fault once, when residues are in and another batch has just been submitted."""
    pending = [fault]

    def started():
        if pending:
            pending.pop()()

    with later_tasks(lambda task, listener: (task, replace(listener, started=started))):
        yield
    assert not pending


async def test_a_worker_killed_mid_job(client):
    matrix, value = long_case()
    victim = min(client.run(os.getpid).values())
    with mid_job(lambda: os.kill(victim, signal.SIGKILL)):
        async with open_engine(cluster=client) as engine:
            assert await engine.det(matrix, **LONG_JOB) == value


async def test_scattered_data_that_is_lost_is_sent_again(cluster, client):
    processes = client.run(os.getpid)
    async with leased(client) as workers:
        task = Task(total, (await workers.share(np.ones(10**5)),), 0)
        (_, holder), _ = await workers.run(task, DEAF)
        os.kill(processes[holder], signal.SIGKILL)
        (value, other), _ = await workers.run(task, DEAF)
    assert value == 10**5
    assert other != holder


async def test_a_deadline_and_then_a_resume(cluster, client, tmp_path):
    (matrix, value), options = long_case(), {"checkpoint": Checkpoint(), **LONG_JOB}
    endless, done, timeout = Task(count_until, (tmp_path / "never",), 0), 0, 0.15
    async with open_engine(cluster=client) as engine:
        while not done:
            timeout *= 2
            with later_tasks(lambda *_: (endless, DEAF)), pytest.raises(DetTimeout) as caught:
                await engine.det(matrix, timeout=timeout, **options)
            assert is_clean(cluster, client)
            done = caught.value.progress.primes
        resumed = await engine.det_report(matrix, **options)
        fresh = await engine.det_report(matrix, **LONG_JOB)
    assert resumed.value == value
    assert resumed.primes < fresh.primes


async def test_a_deadline_does_not_wait_for_busy_workers(cluster, client):
    gate = Event(client=client)
    blockers = [client.submit(gate.wait, workers=[w], pure=False) for w in client.nthreads()]
    assert eventually(lambda: all(client.processing().values()))
    async with open_engine(cluster=client) as engine:
        with pytest.raises(DetTimeout):
            await engine.det(make("dense:300"), timeout=0.3)
        assert eventually(lambda: len(cluster.scheduler.tasks) == len(blockers))
    gate.set()
    assert client.gather(blockers) == [True, True]


async def test_a_worker_without_introdet(client):
    def hide(dask_worker):
        dask_worker.hidden = {k: m for k, m in sys.modules.items() if k.startswith("introdet")}
        sys.modules.update(dict.fromkeys([*dask_worker.hidden, "introdet_engine"]))

    def restore(dask_worker):
        del sys.modules["introdet_engine"]
        sys.modules.update(dask_worker.hidden)

    client.run(hide)
    try:
        async with open_engine(cluster=client) as engine:
            with pytest.raises(WorkerFailure, match=r"127\.0\.0\.1:\d+ cannot import introdet"):
                await engine.det(make("dense:300"))
    finally:
        client.run(restore)


async def test_a_worker_of_the_same_version_with_other_code(client, monkeypatch):
    monkeypatch.setattr(by_value, "fingerprint", lambda: "c0ffee")
    refusal = rf"{remote.VERSION} with other code \({remote.FINGERPRINT}\); install .*c0ffee"
    async with open_engine(cluster=client) as engine:
        with pytest.raises(WorkerFailure, match=refusal):
            await engine.det(make("dense:30"), strategy="cra")


async def test_a_task_that_kills_its_workers(cluster, client, monkeypatch):
    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    monkeypatch.setattr(lease, "MOST_STRIKES", 1)
    async with leased(client) as workers:
        with pytest.raises(WorkerFailure, match="keeps failing"):
            await workers.run(Task(die, (), 0), DEAF)


async def test_no_workers_and_then_one_that_joins():
    matrix, value = long_case()
    with local_cluster(0, threads=2, processes=False) as cluster, connect(cluster) as client:
        with patience(0.3), pytest.raises(WorkerFailure, match="no workers"):
            async with open_engine(cluster=client) as engine:
                await engine.det(matrix)
        async with open_engine(cluster=client) as engine:
            grow = lambda progress: progress.elapsed > 0.2 and cluster.scale(1)  # noqa: E731
            assert await engine.det(matrix, on_progress=grow, **LONG_JOB) == value
        assert is_clean(cluster, client)


async def test_a_worker_that_joins_mid_job_is_used():
    with local_cluster(1, processes=False) as cluster, connect(cluster) as client:
        async with leased(client) as workers:
            task = Task(total, (await workers.share(np.ones(10**5)),), 0)
            before = await run_together(workers, task, 2)
            cluster.scale(2)
            assert await soon(lambda: workers.cores == 2)
            after = await run_together(workers, task, 2)
    assert {value for value, _ in before + after} == {10**5}
    assert (len(set(before)), len(set(after))) == (1, 2)


@contextmanager
def frozen(cluster):
    thawed = threading.Event()
    cluster.loop.add_callback(thawed.wait)
    try:
        yield
    finally:
        thawed.set()


async def test_a_silent_scheduler(cluster, client):
    with frozen(cluster), patience(0.3), pytest.raises(WorkerFailure, match="not answered"):
        async with open_engine(cluster=client) as engine:
            await engine.det(make("dense:300"))


async def test_a_lost_scheduler_leaves_the_checkpoint_intact(client, tmp_path):
    (matrix, value), options = long_case(), {"checkpoint": tmp_path / "job", **LONG_JOB}
    with local_cluster(1, processes=False) as doomed, connect(doomed) as bereft:
        doomed.shutdown_scheduler = False  # or closing it would wait for the dead scheduler
        fault = mid_job(lambda: doomed.sync(doomed.scheduler.close))
        async with open_engine(cluster=bereft) as engine:
            with fault, pytest.raises(WorkerFailure, match="scheduler"):
                await engine.det(matrix, **options)
    async with open_engine(cluster=client) as engine:
        resumed = await engine.det_report(matrix, **options)
        assert resumed.primes < (await engine.det_report(matrix, **LONG_JOB)).primes
    assert resumed.value == value


async def test_a_client_closed_mid_job(cluster, client):
    closing = connect(cluster)
    async with open_engine(cluster=closing) as engine:
        with mid_job(closing.close), pytest.raises(WorkerFailure, match="the client is clos"):
            await engine.det(long_case()[0], **LONG_JOB)
