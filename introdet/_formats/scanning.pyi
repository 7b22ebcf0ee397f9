from introdet_engine.arrays import Integers

UNREAD: int
EMPTY: int
MOST_PLACES: int

def scan(text: bytes, start: int, separator: int) -> tuple[Integers, Integers, Integers, Integers]:
    """The digits and places of each cell, and the first cell and the offset of each line.

    `text` ends with a newline. A space as `separator` stands for any run of spaces and tabs.
    Comments, empty cells at the end of a line, and lines with nothing else are left out.

    A cell's value is digits/10^places, with the fewest places. If places is EMPTY, or UNREAD (a
    word, a number too wide, or one that may have been rounded), digits is the cell's offset.
    The first cells have one more element, the count of all cells.
    """

def cell_at(text: bytes, offset: int, separator: int, skipped: int = 0) -> tuple[int, bytes]:
    """The offset and the unquoted text of the cell `skipped` cells after the one at `offset`."""
