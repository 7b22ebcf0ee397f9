"""`"auto"` against each named strategy, a matrix against its transpose, and i_max 1 against 2."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.measuring import Case, print_head, print_row, timed, warm
from introdet import DetTimeout, Engine, open_engine

CASES = (
    *("smith:400", "smith:1000", "powers:503", "unimodular:1000", "singular:1000"),
    *("bits64:400", "bits1000:100"),
)
NAMED = ("cra", "bonus", "storjohann")
PATIENCE = 5  # a named strategy is stopped once it has taken this many times as long as "auto"


async def main(names: Sequence[str], seed: int) -> None:
    async with open_engine() as engine:
        await warm(engine)
        print_head("case", "auto (s)", "finished by", "transposed", *NAMED, "auto ÷ best named")
        for name in names or CASES:
            await _compare(engine, Case.of(name, seed))
        if names:
            return
        await _compare(engine, Case.of("unimodular:1000", seed), proof=True)
        print_head('`strategy="bonus"`', "`i_max=1` (s)", "`i_max=2` (s)")
        for name in ("smith:100", "smith:200", "smith:400"):
            case = Case.of(name, seed)
            runs = [await timed(engine, case, strategy="bonus", i_max=i_max) for i_max in (1, 2)]
            print_row(name, *(seconds for seconds, _ in runs))


async def _compare(engine: Engine, case: Case, **options: Any) -> None:
    seconds, report = await timed(engine, case, **options)
    turned = np.array(case.matrix, getattr(case.matrix, "dtype", object)).T.copy()
    transposed, _ = await timed(engine, replace(case, matrix=turned), **options)
    limit, times = PATIENCE * seconds, []
    for strategy in NAMED:
        try:
            times.append(
                (await timed(engine, case, strategy=strategy, timeout=limit, **options))[0]
            )
        except DetTimeout:
            times.append(limit)
    print_row(
        case.name + ", proof" * bool(options),
        *(seconds, report.finished_by, transposed),
        *(f">{limit:.3g}" if time == limit else time for time in times),
        f"{'<' * (min(times) == limit)}{seconds / min(times):.2f}",
    )
