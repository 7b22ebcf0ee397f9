"""Brackets as JSON, Python, Julia, MATLAB, fplll and the computer algebra systems write them.

    titles   name =   constructor(ring, sizes,   [rows]   , options)

Nothing is evaluated. The rows are found, rewritten as the lines of a table, and scanned.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from introdet._formats import titles
from introdet._formats.cells import Cells
from introdet._formats.number_types import check_type
from introdet._formats.text import BLANKS, COMMA, HEAD_BYTES, Shape, Text, quoted
from introdet._inputs.limits import MAX_DENSE_DIMENSION
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError

Span = tuple[int, int]

_MOST_TITLES = 20
_SKIPPED = rb"(?:\s++|(?:#|%(?!\d++ *=)|//|\\\\).*+|\(\*(?s:.*?)\*\))*+"
# Any other function, or a ring such as GF(7), would change what the entries mean.
_PREFIX = rb"""(?ix)
    (?: i\d++\ :\ )?
    (?: (?: [\w%][\w.$\ ]*+(?:\[\d++\])*+(?://\w++)?\s*+(?::?=|<-|(?<=\]):)
          | \{\s*+"[^"]*+"\s*+: | \(%o\d++\) | return\b ) (?:\s|\.\.\.)*+ )?
    (?P<call> (?:\w++\.)? (?:array|(?:(?:im)?mutable(?:dense)?)?matrix|mat|fmp[zq]_mat|tensor)
        \s*+\(\s*+ (?:(?:[ZQ]{2}|(?:Integer|Rational)(?:s|Ring|Field)\(\))\s*+,\s*+)?
        (?P<sizes>(?:\d{1,18}\s*+,\s*+){1,2}(?=\[))? | matrix\ *+(?=\{\s*+\{) )?
    (?P<type> (?:u?int\d*+|bigint|integer|float\d++|bool|any|real|rational(?:\{\w++\})?|[ZQ]{2})
        (?=\[) )?
"""
_FIRST_ENTRY = rb"""[\[{(]\s*+(?:[\[{(\]});]|["']?[-+.\d])"""
_SUFFIX = rb"""(?x)
    (?:\s*+,\s*+(?: (?:dtype|datatype)\s*+=\s*+['"]?(?:\w++\.)?(?P<type>\w++)['"]?
                  | storage\ *+=\ *+rectangular | order\ *+=\ *+\w++ | shape\ *+=\ *+\[\]
                  | shape=(?P<sizes>\(\d{1,18},\ \d{1,18}\)) ))*+
    [\s)};:,$]*+
"""
_ENDS_IN_BRACKET = rb"[\]})][\s;:,$]*+(?:[#%].*+)?\Z"
_BRACKETED_LABEL = rb'[ "]*+[\[(]\d++,[\d, ]*+[\])]"?[\s,]++(?:->|[-.\w"|])'
_ACCOUNTANTS_NEGATIVE = rb"(?:[,;\t]|\d +)\([.\d]++\)\Z"
_ROW = rb"(?!\d{4}-\d\d-)[-+.\d][^a-df-zA-DF-Z\[{(]*+\Z"
_NAMED_ROW = rb"(?m)^[^#%\[\n]*+\[[-+./,\d ]++\]\s*+\Z"
_DANGLING_OPERATOR = rb"^[\w(].*[\w)= ][-+*/@](?: *\.\.\.)?\Z"
_LABELLED_ROW = rb"[\s,;]-?\d++[\s,;]++-?\d++\Z"

_COMMENT = rb"""(?x)
    # Python's and Julia's operators, and a function that Mathematica applies from behind.
    (?P<operator> (?<=\d)//(?=-?\d) | (?<=\d)%(?![A-Za-z])
        | (?<=[\d\])])\ *+(?://|%)(?=\ *+(?:-?\d++|[a-z])\ *+[\n,;\])])
        | (?<=\d)\ ++//(?=\ *+-?\d++\ ++-?\d)
        | (?<=\}\})\s*+//(?=\ *+(?!\w*Form\b|Det\b)[A-Z]\S*+\s*+\Z) )
    | (?:\#|//|\\\\|%).*+ | \(\*[^*]*+(?:\*(?!\))[^*]*+)*+(?:\*\)|\Z)
"""
_WRAPPED_NUMBER = rb"""(?x)(?<![^\s,;\[{(])(?:
      (?:np\.|numpy\.)?(?:u?int\d++|float64|mpz|fmpz|Integer|Decimal|big|BigInt)
        \((?P<quote>['"]?)(?P<number>[-+.\w]++)(?P=quote)\)
    | (?:Fraction|Rational|mpq|fmpq)\((?P<top>-?\d++),\ ?(?P<bottom>\d++)\)
    | -\((?P<negated>\d++/\d++)\)
)(?![^\s,;\]})])"""
_CONTINUATION = rb"(?<=\S) *+\.\.\. *+\n"  # alone on a line, the dots stand for rows
# Without semicolons, a line of several entries that ends in a comma may be part of a flat list.
# Among them, a newline ends a row in MATLAB but not in PARI, and Julia's `;;` ends a column.
_DOUBT_IN_LINES = rb"(?m)^[^,\n]*+,.*, *+\n\s*+\S"
_DOUBT_IN_ROWS = rb"[^\s,;] *+\n\s*+[^\s,;]|;;\s*+\S"
_BROKEN_NUMBER = rb"(?:\\\n *+\d*+)++"
_CLOSERS = {b"[": b"]", b"{": b"}", b"(": b")"}


def recognises(text: Text) -> bool:
    if not any(text.data.find(opener, 0, HEAD_BYTES) >= 0 for opener in _CLOSERS):
        return False
    last = next(text.last_lines(), b"")
    is_table = re.match(_BRACKETED_LABEL, last) or re.search(_ACCOUNTANTS_NEGATIVE, last[-200:])
    return not is_table and _prefix(text) is not None


def read(text: Text) -> Integers | Objects:
    if b"\\\n" in text.data:
        text = replace(text, data=re.sub(_BROKEN_NUMBER, _joined, text.data))
    if (prefix := _prefix(text)) is None:
        raise text.error(0, "expected an opening bracket")
    start = _opening(text, prefix)
    data = _bare(text.data, start)
    rows, stop = _rows(text, data, start)
    suffix = re.compile(_SUFFIX).match(data, stop)
    assert suffix, "every part of the pattern is optional"
    if rest := data[suffix.end() :].strip():
        raise text.error(suffix.end(), f"{quoted(rest)} follows the end of the matrix")
    sizes = [int(size) for size in re.findall(rb"\d+", prefix["sizes"] or suffix["sizes"] or b"")]
    stated = text.shape(start, sizes[0], sizes[-1], MAX_DENSE_DIMENSION) if sizes else None
    if rows == [(start + 1, stop - 1)]:
        matrix = _within_one_bracket(text, data, rows[0], stated)
    else:
        matrix = _matrix(text, data, rows, stated)
        if rows[0][0] == start + 1:  # no bracket around the rows says where the matrix ends
            if row := re.search(_NAMED_ROW, data[: prefix.start()]):
                raise text.error(row.start(), "a row follows the name; remove the name or the line")
            titles.refuse_gaps(text, start, rows[-1][0], matrix.shape)
    for match in (prefix, suffix):
        if match["type"]:
            check_type(text, match.start("type"), match["type"].decode(), matrix)
    titles.set_aside(text, prefix.start(), matrix.shape)
    return matrix


def _prefix(text: Text) -> re.Match[bytes] | None:
    """Find what stands between the titles and the first bracket; None if this is a table."""
    head, at, rows, unknown = text.data[:HEAD_BYTES], 0, 0, None
    is_closed = bool(re.search(_ENDS_IN_BRACKET, next(text.last_lines(), b"")[-200:]))
    for _ in range(_MOST_TITLES):
        skipped = re.compile(_SKIPPED).match(head, at)
        prefix = skipped and re.compile(_PREFIX).match(head, skipped.end())
        assert prefix, "every part of the patterns is optional"
        line = head[prefix.start() :].partition(b"\n")[0].rstrip()
        opens = prefix["call"] or head[prefix.end() : prefix.end() + 1] in _CLOSERS
        if (opens and is_closed) or re.compile(_FIRST_ENTRY).match(head, prefix.end()):
            return prefix
        rows += bool(re.search(_LABELLED_ROW, line))  # one may be a title, as `Run 4 2`
        if not line or re.match(_ROW, line) or rows > is_closed:
            break
        depth = sum(line.count(opener) - line.count(closer) for opener, closer in _CLOSERS.items())
        goes_on = depth > 0 or re.search(_DANGLING_OPERATOR, line)
        if is_closed and (goes_on or re.search(_FIRST_ENTRY, line)):
            unknown = unknown or prefix
            if goes_on:
                break
        at = prefix.start() + len(line)
    return unknown


def _opening(text: Text, prefix: re.Match[bytes]) -> int:
    data, start = text.data, prefix.end()
    if prefix["call"] and re.compile(rb"[-+\d/]++\)").match(data, start):
        return data.rindex(b"(", 0, start)  # PARI prints a 1×1 matrix as Mat(5)
    if data[start : start + 1] in _CLOSERS:
        return start
    if prefix["call"] and re.compile(rb"[-+.\d\s,]*+\n?\Z").match(data, start):
        raise _unclosed(text)
    if prefix["call"]:
        message = (
            "only a list of rows or of entries is read as an argument, not a ring, a function or "
            "Maple's sparse entries; export the matrix as rows or as Matrix Market"
        )
        raise text.error(start, message)
    titles.refuse_qualifiers(text, data.index(b"\n", start))
    before = re.split(rb"[\[{(\n]", data[start : start + HEAD_BYTES])[0]
    message = "stands before the brackets and could change the entries; nothing is evaluated"
    raise text.error(start, f"{quoted(before.strip())} {message}")


def _joined(match: re.Match[bytes]) -> bytes:
    """Join a number that Mathematica broke. Its newlines go after it, to keep the line count."""
    return match[0].translate(None, b"\\\n ") + b"\n" * match[0].count(b"\n")


def _bare(data: bytes, start: int) -> bytes:
    """Blank the comments and take numbers out of their constructors, keeping every offset."""
    head, body = data[:start], data[start:]
    if any(mark in body for mark in b"#%\\*") or b"//" in body:
        body = re.sub(_COMMENT, lambda found: found["operator"] or _blanks(found), body)
    if b"(" in body and re.search(rb"\((?<=[-\w]\()", body):
        body = re.sub(_WRAPPED_NUMBER, _unwrapped, body)
    return head + body


def _blanks(match: re.Match[bytes]) -> bytes:
    return b" " * len(match[0])


def _unwrapped(match: re.Match[bytes]) -> bytes:
    if match["top"]:
        return (match["top"] + b"/" + match["bottom"]).ljust(len(match[0]))
    return (match["number"] or b"-" + match["negated"]).ljust(len(match[0]))


def _rows(text: Text, data: bytes, start: int) -> tuple[list[Span], int]:
    """The insides of the innermost brackets, and the offset after the last bracket."""
    groups, stop = _group(text, data, start)
    if groups:
        return groups, stop
    groups = [(start + 1, stop - 1)]
    following = re.compile(rb"[\s,]*+(?=[\[{(])")
    while match := following.match(data, stop):  # one bracket a row, with none around them
        inner, stop = _group(text, data, match.end())
        if inner:
            raise text.error(inner[0][0], "the rows are not all nested alike")
        if not re.fullmatch(rb" ++|[-+]{2,}", data[match.end() + 1 : stop - 1]):  # a gap, a rule
            groups.append((match.end() + 1, stop - 1))
    return groups, stop


def _group(text: Text, data: bytes, start: int) -> tuple[list[Span], int]:
    """The insides of the brackets within the one at `start`, and the offset after its end."""
    opened: list[re.Match[bytes]] = []
    inner: list[Span] = []
    between = start + 1
    for bracket in re.compile(rb"[\[\]{}()]").finditer(data, start):
        at = bracket.start()
        if bracket[0] in _CLOSERS and opened and data[at - 1 : at].isalnum():
            call = re.findall(rb"[\w.]+", data[max(start, at - 40) : at])[-1] + bracket[0]
            raise text.error(at, f"{quoted(call)} is not a number; nothing is evaluated")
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
    raise _unclosed(text)


def _unclosed(text: Text) -> MatrixError:
    end = len(text.data.rstrip()) - 1
    if all(
        text.data.count(opener) == text.data.count(closer) for opener, closer in _CLOSERS.items()
    ):
        return text.error(end, "a closing bracket lies in a comment, after #, % or //")
    return text.error(end, "the file ends inside a bracket; it may be truncated")


def _within_one_bracket(
    text: Text, data: bytes, span: Span, stated: Shape | None
) -> Integers | Objects:
    """Read rows that end at semicolons, or else at newlines, or as in MATLAB at either."""
    if b"." in data and b"..." in data:
        data = re.sub(_CONTINUATION, _blanks, data)
    inside = data[span[0] : span[1]]
    if stated and b";" not in inside:
        return _matrix(text, data, [span] if inside.strip() else [], stated)
    row_end, doubtful = (b";", _DOUBT_IN_ROWS) if b";" in inside else (b"\n", _DOUBT_IN_LINES)
    if not text.square and (doubt := re.search(doubtful, inside)):
        message = "a row may or may not end here; give each row brackets of its own"
        raise text.error(span[0] + doubt.start(), message)
    try:
        return _matrix(text, data, list(_split(data, span, row_end)), stated)
    except MatrixError:
        if row_end != b";" or re.search(rb"[,;]\s*+,", inside):
            raise
    data = re.sub(rb",\s*+", _blanks, data)
    return _matrix(text, data, list(_split(data, span, b";\n")), stated)


def _split(data: bytes, span: Span, row_ends: bytes) -> Iterator[Span]:
    row = re.compile(rb"[^%s]++" % row_ends)
    return (match.span() for match in row.finditer(data, *span) if match[0].strip())


def _matrix(text: Text, data: bytes, rows: list[Span], stated: Shape | None) -> Integers | Objects:
    table = bytearray(b" ") * len(data)
    table[-1:] = b"\n"
    spelling = bytes.maketrans(b"\n|'", b'  "')  # Sage marks subdivisions by bars
    for start, stop in rows:
        table[start : stop + 1] = data[start:stop].translate(spelling) + b"\n"
    lines = Cells.of_rewritten(text, bytes(table), 0, COMMA if COMMA in table else BLANKS)
    values = lines.values(lines.everything())
    widths, end = lines.widths, rows[-1][1] if rows else 0
    if len(lines) != len(rows) and (len(lines) or text.square):
        empty = (start for start, stop in rows if not re.search(rb"\w", data[start:stop]))
        raise text.error(next(empty, end), "a row is empty")
    if len(ragged := np.flatnonzero(widths != widths[:1])):
        raise text.error(
            rows[ragged[0]][0],
            f"the row has {widths[ragged[0]]} entries where the first has {widths[0]}",
        )
    shape = len(rows), int(widths.max(initial=0))
    if stated and shape != stated and (len(rows) > 1 or lines.count != stated[0] * stated[1]):
        message = f"the {lines.count} entries do not fill the stated {stated[0]}×{stated[1]} matrix"
        raise text.error(end, message)
    return values.dense(stated or text.shape(end, *shape, MAX_DENSE_DIMENSION))
