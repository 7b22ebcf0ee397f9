"""Small seeded matrices of every kind that the sparse methods must get right."""

from functools import cache

import numpy as np
import scipy.sparse as sp
from flint import fmpz, fmpz_mat

from benchmarks import families
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, SparseMatrix


def primes_below(limit, count):
    candidates = range(limit - 1, 1, -1)
    found = (p for p in candidates if fmpz(p).is_prime())
    return [next(found) for _ in range(count)]


PRIMES = primes_below(2**23, 11)
WIDEST_PRIMES = primes_below(2**26, 3)


class Abandoned(Exception):
    pass


class Impatient(Monitor):
    """Raises at the given step."""

    def __init__(self, steps):
        self.steps = steps

    def step(self, fraction=None, phase=None):
        self.steps -= 1
        if self.steps <= 0:
            raise Abandoned


def sparse(array):
    """The array as a SparseMatrix in read-only memory."""
    matrix = DenseMatrix.from_array(np.asarray(array)).to_sparse()
    for part in (matrix.starts, matrix.columns, matrix.entries.small):
        part.flags.writeable = False
    return matrix


def compressed(array, scale=1):
    array = sp.csr_array(array)
    array.sum_duplicates()
    entries = Entries.from_ints([int(value) * scale for value in array.data])
    starts, columns = array.indptr.astype(np.int64), array.indices.astype(np.int32)
    return SparseMatrix(array.shape[0], starts, columns, entries)


def determinant(array):
    return int(fmpz_mat(np.asarray(array).tolist()).det())


def scattered(n, per_row, rng, top=8):
    return rng.integers(-top, top + 1, (n, n)) * (rng.random((n, n)) < per_row / n)


def shuffled(array, rng):
    return array[rng.permutation(len(array))][:, rng.permutation(len(array))]


def general(n, rng):
    return scattered(n, 4, rng) + np.diag(rng.integers(9, 12, n))


def symmetric(n, rng):
    upper = np.triu(general(n, rng))
    return upper + np.triu(upper, 1).T


def adjacency(n, per_row, rng):
    upper = np.triu(rng.random((n, n)) < per_row / n, 1).astype(np.int64)
    return upper + upper.T


def laplacian(n, per_row, rng):
    """Of a connected graph."""
    edges = adjacency(n, per_row, rng) | np.eye(n, k=1, dtype=int) | np.eye(n, k=-1, dtype=int)
    return np.diag(edges.sum(axis=1)) - edges


def side_by_side(*blocks):
    n, first = sum(map(len, blocks)), 0
    array = np.zeros((n, n), np.result_type(*blocks))
    for block in blocks:
        array[first : first + len(block), first : first + len(block)] = block
        first += len(block)
    return array


def dependent_row(rng):
    array = general(60, rng)
    array[7] = array[20] - 2 * array[41]
    return array


def disconnected(rng):
    array = side_by_side(*(laplacian(n, 2, rng)[1:, 1:] for n in (2, 3, 9, 31, 40)))
    order = rng.permutation(len(array))
    return array[order][:, order]


def block_triangular(rng):
    array = side_by_side(*(general(n, rng) for n in (1, 2, 45, 1, 3, 5, 2)), symmetric(40, rng))
    return shuffled(array + np.triu(scattered(len(array), 3, rng), 45), rng)


def saddle_point(rng):
    constraints = (scattered(40, 2, rng) + np.eye(40, dtype=int))[:25]
    return np.block([[np.zeros((25, 25), int), constraints], [constraints.T, symmetric(40, rng)]])


def star(n):
    array = 2 * np.eye(n, dtype=int)
    array[0] = array[:, 0] = -1
    return array


def unlucky_pivots(rng):
    """Whatever the order, early pivots vanish for one prime only."""
    array = symmetric(50, rng)
    np.fill_diagonal(array, rng.choice(PRIMES[:3], 50))
    return array


def widened(array, bits):
    return array.astype(object) * (2**bits + 1) + np.eye(len(array), dtype=int).astype(object)


def one_wide_entry(rng):
    array = general(40, rng).astype(object)
    array[3, 17] = -(7**300)
    return array


KINDS = {
    "one entry": lambda rng: np.array([[-5]]),
    "one zero": lambda rng: np.array([[0]]),
    "no entries": lambda rng: np.zeros((5, 5), int),
    "2I": lambda rng: 2 * np.eye(70, dtype=int),
    "permutation": lambda rng: shuffled(np.eye(61, dtype=int), rng),
    "involution": lambda rng: np.eye(30, dtype=int)[::-1],
    "general": lambda rng: general(90, rng),
    "shuffled": lambda rng: shuffled(general(70, rng), rng),
    "symmetric": lambda rng: symmetric(90, rng),
    "dense": lambda rng: rng.integers(-8, 9, (60, 60)),
    "triangular": lambda rng: shuffled(np.triu(general(60, rng)), rng),
    "block triangular": block_triangular,
    "structurally singular": lambda rng: scattered(50, 2, rng),
    "dependent row": dependent_row,
    "whole Laplacian": lambda rng: laplacian(70, 2, rng),
    "reduced Laplacian": lambda rng: laplacian(70, 3, rng)[1:, 1:],
    "disconnected": disconnected,
    "zero diagonal": lambda rng: adjacency(80, 7, rng),
    "saddle point": saddle_point,
    "vanishing minors": lambda rng: adjacency(90, 3, rng) + np.eye(90, dtype=int),
    "repeated eigenvalues": lambda rng: np.kron(np.eye(12, dtype=int), general(5, rng)),
    "star": lambda rng: star(150),
    "unlucky pivots": unlucky_pivots,
    "singular for one prime": lambda rng: general(30, rng) * np.r_[PRIMES[1], np.ones(29, int)],
    "grid": lambda rng: families.grid(9, rng).toarray(),
    "trefethen": lambda rng: families.trefethen(100, rng).toarray(),
    "25 bits": lambda rng: scattered(40, 30, rng, 2**25 - 1),
    "63 bits": lambda rng: scattered(30, 9, rng, 2**63 - 2),
    "wide": lambda rng: widened(general(30, rng), 100),
    "wide symmetric": lambda rng: widened(symmetric(30, rng), 70),
    "one wide entry": one_wide_entry,
}


@cache
def case(kind):
    """The array, its SparseMatrix and FLINT's determinant."""
    array = KINDS[kind](np.random.default_rng(list(kind.encode())))
    return array, sparse(array), determinant(array)


def solved(system, solve, sides):
    """What one of the system's solvers makes of a block that is not packed."""
    packed = system.sides.pack(np.asarray(sides, float))
    return system.solutions.unpack(solve(packed), len(sides))
