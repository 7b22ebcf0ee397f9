"""The text above a matrix, which is set aside only if it changes nothing.

A title may not hold a factor or a modulus, nor say that a part is missing. A shape that it states,
even in a comment, must be the matrix's.
"""

import re
from collections.abc import Container, Iterator

from introdet._formats.text import Text, quoted

_LONGEST_READ = 400  # bytes of a line; only a header is longer
_TIMES = "*×·⋅"
_FACTOR = rf"""(?x)
      ^(?![-+*/=]\D) .* (?: (?:[\d)]|\b[A-Za-z]) [{_TIMES}] | \s[-+/@{_TIMES}] ) $  # 1.0e+03 *
    | ^-$ | =-$
    | ^(?:(?:[A-Z]\w*|ans)\ ?=\ ?)?                                         # A = 1/6, 10^3
      (?!\(?\d+\ ?[×*]\ ?\d+\)?$ | \d+/\d+/\d+ | .*\d\ +-?\d)            # no shape, date or row
      (?=.*[\d¼-¾⅐-⅞]) (?=.*(?:[/^√×*¼-¾⅐-⅞]|sqrt|frac))
      x?(?:[-+\d\ .()eE/^√{{}}\\{_TIMES}¼-¾⅐-⅞]|sqrt|frac|pi)+$
    | (?<![\d)])(?<!\d\ ) (?:×\ ?|\bx\ |\(x|^x(?=\S+$)|\ x(?=1000+$)|\btimes\ )  # (×1000)
      (?:10+\b|1[eE])
    | (?i: \b(?:scal(?:ed?|ing)(?:\ factor)?|multipli(?:er|ed)|divided|denominator
              |factor(?=\ ?[:=]))
           (?:\ by|\ is|\ of)?[\ :=,;\t]+[-(]?\d
         | (?:\bin\ |\bunits?:\ ?|\() (?:thousands|millions|billions|per\ ?cent|1?'?000'?s)\b
         | \([$€£]?'?000\) )
"""
_MODULUS = r"""(?ix)
    \bp?mod(?:ulo|ulus)?[\ :=({]+(?:\d|[pq]\b) | \b(?:GF|Zmod|Integers)\ ?\(\w | \bZZ?/\(?\d
    | \b(?:finite|galois)\ ?field | \bover\ G?F_?\d | \{GF\d
"""
_BLOCK = r"(?i)^columns? \d+(?: (?:through|and|to) \d+:?|:)$"
_REFUSALS = {
    _FACTOR: "may be a factor of the matrix, and none is applied; write the entries in full",
    _MODULUS: "may put the entries in a finite ring; if they are plain integers, remove the line",
    _BLOCK: "heads a part of a wide print; save the matrix to a file instead of printing it",
    r"^(?:\.{2,3}|[…⋮⋯⋱]|[ \t,;])+$": "stands for rows that were left out; save the whole matrix",
}

_SHAPE = r"""(?ix)
      (?:^(?:an?\ )?|=|\b(?:size|shape|dimensions?|order|matrix|tibble)\b) [\ :=(\[]*
      (?P<rows>\d{1,18}) (?:\ rows)? \ ?(?:[x×]|by)\ ? (?P<columns>\d{1,18})
      (?=\W*$ | [x×]\d | \ \S*\w[{(]
        | \ (?:(?:sparse|dense|diagonal|integer|logical|u?int\d+|double|single)\ )?
            (?:matrix|array|table|dataframe|columns|double|single)\b)
    | \b(?:shape|size)\b [\ :=]* [(\[] (?P<first>\d{1,18}),\ ?(?P<second>\d{1,18})[)\]]
    | (?:^|[(,;]\ ?) n?(?:rows|columns|cols) \ ?[:=]\ ? (?P<side>\d{1,18}) (?=[,;)]|$)
    | ^(?P<length>\d{1,18})-element\b
"""


def set_aside(text: Text, stop: int, n: int, header: int = -1, sizes: Container[int] = ()) -> None:
    """Check and record the lines before the offset `stop`, above a matrix of order n.

    Those that are no titles are given by their offsets.
    """
    refuse_qualifiers(text, stop)
    numbers = []
    for offset, line, is_comment in lines_of(text, 0, stop):
        if not is_comment and offset != header and offset not in sizes:
            numbers.append(text.line_number(offset))
        for match in re.finditer(_SHAPE, line):
            stated = [int(size) for size in match.groups() if size] + [1] * bool(match["length"])
            if set(stated) != {n}:
                message = f"states another shape than that of the {n}×{n} matrix below it"
                raise text.error(offset, f"{quoted(line.encode())} {message}")
    if len(numbers) == 1:
        text.set_aside.append(f"a title (line {numbers[0]})")
    elif numbers:
        text.set_aside.append(f"titles (lines {numbers[0]} to {numbers[-1]})")
    if header >= 0:
        text.set_aside.append(f"a header (line {text.line_number(header)})")


def refuse_qualifiers(text: Text, stop: int, start: int = 0) -> None:
    """Refuse a line between these offsets that changes what the entries mean."""
    for offset, line, is_comment in lines_of(text, start, stop):
        for pattern, message in () if is_comment else _REFUSALS.items():
            if len(re.findall(pattern, line)) == 1:  # more are the names in a header
                raise text.error(offset, f"{quoted(line.encode())} {message}")


def lines_of(text: Text, start: int, stop: int) -> Iterator[tuple[int, str, bool]]:
    """The offset and the bare text of each line with any, and whether it is a comment."""
    for line in text.data[start:stop].split(b"\n"):
        if bare := line.strip(b' \t,;"'):
            is_comment = bare.startswith((b"#", b"%", b"//", b"(*", b"\\\\"))
            bare = bare.lstrip(b"#% ")[:_LONGEST_READ]
            yield start, bare.decode(errors="replace"), is_comment
        start += len(line) + 1
