"""How good a guest introdet is in a service: `python -m benchmarks.service [PART ...]`.

The parts are stall, deadline, neighbour and stress; the default is all.
"""

import asyncio
import gc
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from flint import fmpz_mat

from benchmarks.families import make, rows
from benchmarks.measuring import print_head, print_row
from introdet import Checkpoint, DetTimeout, Engine, WorkerFailure, open_engine

MEDIUM, LARGE = "dense:2000", "dense:4000"
DEADLINE_SHARES = (0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85)  # of the unbroken time
IDLE_WINDOW_SECONDS = 0.2
HANG_SECONDS = 120
STRESS_CASES = (
    *(f"dense:{n}" for n in (5, 40, 150, 200, 300)),
    *("bits64:40", "bits1000:12", "smith:80", "unimodular:90", "singular:120"),
    *("trefethen:200", "grid:12"),
)


class Row(NamedTuple):
    what: str
    measured: str


class Holdings(NamedTuple):
    """Of this process and its workers together."""

    descriptors: int
    processes: int
    memory: int


@dataclass(frozen=True)
class Stressed:
    endings: Counter[str]  # right, wrong, cancelled, timed out, failed or hung
    kills: int
    before: Holdings
    after: Holdings


def workers() -> list[psutil.Process]:
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if "introdet_engine.workers.local.child" in " ".join(child.cmdline()):
                found.append(child)
    return found


