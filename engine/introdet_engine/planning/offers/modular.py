"""Offers residues, solves and bounds: on the block as it is, or with its wide rows spread out."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.bounds.hadamard import hadamard_bits
from introdet_engine.algorithms.structure.wide_rows import spread_wide_rows, spreading_memory
from introdet_engine.errors import TooLarge
from introdet_engine.matrix.digest import array_digest
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.planning.offers.offer import Block, Offer, Planned, WholeMethod
from introdet_engine.planning.plan import is_sparse, plan, search_seconds
from introdet_engine.rates import GRAPH_VISIT, SPARSE_ENTRY, TASK_TRIP

_JOB_SECONDS = 20 * TASK_TRIP  # the tasks of a policy, however little they do
_PRIME_ENTRY_SECONDS = 4 * SPARSE_ENTRY  # no sparse method gains a prime's worth of bits for less
_COUNTED_ROW_ENTRIES = 5  # further entries of a row may come cheaper
_PLANNING_ENTRY_SECONDS = 70 * GRAPH_VISIT
_PLANNING_SHARE = 0.05  # of another method's time, that a plan to watch it by may take
_MESH_SOLVES = 4  # an unweighted mesh has many invariant factors, so one solve is not the end


def least_seconds(block: Block) -> float:
    """A floor under the time of any method that works prime by prime, or digit by digit."""
    matrix, nonzeros = block.matrix, block.matrix.entries.nonzero_count
    if not is_sparse(matrix):
        return 0.0
    entries = min(nonzeros, _COUNTED_ROW_ENTRIES * matrix.n)
    work = block.bound_bits / PRIME_BITS * entries * _PRIME_ENTRY_SECONDS
    return _JOB_SECONDS + search_seconds(nonzeros) + work


def floor(block: Block) -> float:
    """Beside a long whole method a plan is worth making, even if it should lose.

    Its primes expose a small determinant, and it takes over if that method falls behind.
    """
    if not (block.rival and isinstance(block.rival.order, WholeMethod)):
        return least_seconds(block)
    planning = _JOB_SECONDS + _PLANNING_ENTRY_SECONDS * block.matrix.entries.nonzero_count
    return min(least_seconds(block), planning / _PLANNING_SHARE)


def offer(block: Block) -> Offer:
    """Raises TooLarge if not even a residue fits."""
    rival = block.rival.seconds if block.rival else math.inf
    planned = Planned(*plan(block.matrix, block.bound_bits, block.memory, block.monitor, rival))
    solves = _MESH_SOLVES if is_mesh_like(block.matrix) else 1
    return Offer(planned.plan.seconds_with(solves), planned)


def offer_spread(block: Block) -> Offer | None:
    """For a sparse block with a few rows of wide entries, which become several narrow rows each."""
    matrix = block.matrix
    if not isinstance(matrix, SparseMatrix) or spreading_memory(matrix) > block.memory / 2:
        return None
    with suppress(TooLarge):
        if (spread := spread_wide_rows(matrix)) is not None:
            memory, bits = block.memory - spread.nbytes, hadamard_bits(spread)
            seconds, order = offer(replace(block, matrix=spread, bound_bits=bits, memory=memory))
            assert isinstance(order, Planned)
            return Offer(seconds, standing_in(order))
    return None


def standing_in(planned: Planned) -> Planned:
    """Mark a plan as being for another matrix than the block, so that their liftings never mix."""
    return planned._replace(plan=replace(planned.plan, stand_in=array_digest(planned.matrix)))


def is_mesh_like(matrix: Matrix) -> bool:
    """Whether it is sparse, and has an entry of ±1 for every other row at least."""
    return is_sparse(matrix) and 2 * int((np.abs(matrix.entries.small) == 1).sum()) >= matrix.n
