"""Dask workers beside the local pool, and a projection: `python -m benchmarks.cluster`.

Arguments such as `bits1000:60 smith:300:cra` replace the usual cases.
"""

import math
import operator
import os
import pickle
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

from benchmarks.families import rows
from benchmarks.measuring import Case, print_head, print_row, timed, warm
from introdet import Engine, Report, open_engine
from introdet_engine.algorithms.primes import PRIME_BITS
from introdet_engine.reports import TaskSpan
from introdet_engine.workers.dask.lease import task_overhead
from introdet_engine.workers.dask.pool import pool_opener
from introdet_engine.workers.interface import Listener, Task, Workers

CASES = ("bits1000:200", "smith:1000:cra")
WIDTHS = (2, 16, 64, 256)
LEAST_SPEED_UP, MOST_OVER_LOCAL = 1.7, 1.25
_BATCH_OVERHEADS = 15  # the CRA pool's shortest batch
_EMPTY_TASKS = 200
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
    seconds: float
    report: Report
    supervisor_seconds: float  # of processor time on the engine's thread

    @property
    def tasks(self) -> list[TaskSpan]:
        return [entry for entry in self.report.timeline if isinstance(entry, TaskSpan)]

    @property
    def batch_seconds(self) -> float:
        return sum(task.end - task.start for task in self.tasks if task.actor == "cra")


@dataclass(frozen=True)
class Overheads:
    round_trip: float  # of an empty task
    processor: float  # what it costs the engine, the client and the scheduler together
    trips: list[float]  # of each job's matrix to one worker


class _Metered:
    """Counts an engine's calls, and the processor time of its thread since this was made."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._calls, self._before = engine, 0, self._thread_seconds()

    async def det_report(self, matrix: object, **options: Any) -> Report:
        self._calls += 1
        return await self._engine.det_report(matrix, **options)

    def seconds_a_call(self) -> float:
        return (self._thread_seconds() - self._before) / self._calls

    @staticmethod
    def _thread_seconds() -> float:
        ours = {thread.native_id for thread in threading.enumerate() if thread.name == "introdet"}
        return sum(t.user_time + t.system_time for t in psutil.Process().threads() if t.id in ours)


async def _run_all(jobs: Sequence[Job], **pool: Any) -> list[Run]:
    runs = []
    async with open_engine(**pool) as engine:
        await warm(engine)
        for job in jobs:
            metered: Any = _Metered(engine)
            seconds, report = await timed(metered, job.case, strategy=job.strategy)
            runs.append(Run(seconds, report, metered.seconds_a_call()))
    return runs


@asynccontextmanager
async def _leased(client: object) -> AsyncIterator[Workers]:
    async with trio.open_nursery() as nursery:
        async with pool_opener(client, None, None)(nursery).lease(0, 0) as workers:
            yield workers
        nursery.cancel_scope.cancel()


async def _overheads(jobs: Sequence[Job], client: object) -> Overheads:
    async with _leased(client) as workers:
        began, spent = time.perf_counter(), time.process_time()
        for _ in range(_EMPTY_TASKS):
            await workers.run(Task(id, (), 0), _DEAF)
        round_trip = (time.perf_counter() - began) / _EMPTY_TASKS
        processor = (time.process_time() - spent) / _EMPTY_TASKS
        trips = []
        for job in jobs:
            load = await workers.share(np.frombuffer(pickle.dumps(job.case.matrix), np.uint8))
            began = time.perf_counter()
            await workers.run(Task(operator.is_, (load,), 0), _DEAF)
            trips.append(time.perf_counter() - began)
    return Overheads(round_trip, processor, trips)


def _hadamard_primes(matrix: object) -> float:
    table = rows(matrix)
    bounds = (
        sum(math.log2(sum(x * x for x in line) or 1) for line in lines) / 2
        for lines in (table, zip(*table, strict=True))
    )
    return min(bounds) / PRIME_BITS


def _projected(one: Run, most_primes: float, width: int, costs: tuple[float, ...]) -> float:
    """The seconds on `width` workers, with no overlap of the supervisor's work and theirs.

    Batches run in rounds, one on each worker. They end when the primes that one worker needed are
    done, and never go past Hadamard's bound.
    """
    task_cost, round_trip, trip = costs
    prime_seconds = one.batch_seconds / one.report.primes
    whole_share = math.ceil(most_primes / width) * prime_seconds
    batch = min(whole_share, _BATCH_OVERHEADS * task_overhead(width))
    rounds = math.ceil(one.batch_seconds / width / batch)
    serial = max(0.0, one.seconds - one.batch_seconds) + trip * math.log2(width)
    return serial + min(rounds * batch, whole_share) + rounds * (round_trip + width * task_cost)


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
    jobs: Sequence[Job], ones: Sequence[Run], twos: Sequence[Run], overheads: Overheads
) -> None:
    print(
        f"\nAn empty task returns in {1e3 * overheads.round_trip:.1f} ms, and costs the client "
        f"and the scheduler {1e3 * overheads.processor:.1f} ms of processor time."
    )
    print_head(
        "case",
        "tasks",
        "supervisor (ms a task)",
        "serial steps (s)",
        "batches of primes (s)",
        "one trip of the matrix (s)",
    )
    supervising = [two.supervisor_seconds / len(two.tasks) for two in twos]
    for job, one, two, cost, trip in zip(
        jobs, ones, twos, supervising, overheads.trips, strict=True
    ):
        serial = max(0.0, one.seconds - one.batch_seconds)
        print_row(job, len(two.tasks), 1e3 * cost, serial, one.batch_seconds, trip)
    print(
        "\nProjected speed-up over one worker; not measured. It adds the serial steps, log₂ w "
        "trips of the matrix, the batches shared among w workers, a round trip for each round of "
        "batches, and the supervisor's, client's and scheduler's time for every task."
    )
    print_head("case", *(f"{width} workers" for width in WIDTHS))
    for job, one, cost, trip in zip(jobs, ones, supervising, overheads.trips, strict=True):
        costs = cost + overheads.processor, overheads.round_trip, trip
        primes = _hadamard_primes(job.case.matrix)
        print_row(job, *(one.seconds / _projected(one, primes, w, costs) for w in WIDTHS))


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
        overheads = await _overheads(jobs, client)
    _print_targets(jobs, local, ones, twos)
    _print_projection(jobs, ones, twos, overheads)


def main(names: Sequence[str] = (), seed: int = 1) -> None:
    trio.run(_measure, [Job.of(name, seed) for name in names or CASES])


if __name__ == "__main__":
    main(sys.argv[1:])
