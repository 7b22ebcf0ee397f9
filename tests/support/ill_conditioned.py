"""Sparse matrices whose determinants floats can hardly see, for the tests of the bounds."""

import math

import numpy as np
import scipy.linalg

from tests.support.sparse_matrices import adjacency, scattered


def powers_of_two(exponents):
    return 2 ** np.asarray(exponents).astype(object)


def weighted_laplacian(n, bits, rng, directed=False):
    """Tied to the ground by one edge of weight 1, so its condition is above 2**bits."""
    pattern = adjacency(n, 3, rng) | np.roll(np.eye(n, dtype=int), 1, axis=1)
    weights = pattern * (powers_of_two(rng.integers(0, bits + 1, (n, n))) + 2**bits // 3)
    weights = weights if directed else weights + weights.T
    array = np.diag(weights.sum(axis=1)) - weights
    array[0, 0] += 1
    return array


def nearly_dominant(bits, rng):
    """Indefinite, by less than floats can see."""
    array = weighted_laplacian(6, bits, rng)
    array[0, 0] -= 2 + int(rng.integers(0, 4))
    return array


def nearly_equal_rows(bits, rng):
    array = scattered(5, 5, rng).astype(object) * 3 ** (bits * 2 // 3) + np.eye(5, dtype=int)
    array[4] = array[1] + rng.integers(-1, 2, 5)
    return array


def graded(bits, rng):
    """The small entries of the scaled matrix underflow."""
    scales = powers_of_two(rng.integers(0, 10 * bits, 8))
    return weighted_laplacian(8, 3, rng) * scales * scales[:, None] + np.eye(8, dtype=int)


def scaled_hilbert(bits, rng):
    n = min(14, 2 + bits // 5)
    sums = np.add.outer(np.arange(n), np.arange(1, n + 1)).astype(object)
    return math.lcm(*range(1, 2 * n)) // sums


ILL_CONDITIONED = {
    "Laplacian": lambda bits, rng: weighted_laplacian(int(rng.integers(2, 9)), bits, rng),
    "negative": lambda bits, rng: -weighted_laplacian(5, bits, rng),
    "signless": lambda bits, rng: abs(weighted_laplacian(4, bits, rng)),
    "directed": lambda bits, rng: weighted_laplacian(int(rng.integers(2, 6)), bits, rng, True),
    "nearly dominant": nearly_dominant,
    "nearly equal rows": nearly_equal_rows,
    "graded": graded,
    "Hilbert": scaled_hilbert,
    "huge inverse": lambda bits, rng: scipy.linalg.toeplitz([1] + [0] * 39, [1, -bits] + [0] * 38),
}
