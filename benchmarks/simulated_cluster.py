"""A simulation of wide clusters: `python -m benchmarks.simulated_cluster`.

The call, the supervisor, Dask's client and scheduler, the survey, the matrix's way to each worker
and the merging of residues are real. A batch of primes is not: it sleeps for as long as its primes
take on one core here, and takes its residues from the planted determinant. The network is loopback.
The strategy is "cra", with a proof.
"""

import argparse
import math
import multiprocessing.forkserver
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import accumulate, islice
from operator import add
from typing import Any
from unittest import mock

import dask.config
import trio
from flint import fmpz

from benchmarks.families import make
from benchmarks.loopback_clusters import IMPORTS, every_thread_a_core, loopback_cluster
from benchmarks.measuring import print_head, print_row
from introdet import open_engine
from introdet_engine.algorithms.arithmetic.congruence import Congruence, determinant_modulo
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.reports import TaskSpan
from introdet_engine.workers.dask.lease import ClusterLease
from introdet_engine.workers.interface import Listener, Task

CASES = ("wide:200", "smith:4000")
WIDTHS = (16, 64, 256)
_WORKERS = 4  # processes, among which the threads are divided
_WIDE_BITS = 10_000
_SAMPLE_SECONDS = 1.0  # about as long as a batch, since a wide entry is reduced for many primes
_LONGEST_RUN_SECONDS = 90
_SETTINGS = {
    "distributed.worker.multiprocessing-method": "forkserver",  # workers share their imports
    # It reads the stack of every busy thread a hundred times a second, here on the client's cores.
    "distributed.worker.profile.enabled": False,
}


def _diagonal(n: int) -> list[int]:
    rng = random.Random(n)
    return [rng.getrandbits(_WIDE_BITS) for _ in range(n)]


def matrix_of(case: str) -> Any:
    """`wide` is full: its rows are the running sums of those of a random triangular matrix."""
    family, n = case.split(":")[0], int(case.split(":")[1])
    if family != "wide":
        return make(case)
    rng = random.Random(0)
    triangular = (
        [0] * i + [entry] + [rng.getrandbits(_WIDE_BITS) for _ in range(n - 1 - i)]
        for i, entry in enumerate(_diagonal(n))
    )
    return list(accumulate(triangular, lambda above, row: list(map(add, above, row))))


@cache
def planted(case: str) -> fmpz:
    family, n = case.split(":")[0], int(case.split(":")[1])
    return math.prod(map(fmpz, _diagonal(n))) if family == "wide" else fmpz.fac_ui(n)


def sleep_modulo(
    matrix: object, method: object, primes: Sequence[int], case: str, each: float, monitor: Monitor
) -> Congruence:
    end = time.perf_counter() + each * len(primes)
    modulus = math.prod(map(fmpz, primes))
    residue = (planted(case) + modulus // 2) % modulus - modulus // 2
    time.sleep(max(0.0, end - time.perf_counter()))
    return Congruence(residue, modulus)


@contextmanager
def _batches_through(change: Any) -> Iterator[None]:
    """`await change(run, task)` gives the task that is run in place of each batch of primes."""
    run = ClusterLease.run

    async def changed(lease: ClusterLease, task: Task[Any], listener: Listener) -> Any:
        if task.function is determinant_modulo:
            task = await change(lambda other: run(lease, other, listener), task)
        return await run(lease, task, listener)

    with mock.patch.object(ClusterLease, "run", changed):
        yield


async def _one_core(case: str, matrix: Any) -> tuple[float, float]:
    """The seconds of a prime, from real batches on one worker, and about how many a proof takes."""
    primes, found = PrimePool().draw(0), []

    async def measure(run: Any, task: Task[Any]) -> Task[Any]:
        count, seconds = 0, 0.0
        while seconds < _SAMPLE_SECONDS:
            count = math.ceil(1.2 * _SAMPLE_SECONDS * count / seconds) if count else 1
            batch = (*task.arguments[:2], tuple(islice(primes, count)))
            (residue, modulus), seconds = await run(replace(task, arguments=batch))
            if (residue - planted(case)) % modulus:
                raise SystemExit(f"wrong residues for {case}")
        seconds = min(seconds, (await run(replace(task, arguments=batch)))[1])  # now warm
        found.extend([seconds / count, (task.backlog + 1) * len(task.arguments[2])])
        await trio.sleep_forever()
        return task

    with loopback_cluster(1, 1) as client, _batches_through(measure):
        async with open_engine(cluster=client) as engine, trio.open_nursery() as nursery:
            nursery.start_soon(lambda: engine.det(matrix, strategy="cra", proof=True))
            while not found:
                await trio.sleep(0.1)
            nursery.cancel_scope.cancel()
    return found[0], found[1]


async def _simulate(case: str, matrix: Any, each: float, threads: int) -> None:
    async def sleeping(_: Any, task: Task[Any]) -> Task[Any]:
        return replace(task, function=sleep_modulo, arguments=(*task.arguments, case, each))

    with (
        loopback_cluster(_WORKERS, threads // _WORKERS) as client,
        every_thread_a_core(),
        _batches_through(sleeping),
    ):
        client.run(lambda: bool(planted(case)))
        async with open_engine(cluster=client) as engine:
            began = time.perf_counter()
            report = await engine.det_report(matrix, strategy="cra", proof=True)
            seconds = time.perf_counter() - began
    if report.value != planted(case):
        raise SystemExit(f"wrong determinant for {case}")
    spans = [entry for entry in report.timeline if isinstance(entry, TaskSpan)]
    serial = min(span.start for span in spans if span.actor == "cra")
    work = each * report.primes
    efficiency = f"{work / seconds / threads:.0%}"
    print_row(case, round(work), threads, len(spans), serial, seconds, work / seconds, efficiency)


async def _measure(cases: Sequence[str], widths: Sequence[int], longest: float) -> None:
    print("Simulated: batches of primes sleep for their measured time; all else is real.")
    print_head(
        "case",
        "primes on one core (s)",
        "threads",
        "tasks",
        "before the first batch (s)",
        "simulated time (s)",
        "speed-up",
        "efficiency",
    )
    for case in cases:
        matrix = matrix_of(case)
        each, primes = await _one_core(case, matrix)
        for threads in widths:
            if each * primes / threads <= longest:
                await _simulate(case, matrix, each, threads)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.simulated_cluster", description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="wide:N or smith:N")
    parser.add_argument("--threads", type=int, nargs="+", default=WIDTHS)
    parser.add_argument(
        "--longest", type=float, default=_LONGEST_RUN_SECONDS, help="skip runs of more seconds"
    )
    arguments = parser.parse_args()
    multiprocessing.forkserver.set_forkserver_preload(
        [*IMPORTS, "distributed", "benchmarks.families"]
    )
    multiprocessing.forkserver.ensure_running()
    dask.config.set(_SETTINGS)
    trio.run(_measure, arguments.cases, arguments.threads, arguments.longest)


if __name__ == "__main__":
    from benchmarks import simulated_cluster  # under its own name, so that workers can import it

    simulated_cluster.main()
