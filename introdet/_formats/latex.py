"""LaTeX's matrix, array and tabular environments, rewritten as tables."""

import re
from dataclasses import replace

from introdet._formats import table, titles
from introdet._formats.text import HEAD_BYTES, Text, quoted
from introdet_engine.arrays import Integers, Objects

_BEGIN = (
    rb"(?i)\\begin\{(?:(?P<matrix>[pbv]?(?:small)?matrix\*?)\}(?:\[[lcr]\])?"
    rb"|(?P<array>array|tabular)\}(?:\[\w\])?\s*+\{(?:[^{}]|\{[^{}]*+\})*+\})"
)
_COMMENT = rb"(?<!\\)%.*+"
_LAYOUT = rb"\\(?:hline|hdashline|toprule|midrule|bottomrule|[hv]?phantom\{[^{}]*+\})|\$"
_RULED_HEADER = rb"\s*+(?:\\hline\s*+)?(?:&|(?:_\{?\d++|(?!\\\\)\D)*+\\\\\s*+\\hline)"
_ROW = rb"(?s)(.*?)(?:\\\\(?:\[[^\]]*+\])?|\\cr\b|\Z)"
# What may stand around the environment. Anything else could be a factor, a power or a modulus.
_HARMLESS = rb"""(?x)(?:
      \s | [$.,;&(\[|)\]] | \\[\[\](),;!\\]
    | \\(?:left|right|[bB]igg?[lr]?|[lr]?[vV]ert|det|displaystyle|centering|q?quad)\b
    | \\(?:begin|end|documentclass|usepackage|label|caption)
        (?:\[[^\]]*+\])?\{[^{}]*+\}(?:\[\w++!?\])?
    | (?:\\math\w++\{\w++\}|[A-Za-z]\w*+)(?:_?\{[\w,]++\})?\ *+&?:?=                  # a name
    | (?<![^\n])[A-Za-z][a-z]++(?:[\ ,]++\w++)*+[:.]?\ *+(?=\n|\$|\\\[)               # a sentence
)*+"""


def recognises(text: Text) -> bool:
    head = text.data[:HEAD_BYTES]
    return b"\\begin{" in head.lower() and bool(re.search(_BEGIN, re.sub(_COMMENT, b"", head)))


def read(text: Text) -> Integers | Objects:
    data = re.sub(_COMMENT, lambda comment: b" " * len(comment[0]), text.data)
    begin, *others = re.finditer(_BEGIN, data)
    if others:
        raise text.error(others[0].start(), "a second matrix begins; save one matrix a file")
    end_mark = b"\\end{%s}" % (begin["matrix"] or begin["array"])
    if (end := data.lower().find(end_mark.lower(), begin.end())) < 0:
        raise text.error(
            len(data) - 1, f"{end_mark.decode()} is missing; the file may be truncated"
        )
    for start, stop in (0, begin.start()), (end + len(end_mark), len(data)):
        harmless = re.compile(_HARMLESS).match(data, start, stop)
        if harmless and (rest := data[harmless.end() : stop]):
            message = "stands beside the matrix and could change it; nothing is evaluated"
            raise text.error(harmless.end(), f"{quoted(rest.strip())} {message}")
        titles.refuse_qualifiers(text, stop, start)
    rows, origins = [], []
    line = text.line_number(begin.end())
    for row in re.finditer(_ROW, re.sub(_LAYOUT, b" ", data[begin.end() : end])):
        rows.append(b"&".join(b" ".join(cell.split()) for cell in row[1].split(b"&")) + b"\n")
        origins.append(line + row[1].rstrip().count(b"\n"))
        line += row[0].count(b"\n")
    cells = replace(text, data=b"".join(rows), separator=ord("&"), origins=origins)
    kind = (begin["array"] or b"").lower()
    if kind == b"tabular" or (kind and re.compile(_RULED_HEADER).match(data, begin.end())):
        return table.read(cells)
    return table.read_entries(cells)
