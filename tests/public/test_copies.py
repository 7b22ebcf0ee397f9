"""The snapshot that a first call takes while the library loads."""

import numpy as np
import pytest

from introdet._call.snapshots import snapshot


@pytest.mark.parametrize("n", [3, 701])
@pytest.mark.parametrize(
    ("kind", "extreme", "itemsize"),
    [
        (bool, True, 1),
        (np.int64, -128, 1),
        (np.int64, 128, 2),
        (">i8", -(2**31), 4),
        (np.int64, -(2**63), 8),
        (np.uint8, 255, 1),
        (np.uint64, 2**31, 8),
        (np.uint64, 2**64 - 1, 8),
    ],
)
def test_a_snapshot_has_the_same_integers_and_a_large_one_is_narrow(n, kind, extreme, itemsize):
    array = np.eye(n, dtype=kind)
    array[-1, 0] = extreme
    copy = snapshot(array)
    assert copy.dtype.kind in "biu" and copy.tolist() == array.tolist()
    assert not np.shares_memory(copy, array)
    assert copy.itemsize == (array.itemsize if n == 3 else itemsize)


@pytest.mark.parametrize(
    ("height", "width", "is_copied"),
    [(400, 400, True), (5000, 3, True), (2, 10**5, True), (2, 10**6, False), (10**5, 1, False)],
)
def test_a_list_is_copied_if_it_has_few_entries_in_all(height, width, is_copied):
    rows = [[1] * width] * height
    copy = snapshot(rows)
    assert copy == rows and (copy[-1] is not rows[-1]) == is_copied
