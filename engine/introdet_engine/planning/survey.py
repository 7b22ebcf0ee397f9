"""The first look at a matrix: what its structure gives for nothing, and a method for the rest.

The survey itself finishes only what is too short for a task. All else is left to it as parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.bounds.hadamard import hadamard_bits
from introdet_engine.algorithms.exact.direct import SETTLED_SECONDS, direct_determinant
from introdet_engine.algorithms.methods import Reduced
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix
from introdet_engine.planning.choose import Keeps, choose
from introdet_engine.planning.offers.modular import standing_in
from introdet_engine.planning.offers.offer import Block, Planned, Reduction, WholeMethod
from introdet_engine.planning.plan import Plan, plan
from introdet_engine.planning.reductions import split, split_memory, without_content
from introdet_engine.rates import ARRAY_CALL, GRAPH_VISIT, PYTHON_STEP, TASK_TRIP
from introdet_engine.scaling import SWITCHED_OFF

_LARGEST_INSTANT, _SPARSEST_INSTANT = 512, 0.8
_MOST_ORDERING_BYTES = 2**30
_REDUCED_SECONDS = 10 * SETTLED_SECONDS  # as its own task, a reduction makes two more trips
_RIVAL_REACH = 20  # no forecast is so wrong that a method so much slower would win
_SHARE_SECONDS = 50 * TASK_TRIP  # the least that is worth a task of its own


@dataclass(frozen=True)
class Terms:
    """What the survey may do."""

    keeps: Keeps
    memory: int  # of one task
    without: frozenset[str] = SWITCHED_OFF  # the names of families of methods


@dataclass(frozen=True)
class Part:
    """A block that is left to the actors. It has a reduction, or else a plan, a method, or both."""

    matrix: Matrix | None  # None for the surveyed matrix itself, which the workers already have
    n: int
    bound_bits: float
    seconds: float  # predicted, on one core
    plan: Plan | None = None
    whole: WholeMethod | None = None
    reduction: Reduction | None = None
    digest: str | None = None  # of the block, if `matrix` is a stand-in for it

    @property
    def memory(self) -> int:
        """What its usual tasks may come to hold."""
        memories = [order.cost.memory for order in (self.reduction, self.whole) if order]
        if self.plan is not None:
            solve = self.plan.block.cost.memory + self.plan.digit_memory
            memories += [self.plan.remaindering.cost.memory, solve]
        return max(memories)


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
    working = split_memory(matrix, matrix.entries.nonzero_count) + 16 * matrix.nbytes + 2**25
    return working + min(8 * matrix.n**2, _MOST_ORDERING_BYTES)


def is_instant(matrix: Matrix) -> bool:
    """Whether the survey will find nothing to do, and so take a millisecond or two."""
    return (
        isinstance(matrix, DenseMatrix)
        and matrix.n <= _LARGEST_INSTANT
        and not matrix.entries.wide
        and matrix.entries.nonzero_count > _SPARSEST_INSTANT * matrix.n**2
    )


def survey(matrix: Matrix, terms: Terms, cores: int, monitor: Monitor) -> Survey:
    """Take a matrix apart and choose methods. To keep more than its determinant, it stays whole."""
    monitor.step(0, "structure")
    if terms.keeps > Keeps.DETERMINANT:
        return _relative_to(matrix, _chosen(matrix, terms, monitor))
    factor, blocks = split(matrix, terms.memory, monitor)
    if (shares := min(cores, _shares_that_pay(matrix, blocks))) > 1:
        return Survey(shares=shares)
    found = _relative_to(matrix, _survey_blocks(factor, blocks, terms, monitor))
    return replace(found, direct=found.direct and len(blocks) == 1 and blocks[0].n == matrix.n)


def survey_share(matrix: Matrix, terms: Terms, index: int, shares: int, monitor: Monitor) -> Survey:
    """Survey some of the blocks. To split the matrix again is quicker than to send them about."""
    factor, blocks = split(matrix, terms.memory, monitor)
    seconds = np.array([_survey_seconds(block) for block in blocks])
    owners = (np.cumsum(seconds) - seconds / 2) * shares // seconds.sum()
    own = [block for block, owner in zip(blocks, owners, strict=True) if owner == index]
    return replace(_survey_blocks(1 if index else factor, own, terms, monitor), direct=False)


def survey_reduced(reduced: Reduced, digest: str, terms: Terms, monitor: Monitor) -> Survey:
    """Choose a method for what a reduction left of the block with this digest."""
    if reduced.bound_bits is None:
        factor = Survey(reduced.numerator, reduced.denominator)
        return replace(
            multiplied([factor, _survey_block(reduced.matrix, terms, monitor)]), direct=False
        )
    planned = Planned(*plan(reduced.matrix, reduced.bound_bits, terms.memory, monitor))
    return Survey(parts=(_planned_part(standing_in(planned), digest),))


def multiplied(pieces: Sequence[Survey]) -> Survey:
    """The survey of a product of determinants."""
    numerator = product([piece.numerator for piece in pieces])
    parts = [part for piece in pieces for part in piece.parts] if numerator else []
    denominator = product([piece.denominator for piece in pieces])
    return Survey(numerator, denominator, tuple(parts), pieces[-1].direct)


def _survey_blocks(factor: int, blocks: Sequence[Matrix], terms: Terms, monitor: Monitor) -> Survey:
    pieces = [Survey(factor)]
    for done, block in enumerate(blocks):
        if not pieces[-1].numerator:
            break
        pieces.append(_survey_block(block, terms, monitor))
        monitor.step(done / len(blocks), "structure")
    return multiplied(pieces)


def _survey_block(matrix: Matrix, terms: Terms, monitor: Monitor) -> Survey:
    if (value := direct_determinant(matrix)) is not None:
        return Survey(value, direct=True)
    factor, matrix = without_content(matrix, terms.memory, monitor)
    return multiplied([Survey(factor), _chosen(matrix, terms, monitor)]) if factor else Survey(0)


def _chosen(matrix: Matrix, terms: Terms, monitor: Monitor) -> Survey:
    """Take the best offer: at once if it is short, or else as a part."""
    block = Block(matrix, hadamard_bits(matrix), terms.memory, monitor)
    (seconds, best), *others = choose(block, terms.keeps, terms.without)
    part = Part(matrix, matrix.n, block.bound_bits, seconds)
    if isinstance(best, Reduction):
        if best.cost.seconds > _REDUCED_SECONDS:
            return Survey(parts=(replace(part, reduction=best),))
        if (reduced := best.function(matrix, *best.arguments, monitor)) is None:
            return _chosen(matrix, replace(terms, without=terms.without | {best.name}), monitor)
        return survey_reduced(reduced, matrix_digest(matrix), terms, monitor)
    if isinstance(best, Planned) and best.plan.stand_in:
        return Survey(parts=(_planned_part(best, matrix_digest(matrix)),))
    if not isinstance(best, Planned) and best.cost.seconds <= SETTLED_SECONDS:
        return Survey(best.determinant(matrix, monitor), direct=True)
    # The policy gets the best of either kind, and turns to the other if the clock says so.
    reach = _RIVAL_REACH * seconds
    rivals = [order for cost, order in others if isinstance(order, Planned) or cost < reach]
    for order in reversed([best, *rivals]):
        if isinstance(order, Planned) and not order.plan.stand_in:
            part = replace(part, matrix=order.matrix, plan=order.plan)
        elif not isinstance(order, Planned | Reduction):
            part = replace(part, whole=order)
    return Survey(parts=(part,))


def _planned_part(planned: Planned, digest: str) -> Part:
    matrix, chosen = planned
    return Part(matrix, matrix.n, chosen.bound_bits, chosen.seconds, chosen, digest=digest)


def _relative_to(matrix: Matrix, found: Survey) -> Survey:
    parts = (replace(part, matrix=None) if part.matrix is matrix else part for part in found.parts)
    return replace(found, parts=tuple(parts))


def _shares_that_pay(matrix: Matrix, blocks: Sequence[Matrix]) -> int:
    splitting = 3 * GRAPH_VISIT * matrix.entries.nonzero_count + 30 * ARRAY_CALL * len(blocks)
    seconds = [_survey_seconds(block) for block in blocks]
    spared = sum(seconds) - max([sum(seconds) / 2, *seconds])
    return min(len(blocks), int(sum(seconds) / _SHARE_SECONDS)) if spared > splitting else 1


def _survey_seconds(block: Matrix) -> float:
    """The time to plan for a sparse block, and to settle a small one."""
    planning = 70 * GRAPH_VISIT * len(block.entries) if isinstance(block, SparseMatrix) else 0
    return planning + min(SETTLED_SECONDS, 3 * PYTHON_STEP * block.n**2)
