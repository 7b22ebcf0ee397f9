"""Whether a sparse matrix equals its transpose, exactly and in linear time."""

import numpy as np

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.graphs.graph import stable_order
from introdet_engine.matrix.matrices import SparseMatrix


def is_symmetric(matrix: SparseMatrix, monitor: Monitor) -> bool:
    if not np.array_equal(np.bincount(matrix.columns, minlength=matrix.n), np.diff(matrix.starts)):
        return False
    by_column = stable_order(matrix.columns)
    monitor.step()
    if not np.array_equal(matrix.rows()[by_column], matrix.columns):
        return False
    monitor.step()
    entries, mirrored = matrix.entries, matrix.entries.take(by_column)
    return np.array_equal(entries.small, mirrored.small) and all(
        np.array_equal(one.positions, other.positions) and np.array_equal(one.limbs, other.limbs)
        for one, other in zip(entries.wide, mirrored.wide, strict=True)
    )


def symmetry_memory(matrix: SparseMatrix) -> int:
    return 24 * matrix.n + 48 * len(matrix.entries) + matrix.entries.nbytes
