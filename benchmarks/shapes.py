"""Ranks, Smith forms and null spaces of any shape, each beside its rival, on a warm engine.

A rival runs once. The answers are checked against it, or against ones that are known.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from flint import fmpz_mat

from benchmarks.families import make, rows
from benchmarks.measuring import gemm_seconds, median_seconds, peak_memory, print_head, print_row
from benchmarks.plain_smith import nonzero_factors
from introdet import det_sync, nullspace_sync, rank_sync, smith_form_sync

CASES = (
    *("smith:chessboard:7", "smith:matchings:11", "smith:relations:400"),
    *("smith:matchings:12", "smith:wholegrid:100"),
    *("rank:lowrank:500", "rank:underdetermined:1000", "nullspace:underdetermined:500"),
)
CALLS = {"smith": smith_form_sync, "rank": rank_sync, "nullspace": nullspace_sync}
TOO_LONG_FOR_THE_BASELINE = {"matchings:12": {1: 39479, 3: 56}}
_ONE_RUN_SECONDS = 2


def main(cases: list[str], seed: int, transposed: bool) -> None:
    for strategy in ("cra", "auto"):
        det_sync(make("dense:700"), strategy=strategy)
    print_head("call", "case", "introdet (s)", "MiB", "rival", "rival (s)", "rival ÷ introdet")
    for question, case in (case.split(":", 1) for case in cases):
        matrix = make(case, seed)
        _race(question, case, matrix.T if transposed else matrix)


def _race(question: str, case: str, matrix: Any) -> None:
    with peak_memory() as peak:
        answer, ours = _timed(lambda: CALLS[question](matrix))
    if ours < _ONE_RUN_SECONDS:
        (ours,) = median_seconds(lambda: CALLS[question](matrix))
    rival, theirs, agrees = _rival(question, case, matrix, answer)
    if not agrees:
        raise SystemExit(f"wrong answer for {case}")
    print_row(f"`{question}`", case, ours, peak.total >> 20, rival, theirs, theirs / ours)


def _rival(question: str, case: str, matrix: Any, answer: Any) -> tuple[str, float, bool]:
    """Its name, its seconds, and whether it bears out the answer."""
    if question == "rank":
        rank, seconds = _timed(fmpz_mat(rows(matrix)).rank)
        return "python-flint", seconds, rank == answer
    if question == "nullspace":
        (_, nullity), seconds = _timed(fmpz_mat(rows(matrix)).nullspace)
        products = np.array(rows(matrix), object) @ np.array(answer, object).T if answer else 0
        return "python-flint", seconds, nullity == len(answer) and not np.any(products)
    factors = list(filter(None, answer))
    if case in TOO_LONG_FOR_THE_BASELINE:
        return "G(2000)", gemm_seconds(2000), Counter(factors) == TOO_LONG_FOR_THE_BASELINE[case]
    if case.startswith("wholegrid"):
        minor = matrix.tocsr()[1:, 1:]
        (seconds,) = median_seconds(lambda: det_sync(minor, proof=True))
        return "proved `det` of a minor", seconds, prod(factors) == det_sync(minor, proof=True)
    expected, seconds = _timed(lambda: nonzero_factors(matrix))
    return "`plain_smith.py`", seconds, factors == expected


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return call(), time.perf_counter() - began


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.shapes", description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CALL:FAMILY:SIZE")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--transposed", action="store_true")
    main(**vars(parser.parse_args()))
