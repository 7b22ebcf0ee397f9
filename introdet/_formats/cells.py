"""A text as lines of cells: what all the formats with numbers in them share."""

import re
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from introdet._formats.numerals import Declared, NumeralReader, is_boolean, is_numeral
from introdet._formats.scanning import EMPTY, MOST_PLACES, UNREAD, cell_at, scan
from introdet._formats.text import BLANKS, COMMA, SEMICOLON, TAB, Shape, Text, quoted
from introdet._formats.values import Values
from introdet._inputs.scalars import BadEntry
from introdet_engine.arrays import Integers
from introdet_engine.caching import cached
from introdet_engine.errors import MatrixError

_POWERS_OF_TEN = np.array([10**places for places in range(MOST_PLACES + 1)], object)
_SAMPLED_LINES = 3
_QUOTED_OR_REMARK = rb'"[^"]*+"|# .*|^ *+(?:\[\d++,\]|\(\d++(?:, ?\d++)++\))'
_SPACED_NUMBERS = rb"(?:^|\t) *+[-+.\d]++(?: {2,}| (?!\d{3}\b))[-+.\d]"


@dataclass(frozen=True)
class Cells:
    """Line i, not counting blank lines and comments, has the cells starts[i] to starts[i + 1].

    `digits`, `places`, `starts` and `offsets` are as the scanning kernel describes them.
    """

    text: Text
    scanned: bytes
    separator: int
    digits: Integers
    places: Integers
    starts: Integers
    offsets: Integers

    @classmethod
    def of(cls, text: Text, start: int = 0, *, tabs_are_blanks: bool = True) -> Self:
        """The cells from the offset `start` on, split by the separator of the last lines.

        Unless tabs are mere blanks, each one ends a cell, which may be empty or hold spaces.
        """
        if text.separator is not None:
            return cls.of_rewritten(text, text.data, start, text.separator)
        separator = _separator(text)
        if separator == TAB and tabs_are_blanks:
            separator = BLANKS
        scanned = text.data
        for mark in b";,":  # as after the rows of a MATLAB or C matrix
            ending = bytes([mark]) + b"\n"
            if mark != separator and mark in scanned:
                scanned = scanned.replace(ending, b" \n")
        return cls.of_rewritten(text, scanned, start, separator)

    @classmethod
    def of_rewritten(cls, text: Text, scanned: bytes, start: int, separator: int) -> Self:
        """The cells of `scanned`, a copy of the text in which each cell has kept its offset."""
        return cls(text, scanned, separator, *scan(scanned, start, separator))

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def count(self) -> int:
        return int(self.starts[-1] - self.starts[0])

    @property
    def widths(self) -> Integers:
        return np.diff(self.starts)

    @property
    def last_width(self) -> int:
        return int(self.starts[-1] - self.starts[-2])

    def after(self, lines: int) -> Self:
        """The same cells, without the first so many lines."""
        return replace(self, starts=self.starts[lines:], offsets=self.offsets[lines:])

    def before(self, line: int) -> Self:
        return replace(self, starts=self.starts[: line + 1], offsets=self.offsets[:line])

    def line(self, line: int) -> range:
        return range(self.starts[line], self.starts[line + 1])

    def everything(self) -> slice:
        return slice(int(self.starts[0]), int(self.starts[-1]), 1)

    def column(self, column: int, width: int) -> slice:
        """One cell of every line, where all have this width."""
        return slice(int(self.starts[0]) + column, int(self.starts[-1]), width)

    def is_empty(self, cell: int) -> bool:
        return bool(self.places[cell] == EMPTY)

    def is_word(self, cell: int) -> bool:
        if self.places[cell] != UNREAD:
            return False
        content = self.content(cell)
        return not self._holds_booleans if is_boolean(content) else not is_numeral(content)

    def content(self, cell: int) -> bytes:
        return self._located(cell)[1]

    def source(self, line: int) -> bytes:
        start = int(self.offsets[line])
        return self.scanned[start : self.scanned.index(b"\n", start)]

    def split(self, source: bytes) -> list[bytes]:
        """The text of the cells in a comment or a part of a line, which were not scanned."""
        separator = None if self.separator == BLANKS else bytes([self.separator])
        source = re.sub(rb'"[^"]*+"', lambda cell: cell[0].translate(None, b'" \t,;'), source)
        return [cell.strip() for cell in source.rstrip(b" \t,;").split(separator)]

    def label(self, cell: int) -> int | bytes:
        """A small integer as such, and any other cell as its text."""
        return int(self.digits[cell]) if self.places[cell] == 0 else self.content(cell)

    def naturals(self, line: int) -> list[int] | None:
        """The line, if it could be one of sizes: up to three integers, none of them negative."""
        cells = self.line(line)
        if len(cells) > 3 or self.places[cells].any() or self.digits[cells].min() < 0:
            return None
        return [int(self.digits[cell]) for cell in cells]

    def error(self, line: int, message: str) -> MatrixError:
        return self.text.error(int(self.offsets[line]) if len(self) else 0, message)

    def cell_error(self, cell: int, message: str) -> MatrixError:
        """An error whose message follows the text of the cell."""
        offset, content = self._located(cell)
        return self.text.error(offset, f"{quoted(content)} {message}")

    def shape(self, rows: int, columns: int, limit: int) -> Shape:
        """Check the shape that the first line states."""
        return self.text.shape(int(self.offsets[0]), rows, columns, limit)

    def labels(self, line: int) -> list[int | bytes]:
        return list(map(self.label, self.line(line)))

    def values(self, chosen: slice | Integers, declared: Declared = None) -> Values:
        numerators, places = self.digits[chosen], self.places[chosen]
        if not places.any():
            return Values(np.ascontiguousarray(numerators))
        unread = np.flatnonzero(places < 0)
        tops, bottoms = self._ratios(numerators[unread].tolist(), declared)
        is_wide = max(map(abs, tops), default=0) >= 2**63
        numerators = numerators.astype(object if is_wide else np.int64)
        numerators[unread] = np.array(tops, numerators.dtype)
        if places.max() <= 0 and bottoms.count(1) == len(bottoms):
            return Values(numerators)
        denominators = _POWERS_OF_TEN[np.maximum(places, 0)]
        denominators[unread] = np.array(bottoms, object)
        return Values(numerators, denominators)

    @cached
    def _holds_booleans(self) -> bool:
        """Whether True and False are entries, rather than the labels of a cross table."""
        cells = self.line(len(self) - 1)
        entries = [cell for cell in cells[len(cells) > 1 :] if self.places[cell] == UNREAD]
        return any(is_boolean(self.content(cell)) for cell in entries)

    def _ratios(self, offsets: list[int], declared: Declared) -> tuple[list[int], list[int]]:
        reader = NumeralReader(declared)
        numerators, denominators = [], []
        for offset in offsets:
            try:
                top, bottom = reader.ratio(cell_at(self.scanned, offset, self.separator)[1])
            except BadEntry as problem:
                raise self.text.error(offset, str(problem)) from None
            numerators.append(top)
            denominators.append(bottom)
        return numerators, denominators

    def _located(self, cell: int) -> tuple[int, bytes]:
        if self.places[cell] < 0:
            return cell_at(self.scanned, int(self.digits[cell]), self.separator)
        line = int(np.searchsorted(self.starts, cell, side="right")) - 1
        skipped = int(cell - self.starts[line])
        return cell_at(self.scanned, int(self.offsets[line]), self.separator, skipped)


def _separator(text: Text) -> int:
    """Tell the separator from the last lines, since a title may hold any punctuation."""
    lines = [
        re.sub(_QUOTED_OR_REMARK, b"q", line) if any(mark in line for mark in b'"#[(') else line
        for line in islice(text.last_lines(), _SAMPLED_LINES)
    ]
    if len(lines) > 1 and not re.search(rb"\d", lines[0]) and lines[1][-1:].isdigit():
        del lines[0]  # a footer
    # The last line may be cut short of its first separator. Those above it may be titles.
    rows = lines[:1] + [line for line in lines[1:] if line[-1:].isdigit()]
    for row in rows:
        if SEMICOLON in row:
            return SEMICOLON
        if TAB in row.strip() and not re.search(rb", *\t|\t *,", row):
            return BLANKS if any(re.search(_SPACED_NUMBERS, line) for line in rows) else TAB
        if COMMA in row:
            return COMMA
        if BLANKS in row.strip():
            return BLANKS
    # A lone column may be followed by an empty one.
    return next((mark for mark in b",;\t" if text.data.endswith(b"%c\n" % mark)), BLANKS)
