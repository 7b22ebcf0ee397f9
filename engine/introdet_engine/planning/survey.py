"""The first look at a matrix: what its structure gives for nothing, and a plan for the rest."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.exact.deflation import deflate, wide_lines
from introdet_engine.algorithms.exact.direct import direct_determinant
from introdet_engine.algorithms.exact.evaluation import Evaluation
from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant, bareiss_seconds
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import decompose, structure_memory
from introdet_engine.algorithms.structure.content import remove_content
from introdet_engine.algorithms.structure.wide_rows import spread_wide_rows, spreading_memory
from introdet_engine.errors import TooLarge
from introdet_engine.matrix.digest import array_digest, matrix_digest
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix
from introdet_engine.planning.core_plan import core_plan
from introdet_engine.planning.dense_costs import dense_costs
from introdet_engine.planning.evaluation_plan import beats_supervisor, evaluation_plan, outruns_gcds
from introdet_engine.planning.narrow_plan import NarrowPlan, ends_early, narrow_plan
from introdet_engine.planning.plan import Plan, plan

_LARGEST_BRIEF, _SPARSEST_BRIEF = 512, 0.8
_BAND_NONZEROS = 24
_SPARSEST_FOR_A_BAND = 0.15
_MOST_DEFLATED_LINES = 32
_MOST_ORDERING_BYTES = 2**30
_SETTLED_SECONDS = 0.005  # a block that takes no longer is settled by the survey
_CELL_SECONDS, _PLANNING_SECONDS = 3e-7, 1e-6  # to settle a small block, or plan for a sparse one
_SPLITTING_SECONDS, _BLOCK_SECONDS = 5e-8, 6e-5  # to split off an entry, and a block
_SHARE_SECONDS = 0.02  # the least that is worth a task of its own


@dataclass(frozen=True)
class Part:
    matrix: Matrix | None  # None for the surveyed matrix itself, which the workers already have
    plan: Plan | NarrowPlan
    digest: str | None = None  # of the block that it stands for, if that is another matrix
    evaluation: Evaluation | None = None  # quicker than the plan, unless that has been begun


@dataclass(frozen=True)
class Survey:
    """det = numerator · ∏ det(part) / denominator."""

    numerator: int = 1
    denominator: int = 1
    parts: tuple[Part, ...] = ()
    direct: bool = False  # whether elimination, and no structure, gave the numerator
    shares: int = 0  # if not 0, nothing is known yet: so many calls of `survey_share` will tell


def survey_memory(matrix: Matrix) -> int:
    """The most that the survey may come to use, if the limit lets it."""
    nonzeros = matrix.entries.nonzero_count
    working = _split_memory(matrix, nonzeros) + 16 * matrix.nbytes + 2**25
    return working + min(8 * matrix.n**2, _MOST_ORDERING_BYTES)


def is_brief(matrix: Matrix) -> bool:
    """Whether the survey will find nothing to do, and so take a millisecond or two."""
    return (
        isinstance(matrix, DenseMatrix)
        and matrix.n <= _LARGEST_BRIEF
        and not matrix.entries.wide
        and matrix.entries.nonzero_count > _SPARSEST_BRIEF * matrix.n**2
    )


def survey(
    matrix: Matrix, simplify: bool, proof: bool, memory: int, cores: int, monitor: Monitor
) -> Survey:
    """Without `simplify`, the one part is the matrix as it is. A task may use `memory` bytes."""
    monitor.step(0, "structure")
    if not simplify:
        return whole_survey(matrix, False, memory, monitor)

    factor, blocks = _split(matrix, memory, monitor)
    if (shares := min(cores, _shares_that_pay(matrix, blocks))) > 1:
        return Survey(shares=shares)
    found = _survey_blocks(factor, blocks, proof, memory, monitor)
    parts = (replace(part, matrix=None) if part.matrix is matrix else part for part in found.parts)
    whole = len(blocks) == 1 and blocks[0].n == matrix.n
    return replace(found, parts=tuple(parts), direct=whole and found.direct)


def whole_survey(matrix: Matrix, or_core: bool, memory: int, monitor: Monitor) -> Survey:
    """One part: the matrix as it is, or else its core, which has the same invariant factors."""
    bound_bits = _bound_bits(matrix)
    if or_core:
        part = _cheaper_part(matrix, bound_bits, memory, monitor)[0]()
    else:
        part = Part(*plan(matrix, bound_bits, memory, monitor))
    return Survey(parts=(replace(part, matrix=None) if part.matrix is matrix else part,))


def survey_share(
    matrix: Matrix, proof: bool, memory: int, index: int, shares: int, monitor: Monitor
) -> Survey:
    """Of some of the blocks. To split the matrix again is quicker than to send them about."""
    factor, blocks = _split(matrix, memory, monitor)
    seconds = np.array([_survey_seconds(block) for block in blocks])
    owners = (np.cumsum(seconds) - seconds / 2) * shares // seconds.sum()
    own = [block for block, owner in zip(blocks, owners, strict=True) if owner == index]
    return replace(
        _survey_blocks(1 if index else factor, own, proof, memory, monitor), direct=False
    )


def multiplied(pieces: Sequence[Survey]) -> Survey:
    numerator = product([piece.numerator for piece in pieces])
    parts = [part for piece in pieces for part in piece.parts] if numerator else []
    denominator = product([piece.denominator for piece in pieces])
    return Survey(numerator, denominator, tuple(parts), pieces[-1].direct)


def _survey_blocks(
    factor: int, blocks: Sequence[Matrix], proof: bool, memory: int, monitor: Monitor
) -> Survey:
    pieces = [Survey(factor)]
    for done, block in enumerate(blocks):
        if not pieces[-1].numerator:
            break
        pieces.append(_survey_block(block, proof, memory, monitor))
        monitor.step(done / len(blocks), "structure")
    return multiplied(pieces)


def _shares_that_pay(matrix: Matrix, blocks: Sequence[Matrix]) -> int:
    splitting = _SPLITTING_SECONDS * matrix.entries.nonzero_count + _BLOCK_SECONDS * len(blocks)
    seconds = [_survey_seconds(block) for block in blocks]
    spared = sum(seconds) - max([sum(seconds) / 2, *seconds])
    return min(len(blocks), int(sum(seconds) / _SHARE_SECONDS)) if spared > splitting else 1


def _survey_seconds(block: Matrix) -> float:
    planning = _PLANNING_SECONDS * len(block.entries) if isinstance(block, SparseMatrix) else 0
    return planning + min(_SETTLED_SECONDS, _CELL_SECONDS * block.n**2)


def _split(matrix: Matrix, memory: int, monitor: Monitor) -> tuple[int, tuple[Matrix, ...]]:
    if isinstance(matrix, DenseMatrix):
        nonzeros = matrix.entries.nonzero_count
        if _surely_irreducible(matrix, nonzeros, monitor) or (
            _split_memory(matrix, nonzeros) > memory
        ):
            return 1, (matrix,)
    found = decompose(matrix.to_sparse(), monitor)
    if found is None:
        return 1, (matrix,)
    return found.factor, tuple(_in_smaller_form(block) for block in found.blocks)


def _split_memory(matrix: Matrix, nonzeros: int) -> int:
    converting = 24 * nonzeros + matrix.n**2 if isinstance(matrix, DenseMatrix) else 0
    return structure_memory(matrix.n, nonzeros) + converting


def _in_smaller_form(block: SparseMatrix) -> Matrix:
    dense_bytes = block.n**2 * block.entries.small.itemsize
    return block.to_dense() if dense_bytes <= block.nbytes else block


def _surely_irreducible(matrix: DenseMatrix, nonzeros: int, monitor: Monitor) -> bool:
    """A quick test for dense matrices. A wrong yes would only pass over a shortcut."""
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


def _survey_block(matrix: Matrix, proof: bool, memory: int, monitor: Monitor) -> Survey:
    if (value := direct_determinant(matrix)) is not None:
        return Survey(value, direct=True)
    factor, matrix, evaluation = _without_content(matrix, memory, monitor)
    if not factor:
        return Survey(0)
    bound_bits = _bound_bits(matrix)
    narrow = narrow_plan(matrix, bound_bits, memory, monitor)

    def is_worth_finishing(narrow: NarrowPlan) -> bool:
        return proof or not ends_early(matrix, narrow, memory, monitor)

    if narrow is not None and narrow.unrivalled:
        if is_worth_finishing(narrow):
            return _survey_narrow(factor, matrix, narrow, monitor)
        narrow = None
    part, seconds = _cheaper_part(matrix, bound_bits, memory, monitor)
    seconds = min(seconds, evaluation.seconds) if evaluation else seconds
    rivals = seconds, bareiss_seconds(matrix.n, bound_bits / matrix.n)
    if narrow is not None and narrow.cost.seconds < min(rivals) and is_worth_finishing(narrow):
        return _survey_narrow(factor, matrix, narrow, monitor)
    if (
        _deflation_seconds(matrix, memory) < seconds
        and (deflated := deflate(matrix.to_dense(), monitor)) is not None
    ):
        numerator, denominator, slim = deflated
        rest = _survey_block(slim, proof, memory, monitor)
        return Survey(factor * numerator * rest.numerator, denominator, rest.parts)
    # Remaindering runs on every core, so elimination has to be well ahead of it.
    fits = matrix.n**2 * bound_bits / 4 <= memory
    if fits and 2 * bareiss_seconds(matrix.n, bound_bits / matrix.n) < seconds:
        return Survey(factor * bareiss_determinant(matrix, monitor), direct=True)
    chosen = part()
    if (
        evaluation
        and chosen.digest is None
        and isinstance(chosen.plan, Plan)
        and beats_supervisor(chosen.matrix or matrix, evaluation, chosen.plan, proof, monitor)
    ):
        chosen = replace(chosen, evaluation=evaluation)
    return Survey(factor, parts=(chosen,))


def _without_content(
    matrix: Matrix, memory: int, monitor: Monitor
) -> tuple[int, Matrix, Evaluation | None]:
    """A factor, the rest, and how that would be evaluated."""
    evaluation = evaluation_plan(matrix, memory)
    if evaluation and outruns_gcds(matrix, evaluation):
        return 1, matrix, evaluation
    factor, rest = remove_content(matrix, monitor)
    return factor, rest, evaluation if rest is matrix else evaluation_plan(rest, memory)


def _cheaper_part(
    matrix: Matrix, bound_bits: float, memory: int, monitor: Monitor
) -> tuple[Callable[[], Part], float]:
    """The matrix or its core, to be made if no other route is quicker than these seconds."""
    core = core_plan(matrix, bound_bits, memory, monitor)
    if core is None or not core.unrivalled:
        planned, chosen = _plan_either_form(matrix, bound_bits, memory, monitor)
        if core is None or not core.beats(chosen):
            return lambda: _part_for(matrix, planned, chosen), chosen.seconds
    return lambda: _part_for(matrix, *core.planned(bound_bits, memory, monitor)), core.seconds


def _part_for(matrix: Matrix, planned: Matrix, chosen: Plan) -> Part:
    """A core or a matrix of spread rows has another order, and stands in for the block."""
    if planned.n == matrix.n:
        return Part(planned, chosen)
    return Part(planned, replace(chosen, stand_in=array_digest(planned)), matrix_digest(matrix))


def _plan_either_form(
    matrix: Matrix, bound_bits: float, memory: int, monitor: Monitor
) -> tuple[Matrix, Plan]:
    """Of the matrix, or of one with its wide rows spread out if that is quicker."""
    plans = [plan(matrix, bound_bits, memory, monitor)]
    if (
        isinstance(matrix, SparseMatrix)
        and spreading_memory(matrix) <= memory / 2
        and (spread := spread_wide_rows(matrix)) is not None
    ):
        with suppress(TooLarge):
            plans.append(plan(spread, _bound_bits(spread), memory - spread.nbytes, monitor))
    return min(plans, key=lambda pair: pair[1].seconds)


def _survey_narrow(factor: int, matrix: Matrix, narrow: NarrowPlan, monitor: Monitor) -> Survey:
    if narrow.cost.seconds <= _SETTLED_SECONDS:
        return Survey(factor * narrow.method.determinant(monitor), direct=True)
    return Survey(factor, parts=(Part(matrix, narrow),))


def _deflation_seconds(matrix: Matrix, memory: int) -> float:
    if not (isinstance(matrix, DenseMatrix) and matrix.entries.wide):
        return math.inf
    count = len(wide_lines(matrix)[1])
    if count > min(_MOST_DEFLATED_LINES, matrix.n // 2):
        return math.inf
    narrow = DenseMatrix(matrix.n, Entries(matrix.entries.small))
    solve = dense_costs(narrow, _bound_bits(narrow)).kernel_vector
    if solve.memory + 4 * matrix.nbytes + 24 * matrix.n**2 > memory:
        return math.inf
    return (count + 1) * solve.seconds + bareiss_seconds(count, matrix.entries.bits)


def _bound_bits(matrix: Matrix) -> float:
    return min(lines.bound_bits for lines in measure_lines(matrix))
