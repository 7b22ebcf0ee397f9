"""Matrices beyond the peers' reach, against G(n), and how the kernels use the machine."""

import timeit
from collections.abc import Sequence

import numpy as np
import scipy.linalg
import scipy.sparse
from threadpoolctl import threadpool_limits

from benchmarks.families import make
from benchmarks.measuring import (
    MODULUS,
    Case,
    gemm_seconds,
    peak_memory,
    print_head,
    print_row,
    timed,
    warm,
)
from introdet import open_engine
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import modular_determinants
from introdet_engine.matrix.matrices import DenseMatrix

# The n of the G(n) that each is measured in, and its memory limit.
CASES = {
    "dense:4000": (4000, None),
    "dense:10000": (10000, None),
    "grid:100": (2000, None),
    "sparse20:5000": (2000, 128 * 2**20),
    "trefethen:20000": (2000, None),
    "triangular:1000000": (2000, None),
}
_PRIME = 8388593


async def main(names: Sequence[str], seed: int) -> None:
    print_head("case", "time (s)", "in G(n)", "proved", "memory added (MiB)", "in all (MiB)")
    for name in names or CASES:
        n, limit = CASES.get(name, (2000, None))
        case = _triangular(name, seed) if name.startswith("triangular") else Case.of(name, seed)
        async with open_engine(memory_limit=limit) as engine:
            await warm(engine)
            with peak_memory() as peak:
                seconds, report = await timed(engine, case)
        print_row(
            name if limit is None else f"{name}, limit {limit >> 20} MiB",
            seconds,
            f"{seconds / gemm_seconds(n):.3g}·G({n}), of {gemm_seconds(n):.3g} s",
            "yes" if report.proved else "no",
            peak.added >> 20,
            peak.total >> 20,
        )


def machine(seed: int) -> None:
    print_head("what", "time (s)", "against", "its time (s)", "ratio")
    matrix = make("dense:2000", seed)
    dense, floats = DenseMatrix.from_array(matrix), np.asfortranarray(matrix, np.float64)
    with threadpool_limits(1):
        ours, lapack = (
            min(timeit.repeat(call, number=1, repeat=7))
            for call in (
                lambda: modular_determinants(dense, [_PRIME], Monitor()),
                lambda: scipy.linalg.lapack.dgetrf(floats),
            )
        )
    print_row("det mod p, n = 2000, one thread", ours, "`dgetrf`", lapack, ours / lapack)


def _triangular(name: str, seed: int) -> Case:
    """Three entries a row and ±1 on the diagonal, with rows and columns permuted alike."""
    n, rng = int(name.partition(":")[2]), np.random.default_rng(seed)
    signs, below, order = rng.choice([-1, 1], n), np.repeat(np.arange(1, n), 2), rng.permutation(n)
    rows = np.concatenate([np.arange(n), below])
    columns = np.concatenate([np.arange(n), rng.integers(0, below)])
    values = np.concatenate([signs, rng.integers(1, 9, len(below))])
    matrix = scipy.sparse.csr_array((values, (order[rows], order[columns])), shape=(n, n))
    return Case(name, matrix, int(signs.prod()) % MODULUS)
