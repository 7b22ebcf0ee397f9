"""NumPy arrays of every type and layout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._inputs.builder import BLOCK, EntriesBuilder
from introdet._inputs.floats import add_floats, refuse_floats
from introdet._inputs.intake import Intake, Taken
from introdet._inputs.limits import MAX_DENSE_DIMENSION
from introdet._inputs.rows import array_items, from_rows
from introdet._inputs.scalars import BadEntry, is_instance
from introdet._inputs.subnormals import has_flushed
from introdet_engine.arrays import Integers
from introdet_engine.matrix.matrices import DenseMatrix


def from_array(given: NDArray[Any], intake: Intake) -> Taken:
    shape = (0, 0) if given.shape == (0,) else intake.checked(given.shape, MAX_DENSE_DIMENSION)
    if is_instance(given, "numpy.ma", "MaskedArray") and not given.dtype.names:
        _refuse_masked(given)
    array = np.asarray(given)
    kind = array.dtype.kind
    if kind not in "biuf" or not array.size or (kind == "f" and has_flushed(array)):
        return from_rows(shape, map(array_items, array), intake)
    if array.size > BLOCK and kind == "i" and array.strides[1] > array.strides[0] > 0:
        return intake.taken(_numbers(array.T, intake).transposed())  # narrow ones transpose faster
    return intake.taken(_numbers(array, intake))


def _numbers(array: NDArray[Any], intake: Intake) -> DenseMatrix:
    """The matrix of an array of machine numbers, which is not empty."""
    n, width = array.shape
    builder = EntriesBuilder(array.size, intake.monitor)
    height = max(1, BLOCK // width)
    for top in range(0, n, height):
        block = array[top : top + height]
        if (whole := whole_floats(block) if block.dtype.kind == "f" else block) is not None:
            builder.add_array(whole)
        else:
            rows, columns = np.divmod(np.arange(top * width, top * width + block.size), width)
            refuse_floats(block.ravel(), rows, columns, intake.floats)
            add_floats(builder, intake.clearing, block.ravel(), rows)
    return DenseMatrix(n, builder.finish(), width=width)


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
        row, column = divmod(int(mask.argmax()), array.shape[1])
        raise BadEntry("the entry is masked; fill it in, for example with .filled(0)").at(
            row, column
        )
