"""Lines of `row column value`, as the three sparse text formats have them."""

import numpy as np

from introdet._formats.cells import Cells
from introdet._formats.text import Shape, Text
from introdet_engine.arrays import Integers


def check_width(
    lines: Cells, width: int = 3, expected: str = "but an entry is a row, a column and a value"
) -> None:
    if len(wrong := np.flatnonzero(lines.widths != width)):
        found = len(lines.line(wrong[0]))
        raise lines.error(wrong[0], f"the line has {found} field{'s' * (found != 1)}, {expected}")


def check_count(text: Text, offset: int, found: int, stated: int) -> None:
    """The line at `offset` calls for `stated` entries."""
    if found == stated:
        return
    size_line, end = text.line_number(offset), len(text.data.rstrip()) - 1
    if found < stated:
        raise text.error(
            end,
            f"the file ends after {found:,} of the {stated:,} entries that line {size_line} "
            "calls for; it may be truncated",
        )
    message = f"the file holds {found:,} entries, but line {size_line} calls for {stated:,}"
    raise text.error(end, message)


def positions(lines: Cells, width: int, shape: Shape, base: int = 1) -> tuple[Integers, Integers]:
    """The rows and columns, counted from 0, of lines that count them from `base`."""
    span = lines.everything()
    indices = lines.digits[span].reshape(-1, width)[:, :2].T - base
    places = lines.places[span].reshape(-1, width)[:, :2].T
    if indices.size and (places.any() or indices.min() < 0 or (indices.max(axis=1) >= shape).any()):
        wrong = (places != 0) | (indices < 0) | (indices >= np.array(shape)[:, None])
        line, axis = divmod(int(wrong.T.argmax()), 2)
        raise lines.cell_error(
            lines.line(line)[axis],
            f"is out of range as a {('row', 'column')[axis]} index, "
            f"which runs from {base} to {shape[axis] - 1 + base}",
        )
    return indices[0], indices[1]
