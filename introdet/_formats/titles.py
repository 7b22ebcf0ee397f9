"""The text above a matrix, which is set aside only if it changes nothing.

A title may not hold a factor or a modulus, nor say that a part is missing. Nor may it be the
heading of another format. A shape that it states, even in a comment, must be the matrix's.
"""

import re
from collections.abc import Container, Iterator

from introdet._formats.text import Shape, Text, quoted

_LONGEST_READ = 400  # bytes of a line; only a header is longer
_TIMES = "*×·⋅"
_FACTOR = rf"""(?x)
      ^(?![-+*/=]\D|[A-Z][a-z]+\ [A-Z]?\d+\ ?\*$) .*  # 1.0e+03 *, but not the dual lattice A2*
      (?: (?:(?<![\w.{{])[\d.]+(?:[eE]\d+)?[)}}]?|\^\{{\d+\}}|(?:^|=\ ?)[a-z]\w*) [{_TIMES}]
        | \s[-+/@{_TIMES}] ) $
    | ^-$ | =-$
    | ^(?!\(?\d+\ ?\*\ ?\d+\)?$) (?:(?:[A-Z]\w*|ans)\ ?=\ *+)?               # A = 1/6, 10^3
      (?!\(?\d+\ ?×\ ?\d+\)?$ | \d+/\d+/\d+ | .*\d\ +-?\d)                # no shape, date or row
      (?=.*[\d¼-¾⅐-⅞]) (?=.*(?:[/^√×*¼-¾⅐-⅞]|sqrt|frac))
      x?(?:[-+\d\ .()/^√{{}}\\{_TIMES}¼-¾⅐-⅞]|(?<=[\d.])[eE]|sqrt|frac|pi)+$
    | (?<![\d)])(?<!\d\ ) (?:×\ ?|\bx\ |\(x|^x(?=\S+$)|\ x(?=1000+$)|\btimes\ )  # (×1000)
      (?:10+\b|1[eE])
    | (?i: \b(?:scal(?:ed?|ing)(?:\ factor)?|multipli(?:er|ed)|divided|denominator
              |factor(?=\ ?[:=]))
           (?:\ by|\ is|\ of)?[\ :=,;\t]+[-(]?\d
         | \b(?:thousands?|[mb]illions?|per\ ?(?:cent(?:age)?s?|mille))\b
         | (?:\bin\ |\bunits?:\ ?|\()
           (?:hundreds|tenths|hundredths|thousandths|ppm|pct|bn|1?'?000'?s)\b
         | \b(?:per|units\ of)\ 10+\b | \([$€£]?'?000\) )
    | (?:[(\[:]|\b[Ii][Nn]|,\ )\ ?[%‰](?!\w) | [^\W\d][\ ,;\t]?[%‰](?:$|[,;\t])    # Shares (%)
"""
_MODULUS = r"""(?ix)
    \bp?mod(?:ulo|ulus)?[\ :=({]+(?:\d|[pq]\b) | \b(?:GF|Zmod|Integers)\ ?\(\w | \bZZ?/\(?\d
    | \b(?:finite|galois)\ ?field | \b(?:over|in)\ G?[F𝔽]_?\{?[\dp₀-₉] | \bGF_?\d
    | (?:^|\b(?:over|in)\ )[Zℤ](?:_\{?[\dp]|[₀-₉]) | ℤ/\d | \bchar(?:acteristic)?[\ :=]+[1-9]\d*$
"""
_BLOCK = r"(?i)^columns? \d+(?: (?:through|and|to) \d+:?|:)$"
_GRAPH = r"""(?ix)
      ^\*(?:arcs|edges)(?:list)?\b                         # Pajek
    | ^p\s+[a-z]+\s+\d+\s+\d+$                             # DIMACS
    | \bformat[\ :=]+(?:edge|node)list | ^edgedef>         # UCINET, GUESS
    | ^(?:node_coord|edge_data)_section                    # TSPLIB
"""
_REFUSALS = {
    _GRAPH: "heads a graph's list of edges or nodes; save its matrix, as CSV or Matrix Market",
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
    | (?:^|[(,;]\ ?)
      n?(?:rows\ ?[:=]\ ?(?P<height>\d{1,18}) | col(?:umn)?s\ ?[:=]\ ?(?P<width>\d{1,18}))
      (?=[,;)]|$)
    | ^(?P<length>\d{1,18})-element\b
"""
_GAP = rb'\n(?:[ \t,;"]*+(?:[#%].*+)?\n)++'


def set_aside(
    text: Text, stop: int, shape: Shape, header: int = -1, sizes: Container[int] = ()
) -> None:
    """Check and record the lines before the offset `stop`, above a matrix of this shape.

    Those that are no titles are given by their offsets.
    """
    refuse_qualifiers(text, stop, header=header)
    for offset, line, stated in stated_shapes(text, stop):
        if not agrees(stated, shape):
            message = f"states another shape than that of the {shape[0]}×{shape[1]} matrix"
            raise text.error(offset, f"{quoted(line.encode())} {message}")
    numbers = [
        text.line_number(offset)
        for offset, _, is_comment in lines_of(text, 0, stop)
        if not is_comment and offset != header and offset not in sizes
    ]
    if len(numbers) == 1:
        text.set_aside.append(f"a title (line {numbers[0]})")
    elif numbers:
        text.set_aside.append(f"titles (lines {numbers[0]} to {numbers[-1]})")
    if header >= 0:
        text.set_aside.append(f"a header (line {text.line_number(header)})")


def stated_shapes(text: Text, stop: int) -> Iterator[tuple[int, str, Shape]]:
    """Each shape stated before `stop` or in a footer, after its line. -1 is a side left open."""
    end = text.data.rfind(b"\n", 0, -1) + 1
    footer = lines_of(text, end, len(text.data)) if text.data.startswith(b"# [", end) else ()
    for offset, line, _ in (*lines_of(text, 0, stop), *footer):
        for match in re.finditer(_SHAPE, line):
            rows = match["rows"] or match["first"] or match["height"] or match["length"]
            columns = match["columns"] or match["second"] or match["width"]
            yield offset, line, (int(rows or -1), int(columns or (1 if match["length"] else -1)))


def agrees(stated: Shape, shape: Shape) -> bool:
    return stated[0] in (-1, shape[0]) and stated[1] in (-1, shape[1])


def is_settled(text: Text, stop: int) -> bool:
    """Whether something other than the rows themselves tells how many there are."""
    return text.square or any(rows >= 0 for _, _, (rows, _) in stated_shapes(text, stop))


def refuse_gaps(text: Text, first: int, last: int, shape: Shape) -> None:
    """Refuse empty cells, or uneven gaps, between the rows that begin at these offsets."""
    if is_settled(text, first):
        return
    gaps = list(re.compile(_GAP).finditer(text.data, first, last))
    for gap in gaps:
        if len(gaps) < shape[0] - 1 or re.search(rb'\n *+[\t,;"]', gap[0]):
            raise text.error(
                gap.start() + 1,
                "the gap may be a row of missing entries, or lie between two matrices; remove it, "
                f"or put the line `# {shape[0]}x{shape[1]}` first",
            )


def refuse_qualifiers(text: Text, stop: int, start: int = 0, header: int = -1) -> None:
    """Refuse a line between these offsets that changes what the entries mean."""
    for offset, line, is_comment in lines_of(text, start, stop):
        for pattern, message in () if is_comment else _REFUSALS.items():
            found = len(re.findall(pattern, line))
            if found == 1 or (found and offset != header):  # in a header, several are names
                raise text.error(offset, f"{quoted(line.encode())} {message}")


def lines_of(text: Text, start: int, stop: int) -> Iterator[tuple[int, str, bool]]:
    """The offset and the bare text of each line with any, and whether it is a comment."""
    for line in text.data[start:stop].split(b"\n"):
        if bare := line.strip(b' \t,;"'):
            is_comment = bare.startswith((b"#", b"%", b"//", b"(*", b"\\\\"))
            bare = bare.lstrip(b"#% ")[:_LONGEST_READ]
            yield start, bare.decode(errors="replace"), is_comment
        start += len(line) + 1
