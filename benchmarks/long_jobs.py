"""Long jobs under deadlines: `python -m benchmarks.long_jobs slices|retries|remaining [JOB ...]`.

A job is a case, such as dense:4000, perhaps with one of the suffixes of `Job.of`.
"""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.families import make
from benchmarks.measuring import print_head, print_row, warm
from introdet import Checkpoint, DetTimeout, Engine, Progress, open_engine

SLICED = (
    *("dense:4000", "weighted:130", "grid:220", "tridiagonal:1000000", "hilbert:250"),
    *("kasteleyn:400", "bits40k:40", "smith:700/bonus", "smith:500/storjohann"),
    *("smith:2000/proof", "dense:400/inverse", "cubic:10000/solve", "smith:1800/factors"),
)
PREDICTED = (
    *("dense:6000", "smith:2500", "fractions:500", "band25:20000", "weighted:200"),
    *("grid:300", "trefethen:10000"),
)
_SLICES, _SHORTEST_SLICE, _GIVE_UP = 8, 0.1, 3
_NEAR_SECONDS = 0.5


@dataclass(frozen=True)
class Job:
    name: str
    call: Callable[..., Awaitable[Any]]

    @classmethod
    def of(cls, name: str, engine: Engine, seed: int) -> "Job":
        case, _, suffix = name.partition("/")
        matrix = make(case, seed)
        calls = {
            "": lambda: partial(engine.det, matrix),
            "bonus": lambda: partial(engine.det, matrix, strategy="bonus"),
            "storjohann": lambda: partial(engine.det, matrix, strategy="storjohann"),
            "proof": lambda: partial(engine.det, matrix, proof=True),
            "factors": lambda: partial(engine.invariant_factors, matrix),
            "smith": lambda: partial(engine.smith_form, matrix),
            "inverse": lambda: partial(engine.solve, matrix, np.eye(matrix.shape[0], dtype=int)),
            "solve": lambda: partial(engine.solve, matrix, np.arange(matrix.shape[0]) % 17 - 8),
        }
        return cls(name, calls[suffix]())

    async def timed(self, **options: Any) -> tuple[float, Any]:
        began = time.perf_counter()
        answer = await self.call(**options)
        return time.perf_counter() - began, answer


async def slices(job: Job) -> list[object]:
    """Calls of an eighth of the whole time, with one checkpoint in memory, and then in a file."""
    whole, expected = await job.timed()
    row: list[object] = [whole]
    with tempfile.TemporaryDirectory() as folder:
        for checkpoint in (Checkpoint(), path := Path(folder) / "checkpoint"):
            began, answer, largest = time.perf_counter(), None, 0
            while answer is None and time.perf_counter() - began < _GIVE_UP * whole + 1:
                try:
                    timeout = max(_SHORTEST_SLICE, whole / _SLICES)
                    answer = await job.call(timeout=timeout, checkpoint=checkpoint)
                except DetTimeout:
                    largest = max(largest, path.stat().st_size if path.exists() else 0)
            row.append("unfinished" if answer is None else (time.perf_counter() - began) / whole)
            if answer not in (None, expected):
                raise SystemExit(f"slices gave another answer for {job.name}")
    return [*row, largest / 2**20]


async def retries(job: Job) -> list[object]:
    """Three calls with one checkpoint, each a quarter of the whole time after the last."""
    (whole, expected), checkpoint = await job.timed(), Checkpoint()

    async def later(quarters: int) -> Any:
        await asyncio.sleep(quarters * whole / 4)
        return await job.call(checkpoint=checkpoint)

    began = time.perf_counter()
    if await asyncio.gather(*map(later, range(3))) != [expected] * 3:
        raise SystemExit(f"a retry gave another answer for {job.name}")
    return [whole, (time.perf_counter() - began) / whole]


async def remaining(job: Job) -> list[object]:
    """Of the reports after the first third, those within a factor of 2, or 0.5 s, of the truth."""
    reports: list[Progress] = []
    whole, _ = await job.timed(on_progress=reports.append)

    def is_near(report: Progress) -> bool:
        said, truth = report.remaining, whole - report.elapsed
        return said is not None and (
            truth / 2 <= said <= 2 * truth or abs(said - truth) <= _NEAR_SECONDS
        )

    near = [is_near(report) for report in reports if report.elapsed > whole / 3]
    return [whole, f"{sum(near) / len(near):.0%}"]


TABLES = {
    "slices": (slices, SLICED, ("in memory (times)", "in a file (times)", "largest file (MiB)")),
    "retries": (retries, SLICED[:2], ("three calls (times)",)),
    "remaining": (remaining, PREDICTED, ("reports near the truth",)),
}


async def main(table: str, names: list[str], seed: int) -> None:
    measure, usual, titles = TABLES[table]
    async with open_engine() as engine:
        await warm(engine)
        print_head("job", "whole (s)", *titles)
        for name in names or usual:
            print_row(name, *await measure(Job.of(name, engine, seed)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.long_jobs", description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("jobs", nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    asyncio.run(main(arguments.table, arguments.jobs, arguments.seed))
