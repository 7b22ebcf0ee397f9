"""Dense matrices whose entries are Python objects."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from introdet._inputs.builder import BLOCK, EntriesBuilder
from introdet._inputs.intake import Intake, Taken
from introdet._inputs.limits import MAX_DENSE_DIMENSION
from introdet._inputs.ratios import split_row
from introdet._inputs.rings import refuse_finite_ring
from introdet._inputs.scalars import is_instance
from introdet_engine.errors import MatrixError
from introdet_engine.kernels.machine_integers import unbox
from introdet_engine.matrix.matrices import DenseMatrix

_BITS_AT_ONCE = 2**25  # are turned into limbs in a few milliseconds, under the GIL


def is_sequence(obj: object) -> bool:
    return isinstance(obj, Sequence) and not isinstance(obj, str | bytes | bytearray | memoryview)


def is_stack(obj: Any) -> bool:
    """Whether it has three dimensions, to judge by its first entry."""
    depth = 0
    while depth <= 3 and isinstance(obj, list | tuple) and obj:
        obj, depth = obj[0], depth + 1
    return bool(getattr(obj, "ndim", 0) == 3 - depth)


def from_nested(rows: Sequence[Any], intake: Intake) -> Taken:
    """Take a sequence of sequences."""
    width = len(_as_row(rows[0], 0)) if rows else 0
    if not width or (intake.square and width != len(rows)):
        for _ in _of_width(rows, width):  # a ragged row is the more useful complaint
            pass
    shape = intake.checked((len(rows), width), MAX_DENSE_DIMENSION)
    return from_rows(shape, _of_width(rows, width), intake)


def from_rows(shape: tuple[int, int], rows: Iterable[Sequence[Any]], intake: Intake) -> Taken:
    """Take rows that are known to have this shape."""
    n, width = shape
    builder = EntriesBuilder(n * width, intake.monitor)
    remaining = iter(rows)
    height = max(1, BLOCK // 4 // max(1, width))
    for top in range(0, n if width else 0, height):
        block = list(islice(remaining, height))
        small = np.empty(width * min(height, n - top), np.int64)
        _, others = unbox(block, small)
        if not others:
            builder.add_array(small)
            continue
        pending: list[int] = []
        bits = 0
        for index, row in enumerate(block, top):
            intake.monitor.step()
            cleared = intake.clearing.cleared(index, *split_row(row, index, intake.floats))
            pending += cleared
            if (bits := bits + sum(map(int.bit_length, cleared))) > _BITS_AT_ONCE:
                builder.add_ints(pending)
                pending, bits = [], 0
        builder.add_ints(pending)
    return intake.taken(DenseMatrix(n, builder.finish(), width=width))


def array_items(vector: Any) -> list[Any]:
    """The entries of a NumPy vector, as Python's own types where those say as much."""
    if vector.dtype.kind in "biuO" or vector.dtype == np.float64:
        return vector.tolist()  # type: ignore[no-any-return]
    return list(vector)


def _of_width(rows: Sequence[Any], width: int) -> Iterator[Sequence[Any]]:
    for index, given in enumerate(rows):
        row = given if type(given) is list else _as_row(given, index)
        if len(row) != width:
            raise MatrixError(
                f"row {index} (counting from 0) has {len(row)} entries, but row 0 has {width}"
            )
        yield row


def _as_row(row: Any, index: int) -> Sequence[Any]:
    refuse_finite_ring(row)
    if is_instance(row, "pandas", "Series"):
        return list(row.array)
    if getattr(row, "ndim", None) == 1 and hasattr(row, "__array__"):
        return array_items(np.asanyarray(row))
    if is_sequence(row):
        return row  # type: ignore[no-any-return]
    raise MatrixError(
        f"row {index} (counting from 0) is of type {type(row).__name__}, not a sequence of "
        "numbers; give the matrix as a list of rows, like [[1, 2], [3, 4]]"
    )
