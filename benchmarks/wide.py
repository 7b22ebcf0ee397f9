"""Rational, float and wide entries beside python-flint: `python -m benchmarks.wide [table|map]`.

Both sides start from the same Python objects, and both prove. A case is such as fractions:64, or
sympy:fractions:64 for the same entries in a SymPy matrix.
"""

import argparse
import math
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import flint
import numpy as np

from benchmarks.families import make, rows, wide
from benchmarks.measuring import median_seconds, print_head, print_row
from introdet import det_report_sync, det_sync

CASES = (
    *("fractions:64", "fractions:200", "hilbert:100", "floats:200", "decimals:64", "decimals:200"),
    *("markov:64", "markov:200", "sympy:fractions:64", "sympy:dense:64"),
    *("bits256:60", "bits1000:30", "bits100k:10", "bits1M:4"),
)
ORDERS = (2, 3, 4, 6, 10, 16, 30, 60, 120, 300)
WIDTHS = (8, 32, 64, 128, 256, 1000, 4000, 16_000, 100_000, 1_000_000)
_REPEATED_BELOW_SECONDS = 0.3  # a slower peer is timed once
_CELL_SECONDS = 0.15  # of turns, for a quick cell
_FLINT_GROWTH = 1.6  # its time grows as about this power of the width


def table(cases: Sequence[str], seed: int) -> None:
    print_head("case", "introdet (s)", "python-flint (s)", "times faster")
    for case in cases:
        matrix = make(case.removeprefix("sympy:"), seed)
        peer = _integer_peer if type(rows(matrix)[0][0]) is int else _rational_peer
        if case.startswith("sympy:"):
            import sympy

            matrix = sympy.Matrix(matrix)
            peer = _sympy_integer_peer if peer is _integer_peer else _sympy_rational_peer
        options = {"floats": "exact"} if case.startswith("floats") else {}
        ours, theirs = _race(case, matrix, peer, 1.0, **options)
        print_row(case, ours, theirs, theirs / ours)


def sweep(
    orders: Sequence[int], widths: Sequence[int], budget: float, seed: int
) -> list[list[float]]:
    """Times faster; NaN where python-flint is expected to outlast the budget."""
    print_head("times faster: n \\ bits", *(f"{bits:,}" for bits in widths))
    ratios = []
    for n in orders:
        row, seconds = [], 0.0
        for narrower, bits in zip([widths[0], *widths], widths, strict=False):
            seconds *= (bits / narrower) ** _FLINT_GROWTH
            if seconds > budget:
                row.append(math.nan)
                continue
            matrix = wide(n, bits, np.random.default_rng(seed))
            ours, seconds = _race(f"{n}×{n} of {bits} bits", matrix, _integer_peer, _CELL_SECONDS)
            row.append(seconds / ours)
        print_row(n, *("" if math.isnan(ratio) else ratio for ratio in row))
        ratios.append(row)
    return ratios


def draw(
    ratios: list[list[float]], orders: Sequence[int], widths: Sequence[int], path: Path
) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2 + 0.7 * len(widths), 1 + 0.4 * len(orders)), layout="constrained")
    axes = figure.subplots()
    axes.imshow(ratios, cmap="RdBu", norm=LogNorm(1 / 40, 40), origin="lower", aspect="auto")
    for (i, j), ratio in np.ndenumerate(ratios):
        if not math.isnan(ratio):
            colour = "white" if abs(math.log(ratio)) > 2 else "black"
            axes.text(j, i, f"{ratio:.1f}", ha="center", va="center", color=colour)
    axes.set_xticks(range(len(widths)), [f"{bits:,}" for bits in widths], fontsize="small")
    axes.set_yticks(range(len(orders)), map(str, orders))
    axes.set(xlabel="bits of an entry", ylabel="n", title="time of python-flint ÷ time of introdet")
    figure.savefig(path, dpi=110)


def _race(
    name: str, matrix: Any, peer: Callable[[Any], Any], seconds: float, **options: Any
) -> tuple[float, float]:
    """Our seconds and the peer's. Only a call with no option is as brief as can be."""
    began = time.perf_counter()
    expected = flint.fmpq(peer(matrix))
    theirs = time.perf_counter() - began
    report = det_report_sync(matrix, **options)
    if flint.fmpq(*report.value.as_integer_ratio()) != expected:
        raise SystemExit(f"wrong determinant for {name}")
    if not report.proved:
        options["proof"] = True
    call = partial(det_sync, matrix, **options)
    if theirs > _REPEATED_BELOW_SECONDS:
        return median_seconds(call, seconds=0)[0], theirs
    ours, theirs = median_seconds(call, partial(peer, matrix), seconds=seconds)
    return ours, theirs


def _integer_peer(matrix: Any) -> int:
    return int(flint.fmpz_mat(matrix if type(matrix) is list else matrix.tolist()).det())


def _rational_peer(matrix: Any) -> Any:
    fractions = [[flint.fmpq(*x.as_integer_ratio()) for x in row] for row in rows(matrix)]
    return flint.fmpq_mat(fractions).det()


def _sympy_integer_peer(matrix: Any) -> int:
    return _integer_peer([[x.p for x in row] for row in matrix.tolist()])


def _sympy_rational_peer(matrix: Any) -> Any:
    return flint.fmpq_mat([[flint.fmpq(x.p, x.q) for x in row] for row in matrix.tolist()]).det()


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.wide", description=__doc__)
    parser.add_argument("what", nargs="?", choices=["table", "map"], default="table")
    parser.add_argument("cases", nargs="*", default=CASES, help="of the table")
    parser.add_argument("--orders", type=int, nargs="+", default=ORDERS, help="of the map")
    parser.add_argument("--widths", type=int, nargs="+", default=WIDTHS, help="of the map, in bits")
    parser.add_argument("--budget", type=float, default=10, help="python-flint's seconds a cell")
    parser.add_argument("--plot", type=Path, default=Path("wide.png"), help="where to draw the map")
    parser.add_argument("--threads", type=int, default=os.cpu_count(), help="python-flint's")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    flint.ctx.threads = arguments.threads
    for strategy in ("cra", "auto"):  # starts the workers
        det_sync(make("bits256:100"), strategy=strategy)
    if arguments.what == "table":
        table(arguments.cases, arguments.seed)
    else:
        found = sweep(arguments.orders, arguments.widths, arguments.budget, arguments.seed)
        draw(found, arguments.orders, arguments.widths, arguments.plot)
