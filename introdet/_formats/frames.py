"""What prints put around a matrix: prompts, footers, and the bars and rules of a table."""

import re
from dataclasses import replace
from itertools import islice, pairwise

from introdet._formats.text import HEAD_BYTES, Text

_BAR = rb"(?:^|[ \d])\|(?:$|[ \d-])|\|$"
# A rule with no bar or junction could be a row of missing entries, or the stroke of a fraction.
_RULE = rb"(?m)^(?=.*[|+])(?=.*[-=])(?!.*\| +-{1,2} +\|)[-=+|: ]++$"
_MARKDOWN_TOP = rb"(?m)(?P<header>[^\n|]*+\|.*+\n) *\|? *:?-+:? *\|[-|: ]*+$"
_R_SPARSE_TITLE = rb'(?m)^\d+ x \d+ \w+ Matrix of class "'
_PROMPT = rb"(?:K?>{1,3}|\?|-->|\w++(?::\d++)?>|sage:|In ?\[\d*+\]:=?|\(%i\d++\)|i\d++ :)"
_ENDING = rb"(?m)^ *+(?=\S)(?P<footer>\[\d++ rows x \d++ columns\])?\s*+%s?\s*+\Z" % _PROMPT
_LONGEST_ENDING = 200


def without_session(text: Text) -> Text:
    """Remove knitr's marks and a last prompt, and make a comment of the footer of pandas."""
    data = text.data
    if next(text.last_lines(), None) is None:
        data = re.sub(rb"(?m)^#[#>]", b"  ", data)
    if ending := re.compile(_ENDING).search(data, max(0, len(data) - _LONGEST_ENDING)):
        data = data[: ending.start()] + b"# %s\n" % (ending["footer"] or b"")
    return replace(text, data=data)


def unframed(text: Text) -> Text:
    """The same lines, with tabs between the cells."""
    data = text.data
    if data.find(b" Matrix of class", 0, HEAD_BYTES) >= 0 and re.search(_R_SPARSE_TITLE, data):
        data = re.sub(rb"(?<= )[.|](?=\s)", lambda mark: b"0" if mark[0] == b"." else b"1", data)
        return replace(text, data=data)
    last = list(islice(text.last_lines(), 2))
    if len(last) > 1 and not last[0].strip(b"-= ") and data.lstrip().startswith(last[0].strip()):
        data = re.sub(rb"(?m)^ *%s *$" % last[0].strip(), b"", data)  # as reStructuredText has
    if any(b"|" in line and re.search(_BAR, line) for line in last):
        lines = re.sub(_RULE, b"", _with_named_header(data)).split(b"\n")
        data = b"\n".join(
            line.strip(b" ").removeprefix(b"|").replace(b"|", b"\t") for line in lines
        )
    return text if data is text.data else replace(text, data=data)


def _with_named_header(data: bytes) -> bytes:
    """Without the rule below Markdown's header, in which ascending numbers are names."""
    top = re.compile(_MARKDOWN_TOP).match(data, data.rfind(b"\n", 0, data.index(b"|")) + 1)
    if not top:
        return data
    header = top["header"]
    numbers = [int(number) for number in re.findall(rb"-?\d{1,18}", header)]
    if all(a < b for a, b in pairwise([-1, *numbers])):
        header = re.sub(rb"(?<![^ |])\d", rb"column\g<0>", header)
    return data[: top.start()] + header + data[top.end() :]
