"""A tight bound on |det A| for a sparse matrix, with no factorisation and so no fill.

Let M be positive semidefinite, and X triangular with ones on its diagonal. By Hadamard's inequality
det M = det(XᵀMX) ≤ ∏ xᵀMx, over the columns x of X. That holds for every X, and is an equality for
the inverse of M's triangular factor. So sparse columns are guessed, and only the values xᵀMx are
computed with care. M is A itself if that is symmetric with a dominant diagonal, and else AᵀA.

docs/internals/proofs.md has the whole argument, with the rounding errors.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from introdet_engine.algorithms.bounds.semidefinite import (
    ENTRY_TERMS,
    ERROR_PER_TERM,
    CompressedLines,
    Form,
    semidefinite_form,
)
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.sparse.inverse_factor import Relaxation, quadratic_forms
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.scaling import shrunk

_STEP_OVERHEAD = 4  # a step of relaxation takes as long as so many products, beside its own
_ROUNDS = 64  # after each, the threshold is fitted to the work that is left
_THRESHOLD_POWER = 1.6  # measured: w products a row go with a threshold of about w^−1.6
_BUFFERED_GUESSES = 2**17


@dataclass(frozen=True)
class Effort:
    """How hard to look for good columns. It affects only the time and the tightness."""

    bits_per_product: float  # the least that a step must gain
    products: float  # about the most to spend in all


def sparse_bound(matrix: Matrix, effort: Effort, monitor: Monitor) -> float:
    """An upper bound on log₂|det|; infinite if a row or a column is empty."""
    if (form := semidefinite_form(matrix, monitor)) is None:
        return math.inf
    ranks, scratch = _ranks(form.products), np.zeros((matrix.n, 2))
    logarithms = np.full(matrix.n, math.inf)
    for pivots, guesses in _guesses(form, ranks, effort, monitor):
        values, sizes, terms = quadratic_forms(
            form.columns, form.power == 2, ranks, pivots, guesses, scratch, monitor.step
        )
        logarithms[pivots] = np.log2(values + (terms + ENTRY_TERMS) * ERROR_PER_TERM * sizes)
    return form.bound_bits(logarithms)


def sparse_bound_memory(n: int, nonzeros: int, entry_bytes: int) -> int:
    return 240 * n + 80 * nonzeros + 2 * entry_bytes + 12 * _BUFFERED_GUESSES + 2**16


def _ranks(products: Integers) -> Integers:
    """Order the unknowns at random, which keeps most columns short, but with the hubs last."""
    keys = np.frexp(products + _STEP_OVERHEAD)[1] + np.random.default_rng(0).random(len(products))
    ranks = np.empty(len(keys), np.int32)
    ranks[np.argsort(keys)] = np.arange(len(keys))
    return ranks


def _guesses(
    form: Form, ranks: Integers, effort: Effort, monitor: Monitor
) -> Iterator[tuple[Integers, CompressedLines]]:
    """Yield some pivots at a time, with their columns of X, which the next ones overwrite."""
    n, products = len(ranks), form.products + _STEP_OVERHEAD
    relaxation = Relaxation(form.columns, form.rows, ranks, form.diagonal, products, monitor.step)
    room = n + shrunk(_BUFFERED_GUESSES, 2)
    guesses = CompressedLines(np.empty(n + 1, np.int64), np.empty(room, np.int32), np.empty(room))
    least = effort.bits_per_product * form.power * math.log(2)
    threshold = max(least, (1 + effort.products / n) ** -_THRESHOLD_POWER)
    for first in range(min(n, _ROUNDS)):
        pivots, before = np.arange(first, n, _ROUNDS, dtype=np.int32), relaxation.work
        left = max(1, effort.products - before)
        most_work = int(left / len(pivots))
        while len(pivots):
            done = relaxation.guess(pivots, threshold, most_work, *guesses)
            yield pivots[:done], guesses
            pivots = pivots[done:]
        excess = max(1 / 2, (relaxation.work - before) * (_ROUNDS - first) / left)
        threshold = min(1, max(least, threshold * excess**_THRESHOLD_POWER))
        monitor.step((first + 1) / _ROUNDS)
