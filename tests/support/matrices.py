"""Seeded matrices of many kinds, as lists of rows, and FLINT's answer for them."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from flint import fmpq, fmpq_mat, fmpz_mat

from introdet_engine.kernels.wide import evaluation
from introdet_engine.matrix.matrices import DenseMatrix

STRATEGIES = ("auto", "cra", "bonus", "storjohann")
EDGE_BITS = (26, 31, 53, 63, 64)


def flint_det(rows):
    return int(fmpz_mat(rows).det())


def flint_fraction_det(rows):
    value = fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in rows]).det()
    return Fraction(int(value.p), int(value.q))


needs_evaluation = pytest.mark.skipif(
    evaluation.determinant([[1]]) is None, reason="the processor cannot fuse products"
)


def dense_matrix(rows):
    return DenseMatrix.from_array(np.array(rows, object))


def as_sparse(rows):
    return scipy.sparse.csr_array(np.array(rows, np.int64))


def times(*factors):
    product = math.prod(map(fmpz_mat, factors[1:]), start=fmpz_mat(factors[0]))
    return [[int(entry) for entry in row] for row in product.tolist()]


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def diagonal(values):
    return [[value * (i == j) for j in range(len(values))] for i, value in enumerate(values)]


def uniform(height, width, size, rng):
    return [[rng.randint(-size, size) for _ in range(width)] for _ in range(height)]


def wide_rows(n, bits, seed=1):
    rng = random.Random(seed)
    return [[rng.getrandbits(bits) - 2 ** (bits - 1) for _ in range(n)] for _ in range(n)]


def scrambled(rows, rng):
    """L·rows·U for unit triangles, which keeps the determinant and the invariant factors."""
    n = len(rows)

    def lower():
        return [[rng.randint(-1, 1) if j < i else int(i == j) for j in range(n)] for i in range(n)]

    return times(lower(), rows, transposed(lower()))


def planted(values, rng):
    """A dense matrix whose determinant is the product of the values."""
    return scrambled(diagonal(values), rng)


def small(n, rng):
    return uniform(n, n, rng.choice([1, 8, 100, 10**4]), rng)


def zero_one(n, rng):
    return [[rng.getrandbits(1) for _ in range(n)] for _ in range(n)]


def wide(n, rng):
    return uniform(n, n, 2 ** rng.choice([20, 24, 40, 62, 70, 200]), rng)


def at_an_edge(n, rng, bits=None):
    """Entries on both sides of a power of two where some machine type ends."""
    edge = 2 ** (bits or rng.choice(EDGE_BITS))
    share, above = rng.choice([0.05, 1]), rng.choice([-1, 0, 2])
    return [
        [
            rng.choice([-1, 1]) * (edge + rng.randint(-3, above)) if rng.random() < share else entry
            for entry in row
        ]
        for row in uniform(n, n, 8, rng)
    ]


def few_wide(n, rng):
    """One entry, one line or a few lines are huge."""
    rows, size = small(n, rng), 2 ** rng.choice([64, 300, 2000])
    for i in rng.sample(range(n), min(n, rng.choice([1, 1, 3]))):
        for j in rng.sample(range(n), rng.choice([1, n])):
            rows[i][j] = rng.randint(-size, size)
    return rows


def singular(n, rng):
    rank = max(0, n - rng.choice([1, 1, 2, n // 2 + 1, n - 1 or 1]))
    if not rank:
        return diagonal([0] * n)
    size = rng.choice([1, 8, 2**40])
    return times(uniform(n, rank, 1, rng), uniform(rank, n, size, rng))


def unimodular(n, rng):
    return planted([rng.choice([-1, 1]) for _ in range(n)], rng)


def many_factors(n, rng):
    choices = rng.choice([range(1, n + 1), [1, 2], [1, 2**40, 3], [1, 1, 4194319], [1, 2**61 - 1]])
    return planted([rng.choice(choices) for _ in range(n)], rng)


def well_conditioned_factors(n, rng):
    """A few repeated invariant factors, hidden in a product of random matrices."""
    values = [rng.choice([2, 3, 6, 1009]) if rng.random() < 0.3 else 1 for _ in range(n)]
    return times(uniform(n, n, 2, rng), diagonal(values), uniform(n, n, 2, rng))


def ill_conditioned(n, rng):
    """Close to a matrix of low rank."""
    rank, scale = rng.randint(1, max(1, n // 2)), 2 ** rng.choice([8, 16, 30, 45])
    low = times(uniform(n, rank, scale, rng), uniform(rank, n, 3, rng))
    return [[entry + rng.randint(-1, 1) for entry in row] for row in low]


def scaled(n, rng):
    def scales():
        return diagonal([rng.choice([1, 1, 2, 6, -(2**20), 3**50]) for _ in range(n)])

    return times(scales(), small(n, rng), scales())


def sparse(n, rng):
    rows = diagonal([rng.choice([1, 1, -2, 30]) for _ in range(n)])
    for _ in range(rng.choice([1, 3, 8]) * n):
        rows[rng.randrange(n)][rng.randrange(n)] = rng.randint(-8, 8)
    rng.shuffle(rows)
    return rows


def laplacian(n, rng):
    """Of a connected random graph, less one vertex."""
    rows = diagonal([0] * (n + 1))
    tree = [(i, rng.randrange(i)) for i in range(1, n + 1)]
    for i, j in tree + [rng.sample(range(n + 1), 2) for _ in range(rng.choice([1, 4]) * n)]:
        for a, b, step in ((i, i, 1), (j, j, 1), (i, j, -1), (j, i, -1)):
            rows[a][b] += step
    return [row[1:] for row in rows[1:]]


def block_triangular(n, rng):
    cuts = sorted(rng.randrange(n) for _ in range(3))
    block = [sum(cut <= i for cut in cuts) for i in range(n)]
    rows = [
        [entry * (block[i] <= block[j]) for j, entry in enumerate(row)]
        for i, row in enumerate(wide(n, rng) if n < 40 else small(n, rng))
    ]
    rng.shuffle(rows)
    return rows


KINDS = {
    kind.__name__: kind
    for kind in (
        small,
        zero_one,
        wide,
        at_an_edge,
        few_wide,
        singular,
        unimodular,
        many_factors,
        well_conditioned_factors,
        ill_conditioned,
        scaled,
        sparse,
        laplacian,
        block_triangular,
    )
}


def seeded(kind, n, seed):
    rng = random.Random(f"{kind} {n} {seed}")
    rows = KINDS[kind](n, rng)
    return transposed(rows) if rng.getrandbits(1) else rows
