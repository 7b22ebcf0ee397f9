"""Large graphs and bands: `python -m benchmarks.graphs [--release] [CASE ...]`.

Each case runs with `proof=True` and then with no option, on a warm engine of its own. Beside it are
SciPy's `splu`, which gives only a float, and for a tridiagonal matrix the three-term recurrence in
plain Python. The memory is the peak that the engine and its workers add to this process.

`--release` adds the release in RELEASE_PYTHON, which takes up to a minute or two for each case.
"""

import argparse
import os
import time
from collections.abc import Callable, Sequence

import trio
from scipy.sparse.linalg import splu

from benchmarks.families import make
from benchmarks.measuring import (
    KNOWN_RESIDUES,
    MODULUS,
    Case,
    peak_memory,
    print_head,
    print_row,
    timed,
    warm,
)
from benchmarks.sparse_residues import sparse_residue
from benchmarks.warm_engine import warm_engine
from introdet import open_engine

# Each with its residue at seed 1, as `sparse_residue` gives it in minutes.
CASES = {
    "tridiagonal:100000": 159772949,
    "shuffled:100000": 159772949,
    "tridiagonal:1000000": 318245905,
    "cycle:100000": 100000,
    "periodic:100000": 714352556,
    "pentadiagonal:100000": 696051934,
    "tree:100000": 270322297,
    "ladder:50000": 272884137,
    "grid:200": 766052598,
    "cube:24": 978508866,
    "scalefree:10000": 129987984,
    "cubic:20000": 759602935,
    "weighted:100": 368831543,
    "torus:100": 276123782,
    "triangulation:10000": 846004328,
    "smallworld:10000": 98946803,
    "directed:5000": 958217966,
    "kasteleyn:150": 338189373,
    "trefethen:20000": KNOWN_RESIDUES["trefethen:20000"],
    "sparse20:5000": KNOWN_RESIDUES["sparse20:5000"],
}
_TOO_LONG_FOR_THE_RELEASE = {"tridiagonal:1000000"}  # its time is quadratic
_UNPROVED_IN_THE_RELEASE = {"cubic:20000"}  # a proof would take it dozens of Wiedemann batches
_TOO_MUCH_FILL = {"trefethen:20000"}
_LONGEST_RECURRENCE = 200_000  # quadratic too


def seconds_of(function: Callable[[], object]) -> float:
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def recurrence_seconds(case: Case, seed: int) -> float | str:
    """A shuffled matrix is handed over in its natural order."""
    family, size = case.name.split(":")
    if family not in ("tridiagonal", "shuffled") or int(size) > _LONGEST_RECURRENCE:
        return ""
    matrix, began = make(f"tridiagonal:{size}", seed), time.perf_counter()
    products = [0, *(matrix.diagonal(1) * matrix.diagonal(-1)).tolist()]
    before, value = 0, 1
    for entry, product in zip(matrix.diagonal().tolist(), products, strict=True):
        before, value = value, entry * value - product * before
    taken = time.perf_counter() - began
    if case.residue not in (value % MODULUS, -value % MODULUS):
        raise SystemExit(f"the recurrence disagrees on {case.name}")
    return taken


def splu_seconds(case: Case) -> float | str:
    """With the ordering and the pivoting that suit a full diagonal, if there is one."""
    if case.name in _TOO_MUCH_FILL:
        return ""
    matrix = case.matrix.astype(float).tocsc()
    if not matrix.diagonal().all():
        return seconds_of(lambda: splu(matrix))
    options = {"SymmetricMode": True}
    return seconds_of(lambda: splu(matrix, "MMD_AT_PLUS_A", 0.001, options=options))


def release_seconds(case: Case, python: str) -> tuple[float | str, bool]:
    """And whether that is with a proof."""
    proof = case.name not in _UNPROVED_IN_THE_RELEASE
    if case.name in _TOO_LONG_FOR_THE_RELEASE:
        return "", proof
    with warm_engine(python) as release:
        taken, report = release.timed(case.matrix, proof=proof)
    if report.value % MODULUS != case.residue:
        raise SystemExit(f"the release disagrees on {case.name}")
    return taken, proof


async def own_cells(case: Case) -> tuple[float, float, str, int]:
    with peak_memory() as idle:
        pass
    async with open_engine() as engine:
        await warm(engine)
        with peak_memory() as peak:
            proving, _ = await timed(engine, case, proof=True)
        default, report = await timed(engine, case)
    return proving, default, "yes" if report.proved else "no", (peak.total - idle.total) >> 20


def main(names: Sequence[str], seed: int, python: str | None) -> None:
    print_head(
        *("case", "`proof=True` (s)", "default (s)", "proved by default", "memory (MiB)"),
        *("`splu` (s)", "recurrence (s)"),
        *(("release (s)", "times faster") if python else ()),
    )
    for name in names:
        matrix, known = make(name, seed), CASES.get(name) if seed == 1 else None
        case = Case(name, matrix, known or sparse_residue(matrix, MODULUS))
        own = trio.run(own_cells, case)
        cells = [*own, splu_seconds(case), recurrence_seconds(case, seed)]
        if python:
            before, proof = release_seconds(case, python)
            cells += [before if proof else f"{before:.3g}, unproved", before and before / own[0]]
        print_row(name, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.graphs", description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--release", action="store_true")
    arguments = parser.parse_args()
    interpreter = os.environ.get("RELEASE_PYTHON") if arguments.release else None
    if arguments.release and not interpreter:
        parser.error("set RELEASE_PYTHON to an interpreter that has the release installed")
    main(arguments.cases, arguments.seed, interpreter)
