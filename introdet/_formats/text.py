"""The one place where encodings, line ends and typographic characters are dealt with."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeVar

from introdet._inputs.limits import checked_shape
from introdet_engine.errors import MatrixError
from introdet_engine.quoting import abridged

Shape = tuple[int, int]
_Item = TypeVar("_Item")

BLANKS, TAB, COMMA, SEMICOLON = b" \t,;"
HEAD_BYTES = 2**16  # a format is recognised within so much of a file
NOT_SQUARE = (
    "only a square one has a determinant; read_matrix(..., square=False), --rank and --smith-form "
    "take any shape"
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's mark, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_FORMS = {
    "-": "\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d─━═╌",
    "|": "│┃║┆",
    "+": "┌┬┐├┼┤└┴┘╞╪╡╒╤╕╘╧╛╭╮╰╯┏┳┓┡╇┩",
    "[": "⎡⎢⎣⎛⎜⎝",
    "]": "⎤⎥⎦⎞⎟⎠",
    " ": "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000",
    '"': "\u201c\u201d",
    "": "\ufeff\u200b\u200e\u200f",
} | {str(digit): chr(0xFF10 + digit) for digit in range(10)}
_SPACE_IN_NUMBER = r"(?<=\d)[\u00a0\u2007\u2009\u202f]"
_COLOUR = rb"\x1b\[[\d;]*+m"
_FENCE = rb"(?m)^```.*+"
_BLOCK_COMMENT = rb"(?ms)^ *[%#]\{ *$.*?(?:^ *[%#]\} *$|\Z)"
_MOST_NAMED = 5
_FOREIGN = {
    rb"(?s).{257}ustar": "a tar archive; unpack it and name the matrix file in it",
    rb"MATLAB 7.3 MAT|\x89HDF": "HDF5 or MATLAB's -v7.3; save the matrix with -v7, or as text",
    rb"Octave-1-[LB]": "in Octave's binary format; save the matrix with -text or -v7",
    rb"(?:RD[XAB]\d\n)?X\n\0": "R's .rds or .RData; save the matrix with write.csv",
    rb"PAR1|ARROW1": "Parquet or Arrow; save the matrix as CSV",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save the sheet as .xlsx or CSV",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded; save the matrix as text, .mtx or .npy",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed by zstd, 7-Zip or RAR; unpack it first",
}


@dataclass(frozen=True)
class Text:
    """UTF-8 with plain minus signs and spaces, in which every line ends with a newline."""

    data: bytes
    square: bool = True  # whether the matrix has to be, which tells much about its layout
    separator: int | None = None  # of the cells, where the format tells it
    ends_within_line: bool = False  # as the file came
    origins: Sequence[int] = ()  # the number in the file of each line, where it is another
    set_aside: list[str] = field(default_factory=list)  # readers add what they pass over

    @classmethod
    def decode(cls, raw: bytes, square: bool, separator: int | None = None) -> Self:
        is_ascii = raw.isascii()
        for magic, kind in _FOREIGN.items() if not is_ascii or 0 in raw[:512] else ():
            if re.match(magic, raw):
                raise MatrixError(f"the file is {kind}")
        encoding = _encoding(raw)
        data = raw if encoding == "utf-8" and is_ascii else _plain(raw, encoding)
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\x1b" in data:  # as in the log of a terminal
            data = re.sub(_COLOUR, b"", data)
        if b"`" in data:  # as around a matrix pasted from Markdown
            data = re.sub(_FENCE, b"", data)
        if b"{" in data and (b"%" in data or b"#" in data):
            data = re.sub(_BLOCK_COMMENT, lambda block: b"\n" * block[0].count(b"\n"), data)
        data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
        is_whole = data.endswith(b"\n")
        text = cls(data if is_whole else data + b"\n", square, separator, not is_whole)
        if (offset := data.find(b"\0")) >= 0:
            raise text.error(offset, "a zero byte: the file is damaged, or in no known format")
        return text

    def error(self, offset: int, message: str) -> MatrixError:
        return MatrixError(f"line {self.line_number(offset)}: {message}")

    def line_number(self, offset: int) -> int:
        line = self.data.count(b"\n", 0, offset)
        return self.origins[line] if line < len(self.origins) else line + 1

    def shape(self, offset: int, rows: int, columns: int, limit: int) -> Shape:
        """Check the shape that is stated, or complete, at this offset."""
        try:
            return allowed_shape((rows, columns), limit, self.square)
        except MatrixError as error:
            raise self.error(offset, str(error)) from None

    def last_lines(self) -> Iterator[bytes]:
        """From the end backwards, the lines that are neither blank nor comments."""
        stop = len(self.data)
        while stop := _content_end(self.data, stop):
            start = self.data.rfind(b"\n", 0, stop) + 1
            if not (line := self.data[start:stop]).lstrip().startswith((b"#", b"%")):
                yield line
            stop = start


def quoted(cell: bytes) -> str:
    """A piece of a file, fit for a message of one line."""
    return repr(abridged(cell.decode(errors="replace")))


def allowed_shape(shape: Shape, limit: int, square: bool) -> Shape:
    if square and shape[0] != shape[1]:
        raise MatrixError(f"the matrix is {shape[0]}×{shape[1]}, and {NOT_SQUARE}")
    return checked_shape(shape, limit, square)


def only_one(kind: str, named: Sequence[tuple[str, _Item]]) -> tuple[str, _Item]:
    """The one sheet, variable or file in a container, with its name."""
    if not named:
        raise MatrixError(f"the file is empty: it holds no {kind} with anything in them")
    if len(named) > 1:
        listed = ", ".join(repr(abridged(name)) for name, _ in named[:_MOST_NAMED])
        listed += ", …" * (len(named) > _MOST_NAMED)
        raise MatrixError(f"the file holds {len(named)} {kind} ({listed}); save the matrix alone")
    return named[0]


def _content_end(data: bytes, stop: int) -> int:
    """Where data[:stop] ends, less its trailing blanks and separators."""
    while stop:
        start = max(0, stop - 256)
        if kept := len(data[start:stop].rstrip(b" \t\n,;")):
            return start + kept
        stop = start
    return 0


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero that is half of each ASCII character.
    even, odd = raw[0:256:2], raw[1:256:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return "utf-8"


def _plain(raw: bytes, encoding: str) -> bytes:
    # A legacy code page need not be guessed. Its bytes become U+FFFD, which does no harm in a
    # comment or a label, and is refused in a number.
    decoded = raw.decode(encoding, errors="replace")
    if not decoded.isascii() and _groups_thousands(decoded):
        decoded = re.sub(_SPACE_IN_NUMBER + r"(?=\d)", "_", decoded)
    for plain, forms in _PLAIN_FORMS.items():
        for form in forms:
            decoded = decoded.replace(form, plain)
    return decoded.encode()


def _groups_thousands(text: str) -> bool:
    """Whether no-break spaces stand within numbers, rather than between them."""
    if not any(space in text for space in "\u00a0\u2007\u2009\u202f"):
        return False
    has_others = re.search(r"[\t ,;]-?\d", text)
    return bool(has_others) and not re.search(_SPACE_IN_NUMBER + r"(?=\d)(?!\d{3}\b)", text)
