"""What a wrong rate costs: `python -m benchmarks.wrong_rates [CASE ...] [--rates NAME ...]`.

Each rate of the table is made 10 times too small and 10 times too large in turn. A cell is the time
of a job over its time with the table as it is.
"""

import argparse
import os
from collections.abc import Sequence
from typing import Any
from unittest.mock import patch

from benchmarks.families import make
from benchmarks.measuring import print_head, print_row
from benchmarks.warm_engine import warm_engine
from introdet_engine import rates

CASES = ("dense:4000", "smith:2000", "bits1000:220", "weighted:130")
_LOCAL_RATES = [name for name in rates.NAMES if name != "NETWORK_BYTE"]


def timed(matrices: Sequence[Any], setting: str) -> list[tuple[float, int]]:
    with patch.dict(os.environ, INTRODET_RATES=setting), warm_engine() as engine:
        return [(seconds, report.value) for seconds, report in map(engine.timed, matrices)]


def main(cases: Sequence[str], names: Sequence[str], seed: int) -> None:
    matrices = [make(case, seed) for case in cases]
    usual = timed(matrices, "")
    print_head("rate, ÷10 and ×10", *cases)
    print_row("as it is (s)", *(seconds for seconds, _ in usual))
    for name in names:
        runs = [timed(matrices, f"{name}={factor}") for factor in (0.1, 10)]
        cells = []
        for (seconds, value), *wrong in zip(usual, *runs, strict=True):
            if any(found != value for _, found in wrong):
                raise SystemExit(f"a wrong {name} changed a value")
            cells.append(", ".join(f"{taken / seconds:.2f}" for taken, _ in wrong))
        print_row(name, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.wrong_rates", description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--rates", nargs="+", choices=rates.NAMES, default=_LOCAL_RATES)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    main(arguments.cases, arguments.rates, arguments.seed)
