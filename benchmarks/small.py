"""Small matrices beside python-flint, both starting from a NumPy array."""

import statistics
import time

from flint import fmpz_mat

from benchmarks.families import make
from benchmarks.measuring import print_head, print_row, warm
from introdet import open_engine

SIZES = (1, 5, 10, 20, 24, 30, 40, 50, 60, 70, 80, 100, 120, 150, 200)
_REPEATS = 31


async def main(seed: int) -> None:
    print_head("n", "introdet (ms)", "python-flint (ms)", "ratio")
    async with open_engine() as engine:
        await warm(engine)
        for n in SIZES:
            matrix, laps = make(f"dense:{n}", seed), []
            for _ in range(_REPEATS):
                began = time.perf_counter()
                value = await engine.det(matrix)
                between = time.perf_counter()
                expected = fmpz_mat(matrix.tolist()).det()
                laps.append((between - began, time.perf_counter() - between))
                if value != expected:
                    raise SystemExit(f"wrong determinant for dense:{n}")
            ours, flint = (1000 * statistics.median(times) for times in zip(*laps, strict=True))
            print_row(n, ours, flint, ours / flint)
