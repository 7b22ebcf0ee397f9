"""Brackets as JSON, Python, NumPy, fplll, Mathematica, PARI, Sage and MATLAB write them.

Nothing is evaluated. The rows are found, rewritten as the lines of a table, and scanned.
"""

import re
from collections.abc import Iterator

import numpy as np

from introdet._formats.cells import BLANKS, COMMA, Cells
from introdet._formats.text import Text, quoted
from introdet_engine.arrays import Integers, Objects

Span = tuple[int, int]

_HEAD = rb"""
    (?:\s++ | (?:\#|%(?!\d++\ *=)|//|\\\\).*+ | \(\*(?s:.*?)\*\))*+       # comments
    (?:[^\[\]{}()\n=,;\d+-][^\[\]{}()\n=]*+(?<![-+*/])\n\s*+){0,3}         # titles
    (?:(?:[\w%]++(?:\[\d++\])?\s*+:?=|\{\s*+"[^"]*+"\s*+:)\s*+)?           # a name
"""
# Any other function, or a ring such as GF(7), would change what the entries mean.
_CALL = rb"(?:\w++\.)?(?:array|matrix|mat|fmp[zq]_mat|tensor)\s*+\(\s*+(?:[ZQ]{2}\s*+,\s*+)?"
_FLAGS = re.IGNORECASE | re.VERBOSE
_PREFIX = re.compile(_HEAD + rb"(?P<call>" + _CALL + rb")?", _FLAGS)
_OPENING = re.compile(rb"""[\[{(]\s*+(?:[\[{(\]});]|["']?[-+.\d])""")
_SUFFIX = re.compile(rb"(?:,\s*+dtype=[\w.]*?(?:int\d*+|object))?[\s)};:,]*+")
_COMMENT = re.compile(rb"(?:#|//|\\\\).*+|\(\*[^*]*+(?:\*(?!\))[^*]*+)*+(?:\*\)|\Z)|%.*+")
_CONTINUATION = re.compile(rb"(?:\\\n *+\d*+)++")
_BRACKET = re.compile(rb"[\[\]{}()]")
_CLOSERS = {b"[": b"]", b"{": b"}", b"(": b")"}
_HEAD_BYTES = 2**16


def recognises(text: Text) -> bool:
    prefix = _prefix(text)
    return bool(prefix["call"] or _OPENING.match(text.data, prefix.end()))


def read(text: Text) -> Integers | Objects:
    if b"\\\n" in text.data:
        text = Text(_CONTINUATION.sub(_joined, text.data))
    prefix = _prefix(text)
    start = prefix.end()
    if prefix["call"] and not _OPENING.match(text.data, start):
        if not re.compile(rb"[-+\d/]++\)").match(text.data, start):
            message = (
                "only a list of rows is read as an argument, not a size, a ring or Maple's sparse "
                "entries; export the matrix as rows or as Matrix Market"
            )
            raise text.error(start, message)
        start = text.data.rindex(b"(", 0, start)  # PARI prints a 1×1 matrix as Mat(5)
    data = _without_comments(text.data, start)
    rows = _rows(text, data, start)
    return _matrix(text, data, rows)


def _prefix(text: Text) -> re.Match[bytes]:
    match = _PREFIX.match(text.data, 0, _HEAD_BYTES)
    assert match, "every part of the pattern is optional"
    return match


def _joined(match: re.Match[bytes]) -> bytes:
    """Mathematica breaks long numbers. The newlines go after, so that lines keep their numbers."""
    return match[0].translate(None, b"\\\n ") + b"\n" * match[0].count(b"\n")


def _without_comments(data: bytes, start: int) -> bytes:
    if not any(data.find(mark, start) >= 0 for mark in b"#/\\*%"):
        return data
    return data[:start] + _COMMENT.sub(lambda match: b" " * len(match[0]), data[start:])


def _rows(text: Text, data: bytes, start: int) -> list[Span]:
    """Where the entries of each row lie."""
    if data[start : start + 1] not in _CLOSERS:
        raise text.error(start, "expected an opening bracket")
    groups, stop = _group(text, data, start)
    if not groups:
        groups = [(start + 1, stop - 1)]
        following = re.compile(rb"[\s,]*+(?=[\[{(])")
        while match := following.match(data, stop):  # one bracket a row, with none around them
            inner, stop = _group(text, data, match.end())
            if inner:
                raise text.error(inner[0][0], "the rows are not all nested alike")
            groups.append((match.end() + 1, stop - 1))
        if len(groups) == 1:
            groups = list(_split_rows(data, *groups[0]))
    suffix = _SUFFIX.match(data, stop)
    if suffix and (rest := data[suffix.end() :].strip()):
        raise text.error(suffix.end(), f"{quoted(rest)} follows the end of the matrix")
    return groups


def _group(text: Text, data: bytes, start: int) -> tuple[list[Span], int]:
    """The insides of the brackets within the one at `start`, and the offset after its end."""
    opened: list[re.Match[bytes]] = []
    inner: list[Span] = []
    between = start + 1
    for bracket in _BRACKET.finditer(data, start):
        at = bracket.start()
        is_nested = bool(inner) or bracket[0] in _CLOSERS
        if len(opened) == 1 and is_nested and (stray := data[between:at].strip(b" \t\n,;")):
            raise text.error(at, f"{quoted(stray)} stands outside the rows")
        if bracket[0] in _CLOSERS:
            if len(opened) == 2:
                raise text.error(at, "brackets are nested more than 2 deep, which no matrix is")
            opened.append(bracket)
            continue
        opening = opened.pop()
        if bracket[0] != _CLOSERS[opening[0]]:
            raise text.error(at, f"{quoted(bracket[0])} does not close {quoted(opening[0])}")
        if not opened:
            return inner, at + 1
        inner.append((opening.end(), at))
        between = at + 1
    end = len(data.rstrip()) - 1
    raise text.error(end, "the file ends inside a bracket; it may be truncated")


def _split_rows(data: bytes, start: int, stop: int) -> Iterator[Span]:
    """The rows within one pair of brackets end at semicolons, or failing those at newlines."""
    row = re.compile(rb"[^;]++" if data.find(b";", start, stop) >= 0 else rb"[^\n]++")
    return (match.span() for match in row.finditer(data, start, stop) if match[0].strip())


def _matrix(text: Text, data: bytes, rows: list[Span]) -> Integers | Objects:
    table = bytearray(b" ") * len(data)
    table[-1:] = b"\n"
    for start, stop in rows:
        if not data[start:stop].strip(b" \t\n,\"'"):
            raise text.error(start, "the row is empty")
        table[start : stop + 1] = data[start:stop].replace(b"\n", b" ").replace(b"'", b'"') + b"\n"
    lines = Cells.of_rewritten(text, bytes(table), 0, COMMA if COMMA in table else BLANKS)
    values = lines.values(lines.everything())
    n, widths = len(rows), lines.widths
    if len(ragged := np.flatnonzero(widths != widths[:1])):
        raise text.error(
            rows[ragged[0]][0],
            f"the row has {widths[ragged[0]]} entries where the first has {widths[0]}",
        )
    if lines.count != n * n:
        raise text.error(
            rows[-1][1],
            f"the matrix ends here as {n}×{widths[0]}, and only a square one has a determinant",
        )
    return values.dense(n)
