"""Small matrices and batches of them, beside python-flint and NumPy, from the same arrays."""

import time
from typing import Any

import numpy as np
from flint import fmpz_mat

from benchmarks.families import make
from benchmarks.measuring import median_seconds, print_head, print_row
from introdet import det_many_sync, det_sync

SINGLES = tuple(f"dense:{n}" for n in (2, 4, 8, 16, 32, 64, 100, 200))
STACKS = ("1000000x3", "1000000x4", "200000x8", "20000x16", "5000x32", "200x150")


def main(cases: list[str], seed: int) -> None:
    """A case is a family and a size, such as dense:64, or a stack, such as 5000x32."""
    cases = cases or [*SINGLES, *STACKS]
    if singles := [case for case in cases if ":" in case]:
        print_head("case", "`det_sync` (µs)", "python-flint (µs)", "times faster", "… from lists")
        for case in singles:
            _single(case, np.asarray(make(case, seed)))
    if stacks := [case for case in cases if ":" not in case]:
        print_head(
            *("stack", "`det_many_sync` (s)", "`numpy.linalg.det` (s)", "times faster"),
            *("python-flint loop (s)", "times faster"),
        )
        for case in stacks:
            count, n = map(int, case.split("x"))
            _stack(np.random.default_rng(seed).integers(-8, 9, (count, n, n)))


def _single(case: str, array: Any) -> None:
    rows = array.tolist()
    if not det_sync(array) == det_sync(rows) == fmpz_mat(rows).det():
        raise SystemExit(f"wrong determinant for {case}")
    ours, flint, ours_listed, flint_listed = median_seconds(
        lambda: det_sync(array),
        lambda: fmpz_mat(array.tolist()).det(),
        lambda: det_sync(rows),
        lambda: fmpz_mat(rows).det(),
    )
    print_row(
        case, _microseconds(ours), _microseconds(flint), flint / ours, flint_listed / ours_listed
    )


def _stack(stack: Any) -> None:
    began = time.perf_counter()
    expected = [fmpz_mat(matrix.tolist()).det() for matrix in stack]
    flint = time.perf_counter() - began
    name = f"{len(stack):,} of {stack.shape[1]}×{stack.shape[1]}"
    if det_many_sync(stack) != expected:
        raise SystemExit(f"wrong determinants for {name}")
    (ours,) = median_seconds(lambda: det_many_sync(stack))
    with np.errstate(over="ignore"):  # after ours, since BLAS leaves its threads spinning
        (floats,) = median_seconds(lambda: np.linalg.det(stack))
    print_row(name, ours, floats, floats / ours, flint, flint / ours)


def _microseconds(seconds: float) -> float | str:
    return 1e6 * seconds if seconds < 1e-3 else f"{1e6 * seconds:,.0f}"
