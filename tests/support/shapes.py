"""Seeded matrices of any shape with a known Smith form, as arrays of Python integers."""

import random

import numpy as np
from flint import fmpz_mat

from tests.support.questions import chain

FACTORS = (1, 1, 1, 1, 2, 2, 3, 4, 9, 5, 1000003, 2**30, 2**61 - 1, 2**127 - 1)


def mixed(array, steps, rng):
    """Add lines to one another at random, which keeps the Smith form. Few steps keep it sparse."""
    array = array.copy()
    for side in (array, array.T):
        for _ in range(steps if len(side) > 1 else 0):
            i, j = rng.sample(range(len(side)), 2)
            side[i] += rng.choice([-1, 1]) * side[j]
        side[:] = side[rng.sample(range(len(side)), len(side))]
    return array


def planted(height, width, values, steps, rng):
    """A matrix, and the diagonal of its Smith form."""
    array = np.zeros((height, width), object)
    array[range(len(values)), range(len(values))] = values
    return mixed(array, steps, rng), chain(values) + [0] * (min(height, width) - len(values))


def any_shape(seed, longest=30):
    """Tall or wide, sparse or dense, of any rank, and with factors small or large."""
    rng = random.Random(seed)
    height, width = (rng.randint(1, longest) for _ in range(2))
    rank = min(height, width) - rng.choice([0, 1, rng.randint(0, min(height, width))])
    values = rng.choices(FACTORS[: rng.choice([4, 10, 10, 12, 14])], k=rank)
    return planted(height, width, values, rng.choice([1, 2, 8]) * longest // 2, rng)


def flint_rank(array):
    return fmpz_mat(*array.shape, [int(entry) for entry in array.flat]).rank()


def assert_null_basis(array, vectors, rank):
    vectors = np.array(vectors, object).reshape(len(vectors), array.shape[1])
    assert len(vectors) == array.shape[1] - rank == flint_rank(vectors)
    assert not (array @ vectors.T).any()
    assert all(np.gcd.reduce(vector) in (1, -1) for vector in vectors)
