"""This checkout beside a release: `RELEASE_PYTHON=… python -m benchmarks.release [CASE ...]`.

RELEASE_PYTHON is an interpreter that has the release installed. A case is such as dense:1000, or
smith:1000:proof for `proof=True`. The two engines take turns, because machines drift.
"""

import argparse
import os
import statistics
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from benchmarks.measuring import MODULUS, Case, print_head, print_row
from benchmarks.warm_engine import WarmEngine, warm_engine
from introdet import Report

CASES = (
    *("dense:500", "dense:1000", "dense:2000", "dense100:2000", "bits64:400"),
    *("singular:1000", "smith:1000:proof", "unimodular:1000:proof"),
)
_CASE_SECONDS, _MOST_TURNS = 6, 25


@contextmanager
def release_and_checkout() -> Iterator[tuple[WarmEngine, WarmEngine]]:
    if not (python := os.environ.get("RELEASE_PYTHON")):
        raise SystemExit("set RELEASE_PYTHON to an interpreter that has the release installed")
    with warm_engine(python) as release, warm_engine() as checkout:
        yield release, checkout


def in_turns(
    engines: Sequence[WarmEngine], case: Case, seconds: float = _CASE_SECONDS, **options: Any
) -> list[tuple[float, Report]]:
    """Each engine's median time over the turns that fit these seconds, and its last report."""
    turns: list[list[tuple[float, Report]]] = []
    while seconds > 0 and len(turns) < _MOST_TURNS:
        turns.append([engine.timed(case.matrix, **options) for engine in engines])
        for taken, report in turns[-1]:
            seconds -= taken
            if report.value % MODULUS != case.residue:
                raise SystemExit(f"wrong determinant for {case.name} with {options}")
    return [
        (statistics.median(taken for taken, _ in laps), laps[-1][1])
        for laps in zip(*turns, strict=True)
    ]


def main(names: Sequence[str], seed: int, seconds: float) -> None:
    with release_and_checkout() as engines:
        print_head("case", "release (s)", "now (s)", "times faster", "proved")
        for name in names:
            family = name.removesuffix(":proof")
            proof = family != name
            (before, _), (now, report) = in_turns(
                engines, Case.of(family, seed), seconds, proof=proof
            )
            title = f"{family}, `proof=True`" if proof else family
            print_row(title, before, now, before / now, "yes" if report.proved else "no")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.release", description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=_CASE_SECONDS, help="to spend on a case")
    arguments = parser.parse_args()
    main(arguments.cases, arguments.seed, arguments.seconds)
