"""Invariant factors and exact solutions, beside python-flint and PARI, on a warm engine.

PARI runs if PARI_PYTHON names a Python that has cypari2. A peer that takes 25 times introdet's
time, and at least a second, is stopped.
"""

import argparse
import math
import os
import subprocess
import sys
from typing import Any

import numpy as np
from flint import fmpz_mat

from benchmarks.families import make, rows
from benchmarks.measuring import median_seconds, print_head, print_row
from introdet import det_sync, invariant_factors_sync, solve_sync

FACTORS = (
    *("dense:200", "smith:200", "grid:15"),
    *("dense:1000", "smith:1000", "powers:503", "grid:45"),
)
SOLUTIONS = ("dense:200", "bits64:200", "dense:1000")
_PATIENCE, _LEAST_SECONDS, _LARGEST_FOR_PEERS = 25, 1, 300
_PEER = """
import ast, sys, time
rows = ast.literal_eval(sys.stdin.readline())
{setup}
print("ready", flush=True)
began = time.perf_counter()
factors = {call}
print(time.perf_counter() - began, *sorted(map(int, factors)))
"""
_FLINT = _PEER.format(
    setup="from flint import fmpz_mat", call="fmpz_mat(rows).snf().entries()[:: len(rows) + 1]"
)
_PARI = _PEER.format(
    setup="import cypari2\npari = cypari2.Pari(2**30)",
    call="pari.matrix(len(rows), len(rows), sum(rows, [])).matsnf()",
)


def main(factors: list[str], solutions: list[str], seed: int) -> None:
    for strategy in ("cra", "auto"):
        det_sync(make("dense:700"), strategy=strategy)
    print_head(
        *("case", "`invariant_factors` (s)", "÷ proved `det`"),
        *("python-flint (s)", "PARI (s)", "times faster"),
    )
    for case in factors:
        _factors(case, make(case, seed))
    print_head("case", "`solve` (s)", "python-flint (s)", "times faster")
    for case in solutions:
        _solution(case, make(case, seed), seed)


def _factors(case: str, matrix: Any) -> None:
    found = invariant_factors_sync(matrix)
    if math.prod(found) != abs(det_sync(matrix, proof=True)):
        raise SystemExit(f"wrong invariant factors for {case}")
    ours, det = median_seconds(
        lambda: invariant_factors_sync(matrix), lambda: det_sync(matrix, proof=True)
    )
    if len(found) > _LARGEST_FOR_PEERS:
        print_row(case, ours, ours / det, "", "", "")
        return
    limit = max(_LEAST_SECONDS, _PATIENCE * ours)
    peers = ((sys.executable, _FLINT), (os.environ.get("PARI_PYTHON"), _PARI))
    laps = [python and _peer(python, script, matrix, found, limit) for python, script in peers]
    shown = [f">{limit:.3g}" if lap == math.inf else lap or "" for lap in laps]
    best = min(filter(None, laps))
    print_row(
        case, ours, ours / det, *shown, f">{limit / ours:.3g}" if best > limit else best / ours
    )


def _peer(python: str, script: str, matrix: Any, expected: list[int], limit: float) -> float:
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, "-c", script], **pipes) as process:
        print(rows(matrix), file=process.stdin, flush=True)
        process.stdout.readline()
        try:
            seconds, *factors = process.communicate(timeout=limit)[0].split()
        except subprocess.TimeoutExpired:
            process.kill()
            return math.inf
    if list(map(int, factors)) != expected:
        raise SystemExit("a peer has other invariant factors")
    return float(seconds)


def _solution(case: str, matrix: Any, seed: int) -> None:
    vector = np.random.default_rng(seed).integers(-8, 9, len(matrix))

    def by_flint() -> Any:
        return fmpz_mat(rows(matrix)).solve(fmpz_mat(vector[:, None].tolist()))

    numerators, denominator = by_flint().numer_denom()
    if solve_sync(matrix, vector) != (numerators.entries(), denominator):
        raise SystemExit(f"wrong solution for {case}")
    ours, flint = median_seconds(lambda: solve_sync(matrix, vector), by_flint)
    print_row(case, ours, flint, flint / ours)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.questions", description=__doc__)
    parser.add_argument("--factors", nargs="*", default=FACTORS, metavar="CASE")
    parser.add_argument("--solutions", nargs="*", default=SOLUTIONS, metavar="CASE")
    parser.add_argument("--seed", type=int, default=1)
    main(**vars(parser.parse_args()))
