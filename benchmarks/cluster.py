"""Dask workers beside the local pool, and a projection: `python -m benchmarks.cluster`.

Arguments such as `bits1000:60 smith:300:cra` replace the usual cases.
"""

import math
import operator
import os
import pickle
import statistics
import sys
import threading
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np
import psutil
import trio

from benchmarks.families import make, rows
from benchmarks.measuring import Case, print_head, print_row, timed, warm
from introdet import Report, open_engine
from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.reports import TaskSpan
from introdet_engine.workers.dask.lease import ClusterLease
from introdet_engine.workers.dask.pool import pool_opener
from introdet_engine.workers.interface import Listener, Task, Workers

CASES = ("bits1000:200", "smith:1000:cra")
WIDTHS = (2, 16, 64, 256)
LEAST_SPEED_UP, MOST_OVER_LOCAL = 1.7, 1.25
_BATCH_OVERHEADS = 15  # the CRA pool's shortest batch
_TINY_BATCH_SIZE, _COUNTED_TASKS, _EMPTY_TASKS = 150, 300, 50
_DEAF = Listener(lambda: None, lambda fraction, phase: None)


@dataclass(frozen=True)
class Job:
    case: Case
    strategy: str

    @classmethod
    def of(cls, name: str, seed: int) -> "Job":
        family, size, strategy, *_ = *name.split(":"), "auto"
        return cls(Case.of(f"{family}:{size}", seed), strategy)

    def __str__(self) -> str:
        return f"{self.case.name}, {self.strategy}"


@dataclass(frozen=True)
class Run:
    """The median time of some calls, and the report of one."""

    seconds: float
    report: Report

    @property
    def batch_seconds(self) -> float:
        """On one worker, where no two tasks overlap."""
        tasks = _tasks(self.report)
        batches = sum(task.end - task.start for task in tasks if task.actor == "cra")
        return self.seconds * batches / max(task.end for task in tasks)

    @property
    def serial_seconds(self) -> float:
        return self.seconds - self.batch_seconds


@dataclass(frozen=True)
class TaskCost:
    round_trip: float  # of an empty task
    supervisor: float  # processor seconds of the engine's thread
    dask: float  # and of the client and the scheduler


def _tasks(report: Report) -> list[TaskSpan]:
    return [entry for entry in report.timeline if isinstance(entry, TaskSpan)]


async def _run_all(jobs: Sequence[Job], **pool: Any) -> list[Run]:
    async with open_engine(**pool) as engine:
        await warm(engine)
        return [Run(*await timed(engine, job.case, strategy=job.strategy)) for job in jobs]


@asynccontextmanager
async def _leased(client: object) -> AsyncIterator[Workers]:
    async with trio.open_nursery() as nursery:
        async with pool_opener(client, None, None)(nursery).lease(0, 0) as workers:
            yield workers
        nursery.cancel_scope.cancel()


def _engine_seconds() -> float:
    ours = {thread.native_id for thread in threading.enumerate() if thread.name == "introdet"}
    return sum(t.user_time + t.system_time for t in psutil.Process().threads() if t.id in ours)


async def _task_cost(client: object) -> TaskCost:
    """From real jobs cut into tiny batches, so that handling tasks is nearly all they cost here."""
    tasks, matrix = 0, make(f"smith:{_TINY_BATCH_SIZE}")
    async with open_engine(cluster=client) as engine:
        engine_before, process_before = _engine_seconds(), time.process_time()
        with mock.patch.object(ClusterLease, "task_seconds", 1e-6):
            while tasks < _COUNTED_TASKS:
                report = await engine.det_report(matrix, strategy="cra", proof=True)
                if report.value != math.factorial(_TINY_BATCH_SIZE):
                    raise SystemExit("wrong determinant from tiny batches")
                tasks += len(_tasks(report))
        supervisor = (_engine_seconds() - engine_before) / tasks
        dask = (time.process_time() - process_before) / tasks - supervisor
    async with _leased(client) as workers:
        trips = [await _seconds_of(workers, Task(id, (), 0)) for _ in range(_EMPTY_TASKS)]
    return TaskCost(statistics.median(trips), supervisor, dask)


