"""Chooses the tight bound for a matrix, and how much effort the sparse one deserves."""

import math

import numpy as np

from introdet_engine.algorithms.arithmetic.magnitudes import mantissas_and_exponents
from introdet_engine.algorithms.bounds.sparse_bound import (
    Effort,
    sparse_bound,
    sparse_bound_memory,
)
from introdet_engine.algorithms.methods import Bounding, Cost
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.rates import ARRAY_CALL, GRAPH_VISIT, SPARSE_ENTRY

_PRODUCT_SECONDS = 3 * SPARSE_ENTRY  # of relaxation, with its share of the check
_ENTRY_SECONDS, _ROW_SECONDS, _LEAST_SECONDS = 7 * GRAPH_VISIT, 14 * GRAPH_VISIT, 1000 * ARRAY_CALL
# The most of the job's time for relaxation: where it is known to pay, and where it may not.
_DOMINANT_JOB_SHARE, _OTHER_JOB_SHARE = 0.2, 0.04
# Measured on Laplacians: w products for each row leave w^−0.7 bits of slack in each.
_SLACK_POWER = 0.7
_GRAM_SLACK = 2  # times as much, for a dominant matrix that is not symmetric
_RANDOM_SLACK_BITS = 1.0  # for each row: random entries leave from 0.4, and in a band up to 1.4
_NEARLY_DOMINANT = 1.05


def choose_bounding(
    matrix: Matrix, dense: Bounding, bit_seconds: float, job_seconds: float, memory: int
) -> Bounding:
    """The one that costs less, together with its slack, at `bit_seconds` for each bit of that."""
    if not isinstance(matrix, SparseMatrix):
        return dense
    n, nonzeros = matrix.n, len(matrix.entries)
    needed = sparse_bound_memory(n, nonzeros, matrix.entries.nbytes)
    if needed > memory or not nonzeros:
        return dense
    # Where one more product costs as much time as it saves, if the slack is as for a digraph.
    bits_per_product = _PRODUCT_SECONDS / bit_seconds
    balanced = (_GRAM_SLACK * _SLACK_POWER / bits_per_product) ** (1 / (1 + _SLACK_POWER))
    dominant = _is_nearly_dominant(matrix)
    allowed = job_seconds * (_DOMINANT_JOB_SHARE if dominant else _OTHER_JOB_SHARE)
    products = min(n * balanced, allowed / _PRODUCT_SECONDS)
    slack = min(_RANDOM_SLACK_BITS, (products / n) ** -_SLACK_POWER if dominant else math.inf)
    seconds = _LEAST_SECONDS + _ENTRY_SECONDS * nonzeros + _ROW_SECONDS * n
    cost = Cost(seconds + _PRODUCT_SECONDS * products, needed)
    sparse = Bounding(sparse_bound, cost, (Effort(bits_per_product, products),), n * slack)

    def seconds_in_all(method: Bounding) -> float:
        fits = method.cost.memory <= memory
        return method.cost.seconds + method.slack_bits * bit_seconds if fits else math.inf

    return min(sparse, dense, key=seconds_in_all)


def _is_nearly_dominant(matrix: SparseMatrix) -> bool:
    """Whether in the usual row, or the usual column, one entry weighs as much as the others."""
    mantissas, exponents = mantissas_and_exponents(matrix.entries)
    for line in (matrix.rows(), matrix.columns):
        scales, largest = np.zeros(matrix.n, exponents.dtype), np.zeros(matrix.n)
        np.maximum.at(scales, line, exponents)
        sizes = np.abs(np.ldexp(mantissas, exponents - scales[line]))
        np.maximum.at(largest, line, sizes)
        others = np.bincount(line, sizes, matrix.n) - largest
        if (others <= _NEARLY_DOMINANT * largest).mean() > 1 / 2:
            return True
    return False
