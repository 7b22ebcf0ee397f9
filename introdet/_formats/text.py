"""The one place where encodings, line ends and typographic characters are dealt with."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from introdet._inputs.scalars import abridged
from introdet_engine.errors import MatrixError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's mark, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_FORMS = {
    "-": "\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d",
    " ": "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000",
    '"': "\u201c\u201d",
    "": "\ufeff\u200b\u200e\u200f",
} | {str(digit): chr(0xFF10 + digit) for digit in range(10)}
_FENCE = re.compile(rb"^```.*+", re.MULTILINE)
_FOREIGN = {
    rb"(?s).{257}ustar": "a tar archive; unpack it and name the matrix file in it",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file; save the matrix as text, .mtx or .npy",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet workbook; save the sheet as CSV",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded; save the matrix as text, .mtx or .npy",
    rb"\x28\xb5\x2f\xfd": "compressed by zstd; unpack it first",
}


@dataclass(frozen=True)
class Text:
    """UTF-8 with plain minus signs and spaces, in which every line ends with a newline."""

    data: bytes

    @classmethod
    def decode(cls, raw: bytes) -> Self:
        for magic, kind in _FOREIGN.items():
            if re.match(magic, raw):
                raise MatrixError(f"the file is {kind}")
        encoding = _encoding(raw)
        data = raw if encoding == "utf-8" and raw.isascii() else _plain(raw, encoding)
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"`" in data:  # as around a matrix pasted from Markdown
            data = _FENCE.sub(b"", data)
        data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
        text = cls(data if data.endswith(b"\n") else data + b"\n")
        if (offset := data.find(b"\0")) >= 0:
            raise text.error(offset, "a zero byte: the file is damaged, or in no known format")
        return text

    def error(self, offset: int, message: str) -> MatrixError:
        return MatrixError(f"line {self.line_number(offset)}: {message}")

    def line_number(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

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
    for plain, forms in _PLAIN_FORMS.items():
        for form in forms:
            decoded = decoded.replace(form, plain)
    return decoded.encode()
