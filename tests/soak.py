"""Seeded differential cases against FLINT, through the real engine: `make soak`.

`make soak ARGS="--first 1234 --cases 1"` repeats one case. Every other run of cases goes to an
engine whose thresholds are shrunk, so that they take the paths of matrices 40 times their size.
"""

import argparse
import os
import random
import sys
from collections import Counter

import trio
from flint import nmod_mat

from introdet import open_engine
from tests.support.matrices import KINDS, STRATEGIES, as_sparse, flint_det, seeded

CALLERS = 3
SHRINK, RUN = 40, 500
PATIENCE_SECONDS = 120
CHECK_MODULUS = 2**61 - 1
FLINT_IS_QUICK = 10**9  # n⁴ times the bits of an entry


def case(number):
    """Named strategies run at every size; "auto" gets the sizes at which its routes switch."""
    rng = random.Random(number)
    kind, strategy = rng.choice(sorted(KINDS)), rng.choice(STRATEGIES)
    n = rng.choice([rng.randint(1, 8), rng.randint(9, 24), rng.randint(9, 50)])
    if strategy == "auto":
        n = rng.choice([rng.randint(20, 70), rng.randint(60, 130)])
    if rng.random() < (0.1 if strategy == "auto" else 0.01):
        n = rng.randint(130, 260)
        if strategy == "auto" and kind in ("small", "zero_one", "sparse", "laplacian"):
            n = rng.randint(200, 750)
    if strategy in ("bonus", "storjohann") and kind in ("few_wide", "scaled"):
        n = min(n, 30)
    options = {"strategy": strategy, "proof": rng.random() < 0.5, "seed": number}
    if rng.random() < 0.2:
        options["i_max"] = rng.choice([1, 2, 12])
    return kind, n, options


def is_right(value, rows):
    """Exactly where FLINT is quick, else modulo a prime that the engine never uses."""
    bits = max(abs(entry) for row in rows for entry in row).bit_length()
    if len(rows) ** 4 * (bits + 4) < FLINT_IS_QUICK:
        return value == flint_det(rows)
    return value % CHECK_MODULUS == int(nmod_mat(rows, CHECK_MODULUS).det())


async def check(engine, numbers, endings, faults):
    for number in numbers:
        kind, n, options = case(number)
        rows = seeded(kind, n, number)
        matrix = as_sparse(rows) if kind in ("sparse", "laplacian") and number % 2 else rows
        try:
            report = await engine.det_report(matrix, timeout=PATIENCE_SECONDS, **options)
            assert is_right(report.value, rows), "wrong value"
            assert report.value % report.divisor == 0, "the divisor does not divide"
            assert report.proved or not options["proof"], "no proof"
            assert report.error_bound <= 2**-64, "the error bound is too large"
            endings[options["strategy"], report.finished_by] += 1
        except Exception as error:
            faults.append(number)
            print(f"case {number}: {kind}, n = {n}, {options}: {error!r}", flush=True)
            print(*getattr(error, "__notes__", ()))


async def soak(first, cases):
    endings, faults = Counter(), []
    for shrunk in (False, True):
        os.environ["INTRODET_SHRINK"] = str(SHRINK if shrunk else 1)
        numbers = (k for k in range(first, first + cases) if k // RUN % 2 == shrunk)
        async with open_engine() as engine, trio.open_nursery() as nursery:
            # A lone caller leaves cores idle, and only those become the threads of a task.
            for _ in range(1 if shrunk else CALLERS):
                nursery.start_soon(check, engine, numbers, endings, faults)
    for (strategy, ending), count in sorted(endings.items()):
        print(f"{count:6} {strategy}, finished by {ending}")
    print(f"{cases} cases, {len(faults)} faults")
    return bool(faults)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--cases", type=int, default=20_000)
    arguments = parser.parse_args()
    sys.exit(trio.run(soak, arguments.first, arguments.cases))