async def _trip_seconds(job: Job, client: object) -> float:
    """To bring as many bytes as the matrix has to one worker."""
    async with _leased(client) as workers:
        load = await workers.share(np.frombuffer(pickle.dumps(job.case.matrix), np.uint8))
        return await _seconds_of(workers, Task(operator.is_, (load,), 0))


async def _seconds_of(workers: Workers, task: Task[Any]) -> float:
    began = time.perf_counter()
    await workers.run(task, _DEAF)
    return time.perf_counter() - began


def _hadamard_primes(matrix: object) -> float:
    table = rows(matrix)
    bounds = (
        sum(math.log2(sum(x * x for x in line) or 1) for line in lines) / 2
        for lines in (table, zip(*table, strict=True))
    )
    return min(bounds) / PRIME_BITS


def _projected(one: Run, most_primes: float, width: int, cost: TaskCost, trip: float) -> float:
    """The seconds on `width` workers, with no overlap of the supervisor's work and theirs.

    Batches run in rounds, one on each worker. They end when the primes that one worker needed are
    done, and never go past Hadamard's bound.
    """
    prime_seconds = one.batch_seconds / one.report.primes
    whole_share = math.ceil(most_primes / width) * prime_seconds
    batch = min(whole_share, _BATCH_OVERHEADS * cost.round_trip)
    rounds = math.ceil(one.batch_seconds / width / batch)
    handling = rounds * (cost.round_trip + width * (cost.supervisor + cost.dask))
    computing = min(rounds * batch, whole_share)
    return one.serial_seconds + trip * math.log2(width) + computing + handling


def _print_targets(jobs: Sequence[Job], *runs: Sequence[Run]) -> None:
    print_head(
        "case",
        "local pool, 2 cores (s)",
        "1 Dask worker (s)",
        "2 Dask workers (s)",
        f"speed-up (target ≥ {LEAST_SPEED_UP})",
        f"over the local pool (target ≤ {MOST_OVER_LOCAL})",
        "met",
    )
    for job, local, one, two in zip(jobs, *runs, strict=True):
        speed_up, over = one.seconds / two.seconds, two.seconds / local.seconds
        met = "yes" if speed_up >= LEAST_SPEED_UP and over <= MOST_OVER_LOCAL else "no"
        print_row(job, local.seconds, one.seconds, two.seconds, speed_up, over, met)


def _print_projection(
    jobs: Sequence[Job], ones: Sequence[Run], trips: Sequence[float], cost: TaskCost
) -> None:
    print_head("cost of one task", "ms")
    print_row("processor time of the supervisor", 1e3 * cost.supervisor)
    print_row("processor time of Dask's client and scheduler", 1e3 * cost.dask)
    print_row("round trip, when it is empty", 1e3 * cost.round_trip)
    print(
        "\nThe speed-ups over one worker below are a projection, not a measurement. On w workers "
        "it adds the serial steps, log₂ w trips of the matrix, each worker's share of the "
        "batches, a round trip for each round of batches, and the processor time of every task."
    )
    print_head(
        "case",
        "serial steps (s)",
        "batches of primes (s)",
        "trip of the matrix (s)",
        *(f"{width} workers" for width in WIDTHS),
    )
    for job, one, trip in zip(jobs, ones, trips, strict=True):
        primes = _hadamard_primes(job.case.matrix)
        speed_ups = (one.seconds / _projected(one, primes, w, cost, trip) for w in WIDTHS)
        print_row(job, one.serial_seconds, one.batch_seconds, trip, *speed_ups)


async def _measure(jobs: Sequence[Job]) -> None:
    from distributed import Client, LocalCluster

    local = await _run_all(jobs, workers=2)
    with (
        mock.patch.dict(os.environ),  # Dask sets thread limits there
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        ones = await _run_all(jobs, cluster=client)
        cluster.scale(2)
        client.wait_for_workers(2)
        client.run(exec, "import introdet_engine.job")  # or one worker would do all warming
        twos = await _run_all(jobs, cluster=client)
        cost = await _task_cost(client)
        trips = [await _trip_seconds(job, client) for job in jobs]
    _print_targets(jobs, local, ones, twos)
    _print_projection(jobs, ones, trips, cost)


def main(names: Sequence[str] = (), seed: int = 1) -> None:
    trio.run(_measure, [Job.of(name, seed) for name in names or CASES])


if __name__ == "__main__":
    main(sys.argv[1:])
