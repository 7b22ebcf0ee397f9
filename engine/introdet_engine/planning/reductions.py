"""What comes out of every determinant before a method is chosen: its blocks, and its gcds."""

import math

import numpy as np

from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import decompose, structure_memory
from introdet_engine.algorithms.structure.content import remove_content
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix
from introdet_engine.planning.offers.evaluation import planned_evaluation
from introdet_engine.rates import big_product

_BAND_NONZEROS = 24
_SPARSEST_FOR_A_BAND = 0.15
_GCD_PRODUCTS = 5  # a gcd takes as long as so many products
_GCD_SHARE = 1 / 4  # of an evaluation, that the search for common factors may take


def without_content(matrix: Matrix, memory: int, monitor: Monitor) -> tuple[int, Matrix]:
    """Take the gcd out of each row and column, unless the whole determinant is hardly dearer."""
    if evaluation := planned_evaluation(matrix, memory):
        mean_bits = 8 * matrix.entries.nbytes / len(matrix.entries)
        if 2 * matrix.n * _GCD_PRODUCTS * big_product(mean_bits) > _GCD_SHARE * evaluation.seconds:
            return 1, matrix
    return remove_content(matrix, monitor)


def split(matrix: Matrix, memory: int, monitor: Monitor) -> tuple[int, tuple[Matrix, ...]]:
    """Take a matrix apart by its zeros. Its determinant is the factor times those of the blocks."""
    if isinstance(matrix, DenseMatrix):
        nonzeros = matrix.entries.nonzero_count
        if _surely_irreducible(matrix, nonzeros, monitor) or (
            split_memory(matrix, nonzeros) > memory
        ):
            return 1, (matrix,)
    found = decompose(matrix.to_sparse(), monitor)
    if found is None:
        return 1, (matrix,)
    return found.factor, tuple(_in_smaller_form(block) for block in found.blocks)


def split_memory(matrix: Matrix, nonzeros: int) -> int:
    """A ceiling on the bytes that `split` takes."""
    converting = 24 * nonzeros + matrix.n**2 if isinstance(matrix, DenseMatrix) else 0
    return structure_memory(matrix.n, nonzeros) + converting


def _in_smaller_form(block: SparseMatrix) -> Matrix:
    dense_bytes = block.n**2 * block.entries.small.itemsize
    return block.to_dense() if dense_bytes <= block.nbytes else block


def _surely_irreducible(matrix: DenseMatrix, nonzeros: int, monitor: Monitor) -> bool:
    """Whether a quick test shows that it has one block. A wrong yes would only cost time."""
    n = matrix.n
    if nonzeros < _SPARSEST_FOR_A_BAND * n * n:
        return False
    # A reducible matrix has an r×(n − r) block of zeros, so r rows and n − r columns to hold it.
    rows, columns = (n - np.sort(lines.nonzeros)[:-1] for lines in measure_lines(matrix))
    heights = np.arange(1, n)
    if not ((rows >= n - heights) & (columns[::-1] >= heights)).any():
        return True
    # If one cyclic band of it is irreducible, so is all of it.
    width = min(n, math.ceil(_BAND_NONZEROS * n * n / nonzeros))
    band = np.sort((np.arange(n)[:, None] + np.arange(width)) % n, axis=1)
    kept = np.take_along_axis(matrix.small, band, axis=1) != 0
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    ones = Entries(np.ones(starts[-1], np.int8))
    return decompose(SparseMatrix(n, starts, band[kept].astype(np.int32), ones), monitor) is None
