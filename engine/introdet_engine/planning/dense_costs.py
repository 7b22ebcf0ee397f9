"""Predicted time and memory of the dense methods, on one core."""

import math
from dataclasses import dataclass

from introdet_engine.algorithms.arithmetic.reduction import reduction_memory
from introdet_engine.algorithms.bounds.orthogonalisation import MOST_CHOSEN_ROWS
from introdet_engine.algorithms.bounds.preconditioned_bound import MOST_ADDED_LIMBS
from introdet_engine.algorithms.divisors.block_solve import lattice_seconds
from introdet_engine.algorithms.exact.storjohann import FIRST_WIDTH, WIDEST
from introdet_engine.algorithms.lifting.dense_system import DenseSolving
from introdet_engine.algorithms.methods import SINGLE_LIMB_NORM, Cost, Solving
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.rates import ARRAY_CALL, DENSE_PRODUCT, MEMORY_PASS

_LU_PRODUCT, _THIN_PRODUCT = 1.2 * DENSE_PRODUCT, 1.07 * DENSE_PRODUCT
_STEP_BITS, _LIMB_STEP_BITS = 28, 24
_GAINED_BIT_PRODUCT = DENSE_PRODUCT / 4.7  # for each entry and limb, in preconditioning
_LIBRARY_BYTES = 2**22  # what BLAS and the allocator keep for themselves

# (vectors, rows of the weights): rows − vectors ≥ 4, so that the weights rarely hide a factor.
_BLOCK_SHAPES = ((4, 12), (8, 12), (8, 16), (8, 24), (12, 20), (16, 24), (16, 32))


@dataclass(frozen=True)
class BlockShape:
    """The shape of a block solve, and what it costs."""

    width: int
    rows: int
    cost: Cost


@dataclass(frozen=True)
class DenseCosts:
    prime: Cost
    local_form: Cost
    tight_bound: Cost
    solving: DenseSolving
    null_vector: Cost
    fallback: Cost  # of its certificate; projections come on top
    preconditioning: Cost  # of the preconditioned bound, before it has gained a bit
    gained_bit_seconds: float


def dense_costs(matrix: Matrix, bound_bits: float) -> DenseCosts:
    n, entries = matrix.n, matrix.entries
    square, wide_limbs = n * n, sum(group.limbs.size for group in entries.wide)
    wide_entries = sum(len(group.positions) for group in entries.wide)
    limbs = 1 if n << min(64, entries.bits) < 2 * SINGLE_LIMB_NORM else entries.limb_count
    stored = square * entries.small.itemsize + 2 * wide_limbs
    base = _LIBRARY_BYTES + (0 if isinstance(matrix, DenseMatrix) else stored + 16 * len(entries))
    floats = (28 if entries.wide else 8) * square  # a scaled copy takes mantissas and exponents

    prime_seconds = 15 * ARRAY_CALL + n**3 / 3 * _LU_PRODUCT + 6 * square * MEMORY_PASS
    prime_seconds += wide_limbs * _LU_PRODUCT
    prime_seconds += (2 * wide_entries + 20 * entries.limb_count) * MEMORY_PASS
    prime = Cost(prime_seconds, base + 8 * square + reduction_memory(entries))
    local_form = Cost(1.2 * prime_seconds, prime.memory + 8 * square)
    bound = Cost(
        250 * ARRAY_CALL + 1.8 * prime_seconds, base + floats + 5 * square + stored + 4000 * n
    )

    system = stored if limbs == 1 else (8 * limbs + 24) * square
    vectors = 8 * n * (1200 + 100 * limbs)
    layout = 500 * ARRAY_CALL + square * (50 + 10 * limbs) * MEMORY_PASS
    setup = Cost(
        500 * ARRAY_CALL + square * (12 + 4 * limbs) * MEMORY_PASS + n**3 / 3 * _LU_PRODUCT,
        prime.memory + system + max(4 * square, floats if entries.wide else 0) + vectors,
    )
    step_bits = _STEP_BITS if limbs == 1 else _LIMB_STEP_BITS
    step_seconds = (1 + limbs) * square * _THIN_PRODUCT + 5 * ARRAY_CALL
    solving = DenseSolving(setup, step_seconds / step_bits)

    big_vector = int(n * bound_bits)  # eight times the bytes of a solution in full
    null_vector = Cost(
        layout + 3 * prime_seconds + solving.seconds_per_bit(1) * bound_bits * 1.5,
        setup.memory + 2 * (system + stored) + 4 * square + 2 * big_vector + 2**25,
    )
    # Each doubling is three products; the inverse is seldom as large as its bound.
    products = (2 + limbs * (limbs + 1) + (limbs > 1) * 3 * limbs) * math.log2(2 + bound_bits / 200)
    fallback = Cost(
        layout + 4 * prime_seconds + products * n**3 * DENSE_PRODUCT,
        null_vector.memory
        + (16 + 40 * limbs) * square
        + FIRST_WIDTH * big_vector
        + WIDEST * 400 * n,
    )
    chosen, row_limbs = min(n, MOST_CHOSEN_ROWS), entries.limb_count + MOST_ADDED_LIMBS
    preconditioning = Cost(
        2000 * ARRAY_CALL + 2 * bound.seconds + 2 * setup.seconds,
        bound.memory + system + 12 * square + 8 * chosen * (n * (3 * row_limbs + 8) + 10 * chosen),
    )
    gained_bit = (2 + entries.limb_count) * square * _GAINED_BIT_PRODUCT + 4 * ARRAY_CALL
    return DenseCosts(
        prime, local_form, bound, solving, null_vector, fallback, preconditioning, gained_bit
    )


def best_block(solving: Solving, n: int, determinant_bits: float) -> BlockShape:
    """The quickest shape for a solve. A wider one needs fewer bits, but a larger lattice."""
    blocks = []
    for width, rows in _BLOCK_SHAPES:
        bits = determinant_bits * (1 / width + 1 / rows) + 48
        dimension = width + rows
        lifting = solving.setup.seconds + solving.seconds_per_bit(width) * bits
        seconds = 1500 * ARRAY_CALL + lifting + lattice_seconds(dimension, bits)
        memory = solving.setup.memory + int(bits) * dimension * dimension * 4 + 1400 * n
        blocks.append(BlockShape(min(width, n), rows, Cost(seconds, memory)))
    return min(blocks, key=lambda block: block.cost.seconds)


def wide_block_memory(n: int, entry_bits: int, width: int) -> int:
    """What a block needs beyond the 16 vectors that a solve's cost covers."""
    return max(0, width - 16) * 8 * n * (64 + entry_bits)


def digit_bytes(n: int, determinant_bits: float) -> int:
    """About what it takes to keep the digits that the divisor check reads."""
    return int(n * (determinant_bits + 4000) * 0.4)
