"""Seeded narrow patterns, and ways to fill them."""

import numpy as np


def band(n, below, above):
    offsets = np.subtract.outer(np.arange(n), np.arange(n))
    return (offsets <= below) & (-offsets <= above)


def tree(parents):
    """`parents[i]` is the parent of i + 1."""
    pattern = np.eye(len(parents) + 1, dtype=bool)
    pattern[np.arange(1, len(pattern)), parents] = True
    return pattern | pattern.T


def bordered(n):
    pattern = band(n, 1, 1)
    pattern[:2] = pattern[:, :2] = True
    return pattern


PATTERNS = {
    "tridiagonal": lambda n, rng: band(n, 1, 1),
    "lopsided": lambda n, rng: band(n, 1, 4),
    "wider": lambda n, rng: band(n, 4, 4),
    "periodic": lambda n, rng: band(n, 1, 1) | ~band(n, n - 2, n - 2),
    "hollow": lambda n, rng: band(n, 2, 2) & ~band(n, 0, 0),
    "ladder": lambda n, rng: (
        np.kron(band(n // 2, 1, 1), np.eye(2, dtype=bool))
        | np.kron(np.eye(n // 2, dtype=bool), band(2, 1, 1))
    ),
    "tree": lambda n, rng: tree(rng.integers(0, np.arange(1, n))),
    "binary tree": lambda n, rng: tree(np.arange(n - 1) // 2),
    "star": lambda n, rng: tree(np.zeros(n - 1, int)),
    "caterpillar": lambda n, rng: tree(np.arange(n - 1) // 7 * 7),
    "bordered": lambda n, rng: bordered(n),
    "disconnected": lambda n, rng: np.kron(np.eye(n // 5, dtype=bool), band(5, 1, 2)),
}


def signs(shape, rng):
    """Many minors vanish."""
    return rng.choice([-1, 1], shape)


def digits(shape, rng):
    return rng.integers(1, 10, shape) * signs(shape, rng)


def words(shape, rng):
    return rng.choice([-(2**63), 2**63 - 1, 2**31, -5], shape)


def a_few_wide(shape, rng):
    return digits(shape, rng).astype(object) ** np.where(rng.random(shape) < 0.1, 300, 1)


FILLINGS = (signs, digits, words, a_few_wide)


def filled(name, n, filling, rng):
    pattern = PATTERNS[name](n, rng)
    values = filling(pattern.shape, rng)
    values[~pattern] = 0
    return values