async def timed(call: Awaitable[Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    value = await call
    return time.perf_counter() - began, value


def in_ms(what: str, seconds: float) -> Row:
    return Row(what, f"{1000 * seconds:,.0f} ms")


async def stall(engine: Engine) -> list[Row]:
    array, identity, found = make(MEDIUM), np.eye(400, dtype=int), []
    full = np.random.default_rng(1).integers(-(2**63), 2**63, array.shape)
    calls = {
        f"{MEDIUM} as an array": partial(engine.det, array),
        f"{MEDIUM} as nested lists": partial(engine.det, rows(array)),
        "2000×2000 with full 64-bit entries": partial(engine.det, full),
        "the inverse of dense:400": partial(engine.solve, make("dense:400"), identity),
    }
    for what, make_call in calls.items():
        gc.collect()  # or the collector's first walk through the new lists would be counted
        longest = 0.0
        for _ in range(3):
            call = asyncio.ensure_future(make_call())
            while not call.done():
                longest = max(longest, (await timed(asyncio.sleep(0.001)))[0] - 0.001)
            call.result()
        found.append(in_ms(f"longest stall of the loop, {what}", longest))
    return found


async def last_busy() -> float:
    """The moment after which the workers used no processor time."""

    def used() -> dict[int, float]:
        times = {}
        for worker in workers():
            with suppress(psutil.Error):
                times[worker.pid] = sum(worker.cpu_times()[:2])
        return times

    before, moment = used(), time.perf_counter()
    while time.perf_counter() - moment < IDLE_WINDOW_SECONDS:
        await asyncio.sleep(0.01)
        if (now := used()) != before:
            before, moment = now, time.perf_counter()
    return moment


async def deadline(engine: Engine) -> list[Row]:
    matrix = make(MEDIUM)
    whole, _ = await timed(engine.det(matrix))
    returned: dict[bool, list[float]] = {False: [], True: []}
    idle = []
    with tempfile.TemporaryDirectory() as folder:
        for share in DEADLINE_SHARES:
            for saving, delays in returned.items():
                checkpoint = Path(folder, str(share)) if saving else None
                due = time.perf_counter() + share * whole
                try:
                    await engine.det(matrix, timeout=share * whole, checkpoint=checkpoint)
                except DetTimeout:
                    delays.append(time.perf_counter() - due)
                    idle.append(await last_busy() - due)
    worst = f"{MEDIUM}, worst of"
    return [
        in_ms(f"deadline to return, {worst} {len(returned[False])}", max(returned[False])),
        in_ms("the same, saving a checkpoint file", max(returned[True])),
        in_ms(f"deadline to idle cores, {worst} {len(idle)}", max(idle)),
    ]


async def neighbour(engine: Engine) -> list[Row]:
    """The smaller matrix may be computed without a worker; the larger has to share one."""
    small = {n: make(f"dense:{n}") for n in (100, 200)}
    expected = {n: fmpz_mat(rows(matrix)).det() for n, matrix in small.items()}
    times: dict[int, list[float]] = {n: [] for n in small}
    large = asyncio.ensure_future(engine.det(make(LARGE)))
    while not (await asyncio.wait([large], timeout=0.2))[0]:
        for n, matrix in small.items():
            seconds, value = await timed(engine.det(matrix))
            assert value == expected[n]
            times[n].append(seconds)
    large.result()
    found = []
    for n, taken in times.items():
        row = in_ms(f"a {n}×{n} call while {LARGE} runs, worst of {len(taken)}", max(taken))
        median = 1000 * statistics.median(taken)
        found.append(row._replace(measured=f"{row.measured} (median {median:,.0f} ms)"))
    return found


async def holdings() -> Holdings:
    await last_busy()
    gc.collect()
    family = [psutil.Process(), *workers()]
    return Holdings(
        sum(process.num_fds() for process in family),
        len(psutil.Process().children()),
        sum(process.memory_info().rss for process in family),
    )


async def mixed_call(engine: Engine, matrix: Any, expected: int, rng: random.Random) -> str:
    """How a call with random options ends; a quarter of them are cut short at a random time."""
    options: dict[str, Any] = {
        "strategy": rng.choice(["auto"] * 9 + ["cra", "bonus", "storjohann"]),
        "proof": rng.random() < 0.3,
        "checkpoint": Checkpoint() if rng.random() < 0.1 else None,
    }
    cut, delay = rng.choice(["timeout", "cancel", *[None] * 6]), 10 ** rng.uniform(-3, 0.3)
    call = asyncio.ensure_future(
        engine.det(matrix, timeout=delay if cut == "timeout" else None, **options)
    )
    if cut == "cancel":
        await asyncio.wait([call], timeout=delay)
        call.cancel()
    if not (await asyncio.wait([call], timeout=HANG_SECONDS))[0]:
        call.cancel()
        return "hung"
    try:
        return "right" if call.result() == expected else "wrong"
    except asyncio.CancelledError:
        return "cancelled"
    except DetTimeout:
        return "timed out"
    except WorkerFailure:
        return "failed"


async def stress_engine(
    engine: Engine, calls: int, together: int, kills: int, cases: Sequence[str] = STRESS_CASES
) -> Stressed:
    """Kills are spread evenly over the calls, and strike any worker of this process."""
    rng, endings, killed = random.Random(1), Counter[str](), set[psutil.Process]()
    known = [(matrix, int(fmpz_mat(rows(matrix)).det())) for matrix in map(make, cases)]

    async def settled() -> Holdings:
        """Every worker has started, and has loaded what these cases need."""
        for _ in range(2):
            await asyncio.gather(*(engine.det(matrix) for matrix, _ in known * 2))
            await last_busy()
        return await holdings()

    async def caller(numbers: Iterator[int]) -> None:
        for number in numbers:
            living = [worker for worker in workers() if worker not in killed]
            if living and len(killed) < min(kills, 1.1 * kills * number / calls):
                killed.add(victim := rng.choice(living))
                with suppress(psutil.NoSuchProcess):
                    victim.kill()
            endings[await mixed_call(engine, *rng.choice(known), rng)] += 1

    before, numbers = await settled(), iter(range(calls))
    await asyncio.gather(*(caller(numbers) for _ in range(together)))
    return Stressed(endings, len(killed), before, await settled())


async def stress(engine: Engine) -> list[Row]:
    """In three rounds, since the first also loads modules and fills the allocator's caches."""
    runs = [await stress_engine(engine, calls=2000, together=50, kills=100) for _ in range(3)]
    endings, kills = sum((run.endings for run in runs), Counter()), sum(run.kills for run in runs)
    descriptors, processes, memory = zip(runs[0].before, *(run.after for run in runs), strict=True)
    trends = descriptors, processes, [size >> 20 for size in memory]
    if endings["wrong"] or endings["hung"]:
        raise SystemExit(f"calls ended badly: {endings}")
    return [
        Row(
            f"{endings.total():,} mixed calls, 50 at a time, with {kills} worker kills",
            ", ".join(f"{count:,} {ending}" for ending, count in endings.most_common()),
        ),
        Row(
            "descriptors; processes; MiB of memory: before, and after each third of them",
            "; ".join(" → ".join(map(str, trend)) for trend in trends),
        ),
    ]


PARTS: dict[str, Callable[[Engine], Awaitable[list[Row]]]] = {
    part.__name__: part for part in (stall, deadline, neighbour, stress)
}


async def measure(name: str) -> list[Row]:
    async with open_engine() as engine:
        await engine.det(make("dense:500"))
        await last_busy()
        return await PARTS[name](engine)


def main(names: Sequence[str] = ()) -> None:
    if set(names) - PARTS.keys():
        sys.exit(__doc__)
    print_head("what", "measured")
    for name in names or PARTS:
        for row in asyncio.run(measure(name)):
            print_row(*row)


if __name__ == "__main__":
    main(sys.argv[1:])
