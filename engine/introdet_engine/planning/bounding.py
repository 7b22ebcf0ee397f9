"""Chooses the tight bound for a matrix, and how much effort the sparse one deserves."""

import math

import numpy as np

from introdet_engine.algorithms.arithmetic.magnitudes import mantissas_and_exponents
from introdet_engine.algorithms.bounds.cholesky_bound import cholesky_bound, cholesky_memory
from introdet_engine.algorithms.bounds.sparse_bound import (
    Effort,
    sparse_bound,
    sparse_bound_memory,
)
from introdet_engine.algorithms.methods import Bounding, Cost
from introdet_engine.algorithms.residues.sparse_elimination import elimination_seconds
from introdet_engine.algorithms.structure.fronts import Fronts, Limits, analysis_memory
from introdet_engine.kernels.sparse.multifrontal import workspace_cells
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
# AᵀA has up to so many times the entries of a band or a mesh, and fronts twice as wide.
_GRAM_ENTRIES, _GRAM_WIDTH = 4, 2
# Dearer factors mean a well connected graph, on which relaxation does far better than forecast.
_FACTORING_JOB_SHARE = 0.04
_ORDER_MARGIN = 3  # for the products and cells of another order than the one in hand
_FORMED_ENTRY_SECONDS, _FORMED_ROW_SECONDS = 6 * GRAPH_VISIT, 30 * GRAPH_VISIT


def choose_bounding(
    matrix: Matrix,
    dense: Bounding,
    bit_seconds: float,
    job_seconds: float,
    memory: int,
    fronts: Fronts | None = None,
) -> Bounding:
    """Choose the bound that costs least together with its slack, at `bit_seconds` for each bit.

    The fronts of the matrix, if it has affordable ones, tell what a factorisation would cost.
    """
    if not isinstance(matrix, SparseMatrix) or not len(matrix.entries):
        return dense
    needed = sparse_bound_memory(matrix.n, len(matrix.entries), matrix.entries.nbytes)
    if needed > memory:
        return dense
    dominant = _is_nearly_dominant(matrix)
    offers = [_by_relaxation(matrix, dominant, bit_seconds, job_seconds, needed), dense]
    most_seconds = _FACTORING_JOB_SHARE * job_seconds if dominant else math.inf
    if fronts is not None and fronts.sign and elimination_seconds(fronts, 1) < most_seconds:
        offers.append(_by_factors(matrix, fronts, dominant, offers[0]))

    def seconds_in_all(method: Bounding) -> float:
        fits = method.cost.memory <= memory
        return method.cost.seconds + method.slack_bits * bit_seconds if fits else math.inf

    return min(offers, key=seconds_in_all)


def _by_relaxation(
    matrix: SparseMatrix, dominant: bool, bit_seconds: float, job_seconds: float, memory: int
) -> Bounding:
    """Offer the sparse bound, with as much effort as the primes that it saves would take."""
    n = matrix.n
    # Where one more product costs as much time as it saves, if the slack is as for a digraph.
    bits_per_product = _PRODUCT_SECONDS / bit_seconds
    balanced = (_GRAM_SLACK * _SLACK_POWER / bits_per_product) ** (1 / (1 + _SLACK_POWER))
    allowed = job_seconds * (_DOMINANT_JOB_SHARE if dominant else _OTHER_JOB_SHARE)
    products = min(n * balanced, allowed / _PRODUCT_SECONDS)
    slack = min(_RANDOM_SLACK_BITS, (products / n) ** -_SLACK_POWER if dominant else math.inf)
    seconds = _LEAST_SECONDS + _ENTRY_SECONDS * len(matrix.entries) + _ROW_SECONDS * n
    cost = Cost(seconds + _PRODUCT_SECONDS * products, memory)
    return Bounding(sparse_bound, cost, (Effort(bits_per_product, products),), n * slack)


def _by_factors(
    matrix: SparseMatrix, fronts: Fronts, dominant: bool, otherwise: Bounding
) -> Bounding:
    """Offer the Cholesky bound, which falls back on the other if it finds much more fill."""
    entries, width = len(matrix.entries), 1
    if not (dominant and fronts.symmetric):
        entries, width = _GRAM_ENTRIES * entries, _GRAM_WIDTH
    halved = 1 if fronts.symmetric else 1 / 2
    seconds = _LEAST_SECONDS + _FORMED_ENTRY_SECONDS * entries + _FORMED_ROW_SECONDS * matrix.n
    seconds += elimination_seconds(fronts, 1) * halved * width**3
    cells = workspace_cells(fronts, 0, 1) * width**2 + 3 * len(fronts.in_parent) * width
    memory = analysis_memory(matrix.n, entries) + _ORDER_MARGIN * 8 * cells
    limits = Limits(_ORDER_MARGIN * fronts.products * halved * width**3, memory=memory)
    cost = Cost(seconds, otherwise.cost.memory + cholesky_memory(limits))
    return Bounding(cholesky_bound, cost, (limits, *otherwise.options))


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
