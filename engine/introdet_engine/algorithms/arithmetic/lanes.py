"""The layout of the sparse kernels: a row of LANES numbers, for as many primes or vectors."""

import math
from collections.abc import Sequence

import numpy as np

from introdet_engine.algorithms.arithmetic.reduction import (
    LARGEST_MODULUS,
    reduction_memory,
    residues_of,
)
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Floats
from introdet_engine.matrix.entries import Entries
from introdet_engine.rates import ARRAY_CALL, SPARSE_ENTRY

LANES = 8
ROW_BYTES = 8 * LANES

_ENTRY_SECONDS = 1.15 * SPARSE_ENTRY
_ROW_SECONDS = 7 * SPARSE_ENTRY
_CALL_SECONDS = 2 * ARRAY_CALL
_CACHED_BYTES = 2**20


def lane_array(rows: int, lanes: int = LANES) -> Floats:
    """Zeros that begin on a cache line, so that a row of LANES has one of its own."""
    return _from_cache_line(np.zeros(rows * lanes + LANES)).reshape(rows, lanes)


def aligned_empty(*shape: int) -> Floats:
    """An array that begins on a cache line too, and is not filled."""
    return _from_cache_line(np.empty(math.prod(shape) + LANES)).reshape(shape)


def _from_cache_line(raw: Floats) -> Floats:
    skip = -raw.ctypes.data % ROW_BYTES // raw.itemsize
    return raw[skip : skip + len(raw) - LANES]


def product_seconds(n: int, nonzeros: int) -> float:
    """Predicted time of one sparse product with LANES vectors."""
    spilled = max(0.0, 1 - _CACHED_BYTES / (1 + 2 * ROW_BYTES * n))
    return _CALL_SECONDS + (_ENTRY_SECONDS * nonzeros + _ROW_SECONDS * n) * (1 + spilled)


def lane_primes(primes: Sequence[int]) -> Floats:
    """A prime for every lane; spare lanes repeat the first ones."""
    return np.resize(np.array(primes, np.float64), LANES)


def largest_residue(prime: int) -> int:
    """The largest size that a balanced residue from a kernel can have."""
    return prime // 2 + 2


def exact_terms(prime: int, factor: int) -> int:
    """How many products of a residue and a number up to `factor` can join a residue exactly."""
    terms = (EXACT - 2 * prime - 2) // (largest_residue(prime) * max(1, factor))
    if prime > LARGEST_MODULUS or terms < 1:
        raise ValueError("a modulus is too large for exact float arithmetic")
    return min(terms, 2**30)


def load_residues(entries: Entries, primes: Sequence[int], out: Floats, monitor: Monitor) -> None:
    """Write a row of balanced residues for each entry, in the lanes of `lane_primes`."""
    for lane, residues in enumerate(residues_of(entries, primes, monitor)):
        out[:, lane :: len(primes)] = residues[:, None]
        monitor.step()


def loading_memory(entries: Entries) -> int:
    """The bytes that `load_residues` needs, with its output."""
    return (ROW_BYTES + 8) * (len(entries) + 1) + reduction_memory(entries)


def fits_every_lane(entries: Entries) -> bool:
    """Whether the entries are no larger than residues, and so can serve for all primes."""
    return 1 << entries.bits <= LARGEST_MODULUS // 2
