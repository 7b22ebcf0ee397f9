"""What every benchmark needs: checked timings, G(n), peak memory, and Markdown rows."""

import math
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import psutil
from flint import fmpz_mat, nmod_mat

from benchmarks.families import make, rows
from introdet import Engine, Report

MODULUS = 1_000_000_007
# At seed 1, from independent programs: FLINT would take minutes to confirm them.
KNOWN_RESIDUES = {
    "dense:4000": 834346824,
    "dense:10000": 121385694,
    "grid:100": 433899115,
    "sparse20:5000": 317783387,
    "trefethen:20000": 79411458,
}
_REPEAT_SECONDS, _MOST_REPEATS = 4, 15
_LAP_SECONDS, _FEWEST_TURNS = 0.01, 3
_SAMPLE_SECONDS = 0.02
_GEMM = """
import sys, timeit, numpy
a, out = numpy.random.rand(2, *[n := int(sys.argv[1])] * 2)
print(min(timeit.repeat(lambda: numpy.matmul(a, a, out=out), number=1, repeat=1 + 8000 // n)))
"""


@dataclass(frozen=True)
class Case:
    name: str
    matrix: Any
    residue: int

    @classmethod
    def of(cls, name: str, seed: int) -> "Case":
        matrix = make(name, seed)
        if seed == 1 and name in KNOWN_RESIDUES:
            return cls(name, matrix, KNOWN_RESIDUES[name])
        return cls(name, matrix, int(nmod_mat(fmpz_mat(rows(matrix)), MODULUS).det()))


async def warm(engine: Engine) -> None:
    for strategy in ("cra", "auto"):
        await engine.det(make("dense:400"), strategy=strategy)


async def timed(engine: Engine, case: Case, **options: Any) -> tuple[float, Report]:
    """The median time of as many calls as fit in a few seconds. Every value is checked."""
    times: list[float] = []
    while sum(times) < _REPEAT_SECONDS and len(times) < _MOST_REPEATS:
        began = time.perf_counter()
        report = await engine.det_report(case.matrix, **options)
        times.append(time.perf_counter() - began)
        if report.value % MODULUS != case.residue:
            raise SystemExit(f"wrong determinant for {case.name} with {options}")
    return statistics.median(times), report


def median_seconds(*calls: Callable[[], object], seconds: float = 0.6) -> list[float]:
    """Of each call, as they take turns for about so many seconds."""

    def lap(call: Callable[[], object], repeats: int) -> float:
        began = time.perf_counter()
        for _ in range(repeats):
            call()
        return (time.perf_counter() - began) / repeats

    repeats = [math.ceil(_LAP_SECONDS / lap(call, 1)) for call in calls]
    turns: list[list[float]] = []
    ends = time.perf_counter() + seconds
    while len(turns) < _FEWEST_TURNS or time.perf_counter() < ends:
        turns.append(list(map(lap, calls, repeats)))
    return [statistics.median(own) for own in zip(*turns, strict=True)]


@cache
def gemm_seconds(n: int) -> float:
    """G(n): the best time of one n×n float64 product on all cores."""
    return float(subprocess.check_output([sys.executable, "-c", _GEMM, str(n)]))


@dataclass
class Peak:
    """Resident bytes of this process and its children, with shared pages counted once."""

    before: int
    total: int

    @property
    def added(self) -> int:
        return self.total - self.before


@contextmanager
def peak_memory() -> Iterator[Peak]:
    processes = [psutil.Process(), *psutil.Process().children()]

    def resident() -> int:
        usages = []
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                usages.append(process.memory_info())
        shared = [getattr(usage, "shared", 0) for usage in usages]
        return sum(usage.rss for usage in usages) - sum(shared) + max(shared)

    def sample() -> None:
        while not done.wait(_SAMPLE_SECONDS):
            peak.total = max(peak.total, resident())

    peak, done = Peak(resident(), resident()), threading.Event()
    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield peak
    finally:
        done.set()
        sampler.join()


def print_head(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def print_row(*cells: object) -> None:
    shown = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(shown), "|", flush=True)
