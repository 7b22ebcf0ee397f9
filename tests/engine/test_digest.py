"""The digest of a matrix is what its specification says, however the entries are held."""

import hashlib
import random

import numpy as np
import pytest

from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import DenseMatrix


def specified(array):
    (n, width), entries = array.shape, array.ravel().tolist()
    places = [place for place, value in enumerate(entries) if value]
    is_sparse = 8 * len(places) <= len(entries)
    listed = [entries[place] for place in places] if is_sparse else entries
    small = [value if -(2**63) <= value < 2**63 else 0 for value in listed]
    largest = max((max(value, ~value) for value in small), default=0)
    size = next(size for size in (1, 2, 4, 8) if largest < 2 ** (8 * size - 1))
    text = f"{n if n == width else f'{n}x{width}'} {len(places)} {size}\n".encode()
    text += np.array(places * is_sparse, "<i8").tobytes() + np.array(small, f"<i{size}").tobytes()
    wide = (f"{k} {value:x}\n" for k, value in enumerate(listed) if value != small[k])
    return hashlib.sha256(text + "".join(wide).encode()).hexdigest()


def assert_as_specified(array):
    dense = DenseMatrix.from_array(array)
    assert matrix_digest(dense) == matrix_digest(dense.to_sparse()) == specified(array)


def test_wide_entries_around_every_edge_of_a_limb():
    edges = [2**bits + step for bits in range(62, 200) for step in (-(2**15), -1, 0, 1, 2**15)]
    values = [*edges, *(-value for value in edges), int("8000" * 9, 16), int("7fff" * 9, 16)]
    random.Random(1).shuffle(values)
    assert_as_specified(np.array(values, object).reshape(2, -1))


@pytest.mark.parametrize("share", [0.05, 1])
def test_entries_of_mixed_widths_beyond_one_chunk(share):
    rng = random.Random(2)
    values = [
        rng.choice([-1, 1]) * rng.getrandbits(rng.choice([5, 64, 300, 9000]))
        if rng.random() < share
        else 0
        for _ in range(900)
    ]
    values[400] = -rng.getrandbits(1_100_000)
    assert_as_specified(np.array(values, object).reshape(30, 30))


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (800, 800), (70_000, 2)])
def test_sparse_entries_in_any_shape(shape):
    rng = np.random.default_rng(3)
    assert_as_specified(rng.integers(-200, 200, shape) * (rng.random(shape) < 0.11))
