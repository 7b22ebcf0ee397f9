"""Clusters on 127.0.0.1, and tasks whose course a test decides. Workers import this too."""

import math
import os
import time
from contextlib import asynccontextmanager
from unittest import mock

import dask.config
import distributed
import threadpoolctl
import trio

from benchmarks.families import make
from introdet_engine.workers.dask.lease import ClusterLease
from introdet_engine.workers.dask.pool import pool_opener
from introdet_engine.workers.interface import Listener

DEAF = Listener(lambda: None, lambda position: None)
LONG_JOB = {"strategy": "cra", "proof": True}


def long_case():
    """A matrix that needs hundreds of primes, and its determinant."""
    return make("smith:300"), math.factorial(300)


def short_batches():
    """With tasks taken to cost almost nothing, even a small job is split into many."""
    return mock.patch.multiple(ClusterLease, task_seconds=1e-6, dispatch_seconds=1e-9)


def patience(seconds):
    return dask.config.set({"distributed.comm.timeouts.connect": seconds})


def local_cluster(workers, threads=1, processes=True):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        processes=processes,
        protocol="tcp://",
        memory_limit="2GiB" if processes else 0,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def connect(cluster, **options):
    """By address, so that the client has a loop of its own, as it has with a remote scheduler."""
    return distributed.Client(cluster.scheduler_address, set_as_default=False, **options)


@asynccontextmanager
async def leased(client, cores=None, memory_limit=None):
    async with trio.open_nursery() as nursery:
        async with pool_opener(client, cores, memory_limit)(nursery).lease(0, 0) as workers:
            yield workers
        nursery.cancel_scope.cancel()


async def run_together(workers, task, count):
    results = []

    async def run():
        results.append((await workers.run(task, DEAF))[0])

    async with trio.open_nursery() as nursery:
        for _ in range(count):
            nursery.start_soon(run)
    return results


def eventually(condition):
    """Dask acknowledges no release, so its effect can only be polled for."""
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


async def soon(condition):
    """`eventually`, while the engine's tasks on this loop go on."""
    return await trio.to_thread.run_sync(eventually, condition)


def is_clean(cluster, client):
    def holdings(dask_worker):
        return len(dask_worker.state.tasks) + len(dask_worker.data)

    return eventually(
        lambda: not cluster.scheduler.tasks and not any(client.run(holdings).values())
    )


def total(array, monitor):
    return int(array.sum()), distributed.get_worker().address


def count_until(path, monitor):
    """Keeps 0, 1, 2, ... until the file exists, and names its process as its phase."""
    count = 0
    while not path.exists():
        monitor.keep(count)
        monitor.step(0.5, str(os.getpid()))
        count += 1
        time.sleep(0.01)
    return os.getpid()


def wait_for(path):
    while not path.exists():
        time.sleep(0.01)


def interval(monitor):
    began = time.time()
    time.sleep(0.05)
    return began, time.time()


def blas_threads(monitor=None):
    return {i["num_threads"] for i in threadpoolctl.threadpool_info() if i["user_api"] == "blas"}


def fail(error, monitor):
    raise error


def die(monitor):
    os._exit(1)
