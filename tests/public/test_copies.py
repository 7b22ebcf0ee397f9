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
