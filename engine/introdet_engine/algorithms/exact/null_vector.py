"""Proof that a matrix is singular: a nonzero vector that it, or its transpose, sends to zero.

An LU modulo a prime finds a largest nonsingular square. One more column, solved exactly against
that square, gives a vector that the square's rows send to zero, and so do all the others if the
prime showed the true rank. An exact product decides.

One side often has a far smaller vector than the other, so both are tried at low precision first.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.exact.exact_solve import candidate_solutions, exact_product
from introdet_engine.algorithms.exact.small_null_vector import ModularFactors, is_sent_to_zero
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.lifting.steps import padic_steps
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.stages import Stages
from introdet_engine.arrays import Integers, Objects
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_TRIES_ON_BOTH_SIDES = 2
_FACTORING_BITS_PER_ROW = 1  # an LU takes about as long as lifting one vector by n bits


def prove_singular(matrix: Matrix, bound_bits: float, seed: int, monitor: Monitor) -> bool:
    """Whether a null vector is found. False may also mean that the prime was unlucky."""
    rng = np.random.default_rng(seed)
    return has_null_vector(matrix.to_dense(), next(lifting_primes(rng)), bound_bits, rng, monitor)


def has_null_vector(
    matrix: DenseMatrix, prime: int, bound_bits: float, rng: np.random.Generator, monitor: Monitor
) -> bool:
    """Whether the search that this module describes finds one, modulo this prime."""
    stages, factoring = Stages(monitor), _FACTORING_BITS_PER_ROW * matrix.n
    stages.begin(factoring, 2 * factoring + 2 * bound_bits)
    factors = ModularFactors.of(matrix, prime, monitor)
    rank, rows, columns = factors.rank, factors.rows, factors.columns
    if rank in (0, matrix.n):
        return not matrix.entries.nonzero().any()
    guesses = factors.small_null_vectors()
    del factors
    if is_sent_to_zero(matrix, *guesses, monitor):
        return True

    def attempts(side: DenseMatrix, down: Integers, across: Integers) -> Iterator[bool]:
        stages.begin(factoring, 2 * bound_bits)
        square = DenseSystem(side.submatrix(down[:rank], across[:rank]), monitor)
        steps = padic_steps(square, prime)
        column = side.entries.take(down[:rank] * side.n + across[rank]).objects()
        for solution in candidate_solutions(
            square, steps, column, bound_bits, rng, stages, monitor
        ):
            vector = np.zeros(side.n, object)
            if solution is not None:
                vector[across[:rank]], vector[across[rank]] = solution[0], -solution[1]
                stages.begin(0)
            yield is_null_vector(side, vector, monitor)

    left = attempts(matrix.transposed(), columns, rows)
    right = attempts(matrix, rows, columns)
    in_turn = chain.from_iterable(islice(side, 1) for side in (left, right) * _TRIES_ON_BOTH_SIDES)
    return any(chain(in_turn, right))


def is_null_vector(matrix: DenseMatrix, vector: Objects, monitor: Monitor) -> bool:
    """Whether the vector is not zero, and the matrix sends it to zero."""
    if not vector.any():
        return False
    return not exact_product(DenseSystem(matrix, monitor), vector[None], monitor).any()
