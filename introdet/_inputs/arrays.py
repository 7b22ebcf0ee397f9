"""NumPy arrays of every type and layout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._inputs.builder import BLOCK, EntriesBuilder
from introdet._inputs.denominators import RowScales
from introdet._inputs.floats import add_floats, refuse_floats
from introdet._inputs.limits import MAX_DENSE_DIMENSION, dimension
from introdet._inputs.rows import array_items, from_rows
from introdet._inputs.scalars import BadEntry, FloatRule, is_instance
from introdet._inputs.subnormals import has_flushed
from introdet_engine.arrays import Integers
from introdet_engine.matrix.matrices import DenseMatrix


def from_array(given: NDArray[Any], floats: FloatRule = "refuse") -> tuple[DenseMatrix, RowScales]:
    n = 0 if given.shape == (0,) else dimension(given.shape, MAX_DENSE_DIMENSION)
    if is_instance(given, "numpy.ma", "MaskedArray") and not given.dtype.names:
        _refuse_masked(given)
    array = np.asarray(given)
    if array.dtype.kind not in "biuf" or (array.dtype.kind == "f" and has_flushed(array)):
        return from_rows(n, map(array_items, array), floats)
    builder, scales = EntriesBuilder(n * n), RowScales()
    if n * n > BLOCK and array.dtype.kind == "i" and array.strides[1] > array.strides[0] > 0:
        return from_array(array.T)[0].transposed(), scales  # narrow entries transpose faster
    height = max(1, BLOCK // max(1, n))
    for top in range(0, n, height):
        block = array[top : top + height]
        if (whole := whole_floats(block) if block.dtype.kind == "f" else block) is not None:
            builder.add_array(whole)
        else:
            rows, columns = np.divmod(np.arange(top * n, top * n + block.size), n)
            refuse_floats(block.ravel(), rows, columns, floats)
            add_floats(builder, scales, block.ravel(), rows)
    return DenseMatrix(n, builder.finish()), scales


def whole_floats(floats: NDArray[Any]) -> Integers | None:
    """The floats as int64, if each is whole and too small to have been rounded."""
    limit = 2 ** min(np.finfo(floats.dtype).nmant + 1, 63)
    if not np.abs(floats).max(initial=0) < limit or has_flushed(floats):
        return None
    whole = floats.astype(np.int64)
    return whole if np.array_equal(whole, floats) else None


def _refuse_masked(array: NDArray[Any]) -> None:
    mask = np.ma.getmask(array)
    if mask.any():
        row, column = divmod(int(mask.argmax()), len(array))
        raise BadEntry("the entry is masked; fill it in, for example with .filled(0)").at(
            row, column
        )
