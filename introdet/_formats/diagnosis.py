"""Saying what is wrong with a table that makes no square matrix."""

import numpy as np

from introdet._formats.cells import Cells
from introdet._formats.coordinates import check_count
from introdet._formats.headings import begins_with_header, stated_size
from introdet._inputs.limits import MAX_DENSE_DIMENSION
from introdet_engine.errors import MatrixError


def diagnosis(lines: Cells) -> MatrixError:
    """The likeliest fault of the lines below the titles. A bad cell raises its own error."""
    size = stated_size(lines, 0) if len(lines) > 1 else None
    if size and (lines.widths[1:] != 2).any():
        lines.dimension(0, *size, MAX_DENSE_DIMENSION)
        lines.values(lines.after(1).everything())
        check_count(lines, lines.after(1).count, size[0] * size[1])
    if labelled := begins_with_header(lines):
        lines = lines.after(1)
    first_cells = lines.starts[:-1]
    labelled = labelled or (len(lines) > 1 and all(map(lines.is_word, first_cells[1:])))
    cells = np.arange(lines.starts[0], lines.starts[-1])
    lines.values(np.delete(cells, first_cells - cells[0]) if labelled else cells)

    widths = lines.widths - labelled
    counts = np.bincount(widths)
    usual = int(widths[0] if counts[widths[0]] == counts.max() else counts.argmax())
    if len(ragged := np.flatnonzero(widths != usual)):
        return lines.error(
            ragged[0],
            f"the row has {widths[ragged[0]]} entries where others have {usual}; "
            "a cell may be empty, or the file truncated",
        )
    if len(lines) == usual:
        return lines.error(
            0,
            "the first column may hold labels or entries; remove the labels and the header, "
            "or fill in the empty cell above",
        )
    return lines.error(
        len(lines) - 1,
        f"the table ends here as {len(lines)}×{usual}, and only a square one has a determinant"
        + _hint(len(lines), usual),
    )


def _hint(height: int, width: int) -> str:
    if height == width + 1:
        return "; if it has a header of numbers or a row of totals, remove that"
    if height == width - 1:
        return "; it may be truncated, or have a column of numeric labels that should be removed"
    return "; it may be truncated" if height < width else ""
