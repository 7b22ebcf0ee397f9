"""Lines of `row column value`, as the three sparse text formats have them."""

import numpy as np

from introdet._formats.cells import Cells
from introdet_engine.arrays import Integers


def check_width(lines: Cells, width: int, expected: str) -> None:
    if len(wrong := np.flatnonzero(lines.widths != width)):
        found = len(lines.line(wrong[0]))
        raise lines.error(wrong[0], f"the line has {found} field{'s' * (found != 1)}, {expected}")


def check_count(lines: Cells, found: int, stated: int) -> None:
    """`lines` begins with the size line, which calls for `stated` entries."""
    size_line = lines.text.line_number(int(lines.offsets[0]))
    if found < stated:
        raise lines.error(
            len(lines) - 1,
            f"the file ends after {found:,} of the {stated:,} entries that line {size_line} "
            "calls for; it may be truncated",
        )
    if found > stated:
        raise lines.error(
            len(lines) - 1,
            f"the file holds {found:,} entries, but line {size_line} calls for {stated:,}",
        )


def positions(lines: Cells, width: int, n: int, base: int = 1) -> tuple[Integers, Integers]:
    """The rows and columns, counted from 0, of lines that count them from `base`."""
    span = lines.everything()
    indices = lines.digits[span].reshape(-1, width)[:, :2].T - base
    places = lines.places[span].reshape(-1, width)[:, :2].T
    if indices.size and (places.any() or indices.min() < 0 or indices.max() >= n):
        wrong = (places != 0) | (indices < 0) | (indices >= n)
        line, axis = divmod(int(wrong.T.argmax()), 2)
        raise lines.cell_error(
            lines.line(line)[axis],
            f"is out of range as a {('row', 'column')[axis]} index, "
            f"which runs from {base} to {n - 1 + base}",
        )
    return indices[0], indices[1]
