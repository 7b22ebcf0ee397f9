"""Predicted time and memory of the dense methods. Every tuned rate stands here.

Seconds are for one core that multiplies matrices at about 30 GFlop/s. Only their ratios matter: the
supervisor rescales them by what it measures.
"""

import math
from dataclasses import dataclass

from introdet_engine.algorithms.arithmetic.reduction import reduction_memory
from introdet_engine.algorithms.bounds.orthogonalisation import MOST_CHOSEN_ROWS
from introdet_engine.algorithms.bounds.preconditioned_bound import MOST_ADDED_LIMBS
from introdet_engine.algorithms.exact.storjohann import FIRST_WIDTH, WIDEST
from introdet_engine.algorithms.lifting.dense_system import DenseSolving
from introdet_engine.algorithms.methods import SINGLE_LIMB_NORM, Cost, Solving
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_PRODUCT_RATE = 15e9  # multiplications a second in a large matrix product
_LU_RATE = 12.5e9
_THIN_RATE = 14e9
_STEP_BITS, _LIMB_STEP_BITS = 28, 24
# For each bit, a lattice of d dimensions takes (d/16)^power of these in floats, and d³·bits of the
# last in long numbers. Both are raised by half, since other cores cannot help with them.
_LATTICE_SECONDS, _LATTICE_POWER, _LATTICE_BIT_SECONDS = 2.7e-6, 3.2, 1e-13
_PRECONDITIONING_RATE = 7e10  # entries times limbs, for each bit gained
_PRECONDITIONING_SECONDS, _GAINED_BIT_SECONDS = 4e-3, 8e-6  # the glue at any size
_LIBRARY_BYTES = 2**22  # what BLAS and the allocator keep for themselves

# (vectors, rows of the weights): rows − vectors ≥ 4, so that the weights rarely hide a factor.
_BLOCK_SHAPES = ((4, 12), (8, 12), (8, 16), (8, 24), (12, 20), (16, 24), (16, 32))


@dataclass(frozen=True)
class Block:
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
    kernel_vector: Cost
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

    prime_seconds = 3e-5 + n**3 / 3 / _LU_RATE + square * 6e-9
    prime_seconds += wide_limbs / _LU_RATE + wide_entries * 2e-9 + entries.limb_count * 2e-8
    prime = Cost(prime_seconds, base + 8 * square + reduction_memory(entries))
    local_form = Cost(1.2 * prime_seconds, prime.memory + 8 * square)
    bound = Cost(5e-4 + 1.8 * prime_seconds, base + floats + 5 * square + stored + 4000 * n)

    system = stored if limbs == 1 else (8 * limbs + 24) * square
    vectors = 8 * n * (1200 + 100 * limbs)
    layout = 1e-3 + square * (5e-8 + limbs * 1e-8)
    setup = Cost(
        1e-3 + square * (1.2e-8 + limbs * 4e-9) + n**3 / 3 / _LU_RATE,
        prime.memory + system + max(4 * square, floats if entries.wide else 0) + vectors,
    )
    step_bits = _STEP_BITS if limbs == 1 else _LIMB_STEP_BITS
    solving = DenseSolving(setup, ((1 + limbs) * square / _THIN_RATE + 1e-5) / step_bits)

    big_vector = int(n * bound_bits)  # eight times the bytes of a solution in full
    kernel = Cost(
        layout + 3 * prime_seconds + solving.seconds_per_bit(1) * bound_bits * 1.5,
        setup.memory + 2 * (system + stored) + 4 * square + 2 * big_vector + 2**25,
    )
    # Each doubling is three products; the inverse is seldom as large as its bound.
    products = (2 + limbs * (limbs + 1) + (limbs > 1) * 3 * limbs) * math.log2(2 + bound_bits / 200)
    fallback = Cost(
        layout + 4 * prime_seconds + products * n**3 / _PRODUCT_RATE,
        kernel.memory + (16 + 40 * limbs) * square + FIRST_WIDTH * big_vector + WIDEST * 400 * n,
    )
    chosen, row_limbs = min(n, MOST_CHOSEN_ROWS), entries.limb_count + MOST_ADDED_LIMBS
    preconditioning = Cost(
        _PRECONDITIONING_SECONDS + 2 * bound.seconds + 2 * setup.seconds,
        bound.memory + system + 12 * square + 8 * chosen * (n * (3 * row_limbs + 8) + 10 * chosen),
    )
    gained_bit = (2 + entries.limb_count) * square / _PRECONDITIONING_RATE + _GAINED_BIT_SECONDS
    return DenseCosts(
        prime, local_form, bound, solving, kernel, fallback, preconditioning, gained_bit
    )


def best_block(solving: Solving, n: int, determinant_bits: float) -> Block:
    """Wider blocks need fewer steps and fewer bits in all, but a larger lattice."""
    blocks = []
    for width, rows in _BLOCK_SHAPES:
        bits = determinant_bits * (1 / width + 1 / rows) + 48
        dimension = width + rows
        in_floats = _LATTICE_SECONDS * (dimension / 16) ** _LATTICE_POWER
        lattice = bits * (in_floats + _LATTICE_BIT_SECONDS * dimension**3 * bits)
        seconds = 3e-3 + solving.setup.seconds + solving.seconds_per_bit(width) * bits + lattice
        memory = solving.setup.memory + int(bits) * dimension * dimension * 4 + 1400 * n
        blocks.append(Block(min(width, n), rows, Cost(seconds, memory)))
    return min(blocks, key=lambda block: block.cost.seconds)


def wide_block_memory(n: int, entry_bits: int, width: int) -> int:
    """What a block needs beyond the 16 vectors that a solve's cost covers."""
    return max(0, width - 16) * 8 * n * (64 + entry_bits)


def digit_bytes(n: int, determinant_bits: float) -> int:
    """About what it takes to keep the digits that the divisor check reads."""
    return int(n * (determinant_bits + 4000) * 0.4)
