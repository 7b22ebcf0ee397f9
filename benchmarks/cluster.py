"""Dask workers beside the local pool: `python -m benchmarks.cluster`.

Arguments such as `bits1000:60 smith:300:cra 500xdense:100` replace the usual cases. The last of
those is a batch of 500 matrices. `benchmarks.simulated_cluster` has the wider clusters.
"""

import statistics
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import trio

from benchmarks.loopback_clusters import every_thread_a_core, loopback_cluster
from benchmarks.measuring import MODULUS, Case, print_head, print_row, timed, warm
from introdet import Engine, open_engine

CASES = ("bits1000:200", "smith:1000:cra", "4000xdense:100", "400xdense:300", "24xbits1000:100")
_DISTINCT = 10  # matrices of a batch, which repeat: FLINT would take longer to check all
_BATCH_RUNS = 2
_ROUNDS = 3  # through all the pools, of which the best counts: a shared machine drifts
_MANY_THREADS = 32  # on each of two workers


@dataclass(frozen=True)
class Job:
    name: str

    @cached_property
    def _parts(self) -> tuple[int, list[Case], str]:
        family, size, strategy, *_ = *self.name.split(":"), "auto"
        count, family = family.split("x", 1) if family[0].isdigit() else ("0", family)
        seeds = range(1, 1 + (_DISTINCT if int(count) else 1))
        return int(count), [Case.of(f"{family}:{size}", seed) for seed in seeds], strategy

    async def seconds(self, engine: Engine) -> float:
        count, cases, strategy = self._parts
        if not count:
            return (await timed(engine, cases[0], strategy=strategy))[0]
        chosen, times = [cases[i % len(cases)] for i in range(count)], []
        matrices: Any = [case.matrix for case in chosen]
        if isinstance(matrices[0], np.ndarray):
            matrices = np.stack(matrices)
        for _ in range(_BATCH_RUNS):
            began = time.perf_counter()
            values = await engine.det_many(matrices, strategy=strategy)
            times.append(time.perf_counter() - began)
            if [value % MODULUS for value in values] != [case.residue for case in chosen]:
                raise SystemExit(f"a wrong determinant in {self.name}")
        return statistics.median(times)


async def _times(jobs: Sequence[Job], **pool: Any) -> list[float]:
    async with open_engine(**pool) as engine:
        await warm(engine)
        return [await job.seconds(engine) for job in jobs]


async def _round(jobs: Sequence[Job]) -> list[list[float]]:
    times = [await _times(jobs, workers=2)]
    for workers in (1, 2):
        with loopback_cluster(workers, 1) as client:
            times.append(await _times(jobs, cluster=client))
    with loopback_cluster(2, _MANY_THREADS) as client:
        times.append(await _times(jobs, cluster=client))
        with every_thread_a_core():
            times.append(await _times(jobs, cluster=client))
    return times


async def _measure(jobs: Sequence[Job]) -> None:
    rounds = [await _round(jobs) for _ in range(_ROUNDS)]
    local, ones, twos, seen, unseen = np.min(rounds, axis=0).tolist()
    print_head("case", "local pool, 2 cores (s)", "1 worker (s)", "2 workers (s)", "speed-up")
    for job, here, one, two in zip(jobs, local, ones, twos, strict=True):
        print_row(job.name, here, one, two, one / two)

    print(f"\nThe same two workers, with {2 * _MANY_THREADS} threads in all:")
    print_head(
        "case", "time (s)", "over 2 threads", "each thread taken for a core (s)", "over 2 threads"
    )
    for job, two, one_way, other in zip(jobs, twos, seen, unseen, strict=True):
        print_row(job.name, one_way, one_way / two, other, other / two)


if __name__ == "__main__":
    trio.run(_measure, [Job(name) for name in sys.argv[1:] or CASES])
