"""LinBox's SMS: `rows columns M`, then `row column value` from 1, then `0 0 0`."""

import re
from typing import Any

import numpy as np

from introdet._formats import titles
from introdet._formats.cells import Cells
from introdet._formats.coordinates import check_width, positions
from introdet._formats.text import HEAD_BYTES, Text
from introdet._inputs.limits import MAX_SPARSE_DIMENSION

# Only comments and titles may come before the header.
_HEADER = (
    rb"(?i)(?:[ \t]*+(?:[^\d\s+-].*+)?\n)*+[ \t]*+"
    rb"(?P<header>\d++[ \t]++\d++[ \t]++(?P<kind>[MIRPS]))[ \t]*+\n"
)


def recognises(text: Text) -> bool:
    head = text.data[:HEAD_BYTES]
    return any(kind in head for kind in b"MIRPSmirps") and bool(re.match(_HEADER, head))


def read(text: Text) -> Any:
    match = re.match(_HEADER, text.data[:HEAD_BYTES])
    if not match:
        raise text.error(0, "the SMS header `rows columns M` is missing")
    lines = Cells.of(text, match.start("header"))
    if match["kind"] in b"Ss":
        raise lines.error(0, "LinBox's sparse-row format is not read; save as SMS or Matrix Market")
    check_width(lines)
    height, width, _ = lines.labels(0)
    if not isinstance(height, int) or not isinstance(width, int):
        raise lines.error(0, f"the size is above the limit of {MAX_SPARSE_DIMENSION:,} rows")
    shape = lines.shape(height, width, MAX_SPARSE_DIMENSION)
    last = len(lines) - 1
    if lines.naturals(last) != [0, 0, 0] or not last:
        raise lines.error(last, "the file does not end with the line `0 0 0`; it may be truncated")
    body = lines.before(last).after(1)
    rows, columns = positions(body, 3, shape)
    keys = rows * width + columns
    if (np.diff(keys) <= 0).any():
        order = np.argsort(keys, kind="stable")
        if len(repeats := order[1:][np.diff(keys[order]) == 0]):
            message = "this position is given twice, and SMS does not say whether the values add up"
            raise body.error(repeats.min(), message)
    titles.set_aside(text, match.start("header"), shape)
    return body.values(body.column(2, 3)).sparse(shape, rows, columns)
