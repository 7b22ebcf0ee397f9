"""Offers to take a few very wide lines out of a dense block whose other entries are small."""

from introdet_engine.algorithms.bounds.hadamard import hadamard_bits
from introdet_engine.algorithms.exact.deflation import deflate, wide_lines
from introdet_engine.algorithms.exact.fraction_free import bareiss_seconds
from introdet_engine.algorithms.methods import Cost, Reduced
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.planning.dense_costs import dense_costs
from introdet_engine.planning.offers.offer import Block, Offer, Reduction

_MOST_LINES = 32


def offer(block: Block) -> Offer | None:
    matrix = block.matrix
    if not (isinstance(matrix, DenseMatrix) and matrix.entries.wide):
        return None
    count = len(wide_lines(matrix)[1])
    if count > min(_MOST_LINES, matrix.n // 2):
        return None
    small = DenseMatrix(matrix.n, Entries(matrix.entries.small))
    solve = dense_costs(small, hadamard_bits(small)).null_vector
    seconds = count * solve.seconds + bareiss_seconds(count, matrix.entries.bits)
    cost = Cost(seconds, solve.memory + 4 * matrix.nbytes + 24 * matrix.n**2)
    if cost.memory > block.memory:
        return None
    return Offer(seconds + solve.seconds, Reduction("deflation", _deflated, (), cost))


def _deflated(matrix: Matrix, monitor: Monitor) -> Reduced | None:
    if (deflated := deflate(matrix.to_dense(), monitor)) is None:
        return None
    numerator, denominator, rest = deflated
    return Reduced(rest, numerator, denominator)
