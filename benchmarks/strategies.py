"""`"auto"` against each named strategy, a matrix against its transpose, and i_max 1 against 2."""

import statistics
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.measuring import MODULUS, Case, print_head, print_row, timed, warm
from introdet import DetTimeout, Engine, open_engine

CASES = (
    *("smith:400", "smith:1000", "powers:503", "unimodular:1000", "singular:1000"),
    *("bits64:400", "bits1000:100", "unimodular:1000:proof", "smith:1000:proof"),
    "singular:1000:proof",
)
NAMED = ("cra", "bonus", "storjohann")
PATIENCE = 5  # a named strategy is stopped once it has taken this many times as long as "auto"
_CASE_SECONDS, _FEWEST_TURNS, _MOST_TURNS = 8, 3, 15


async def main(names: Sequence[str], seed: int) -> None:
    """A case is such as smith:400, or smith:400:proof for `proof=True`."""
    async with open_engine() as engine:
        await warm(engine)
        print_head("case", "auto (s)", "finished by", "transposed", *NAMED, "auto ÷ best named")
        for name in names or CASES:
            family = name.removesuffix(":proof")
            await _compare(engine, Case.of(family, seed), proof=family != name)
        if names:
            return
        print_head('`strategy="bonus"`', "`i_max=1` (s)", "`i_max=2` (s)")
        for name in ("smith:100", "smith:200", "smith:400"):
            case = Case.of(name, seed)
            runs = [await timed(engine, case, strategy="bonus", i_max=i_max) for i_max in (1, 2)]
            print_row(name, *(seconds for seconds, _ in runs))


async def _compare(engine: Engine, case: Case, proof: bool) -> None:
    """The strategies take turns, because machines drift. One that is stopped drops out."""
    turned = np.array(case.matrix, getattr(case.matrix, "dtype", object)).T.copy()
    runs = {"auto": (case, "auto"), "transposed": (replace(case, matrix=turned), "auto")}
    runs |= {strategy: (case, strategy) for strategy in NAMED}
    laps: dict[str, list[float]] = {name: [] for name in runs}
    limit, finished_by = None, ""
    for turn in range(_MOST_TURNS):
        if turn >= _FEWEST_TURNS and sum(map(sum, laps.values())) > _CASE_SECONDS:
            break
        for name in list(laps):
            (given, strategy), began = runs[name], time.perf_counter()
            timeout = limit if name in NAMED and not turn else None
            try:
                report = await engine.det_report(
                    given.matrix, strategy=strategy, proof=proof, timeout=timeout
                )
            except DetTimeout:
                del laps[name]
                continue
            laps[name].append(time.perf_counter() - began)
            if report.value % MODULUS != case.residue:
                raise SystemExit(f"wrong determinant for {case.name} with {name}")
            if name == "auto":
                limit, finished_by = limit or PATIENCE * laps[name][0], report.finished_by
    medians = {name: statistics.median(times) for name, times in laps.items()}
    best = min((medians[name] for name in NAMED if name in medians), default=0)
    print_row(
        case.name + ", proof" * proof,
        *(medians["auto"], finished_by, medians["transposed"]),
        *(medians.get(name, f">{limit:.3g}") for name in NAMED),
        f"{'<' * (not best)}{medians['auto'] / (best or limit or 1):.2f}",
    )
