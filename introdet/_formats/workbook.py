"""Excel's .xlsx. Its one sheet is rewritten as tab-separated text, and read as any other is.

The XML is read here because openpyxl makes an object of every empty cell, and warns of what it
does not know. Nothing silences a warning on one thread alone.
"""

import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from introdet._formats.compression import check_unpacked_size
from introdet._formats.text import only_one
from introdet_engine.errors import MatrixError

Row = dict[int, str]  # the text of the cells that hold something, by column

_MOST_ROWS = 2**20  # that a sheet can have
_KEPT_DIGITS = 15  # of a number typed into Excel; it makes the rest zeros
_DAY_ZERO = datetime(1899, 12, 30)
_DATE_FORMATS = {*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)}  # built in
_DATE_CODE = r'(?i)(?:"[^"]*+"|\[(?![hms]+\])[^\]]*+\]|[\\_*].|[^dmyhs])*+[dmyhs]'


def as_table(files: dict[str, bytes]) -> bytes:
    """The text of the one sheet that holds something, given the files of the archive."""
    try:
        sheets = [(name, rows) for name, rows in _Workbook(files).sheets() if any(rows)]
    except MatrixError:
        raise
    except (ArithmeticError, LookupError, ValueError, ParseError) as error:
        raise MatrixError(f"the workbook is damaged ({error}); save the sheet as CSV") from None
    _, rows = only_one("sheets", sheets)
    # A run of empty columns says no more than one does.
    columns = sorted({near for row in rows for at in row for near in (at - 1, at) if near})
    check_unpacked_size(sum(len(columns) + sum(map(len, row.values())) for row in rows if row))
    lines = ("\t".join(row.get(column, "") for column in columns) if row else "" for row in rows)
    return "".join(f"{line}\t\n" for line in lines).encode()


class _Workbook:
    """The parts of a workbook to which its cells refer. `{*}` matches Strict Open XML too."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self._book = fromstring(files["xl/workbook.xml"])
        self._parts: dict[str, bytes] = {}  # by the id of their link, and by their kind
        for link in fromstring(files["xl/_rels/workbook.xml.rels"]):
            path = re.sub("^/?(?:xl/)?", "xl/", link.attrib["Target"])
            for key in link.attrib["Id"], link.attrib["Type"].rpartition("/")[2]:
                self._parts[key] = files.get(path, b"")
        self._strings = list(map(_string, fromstring(self._parts.get("sharedStrings") or "<a/>")))
        self._date_styles = _date_styles(fromstring(self._parts.get("styles") or "<a/>"))
        # A program that computes no formula stores 0 for each, and asks Excel to compute them.
        self._awaits_computing = any(
            asked.get("fullCalcOnLoad") in ("1", "true")
            or asked.get("calcOnSave") in ("0", "false")
            for asked in self._book.iterfind("{*}calcPr")
        )

    def sheets(self) -> Iterator[tuple[str, list[Row]]]:
        for sheet in self._book.iterfind("{*}sheets/{*}sheet"):
            [link] = (value for key, value in sheet.items() if key.endswith("}id"))
            yield sheet.attrib["name"], self._rows(self._parts[link])

    def _rows(self, xml: bytes) -> list[Row]:
        rows: list[Row] = []
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.endswith("/main}row"):
                if not len(rows) < (number := int(element.get("r", len(rows) + 1))) <= _MOST_ROWS:
                    raise ValueError("it has too many rows, or they are out of order")
                rows += [{}] * (number - len(rows) - 1) + [dict(self._filled_cells(element))]
                element.clear()
        return rows

    def _filled_cells(self, row: Element) -> Iterator[tuple[int, str]]:
        column = 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters) if letters else column + 1
            if len(cell) and (text := self._text(cell)):
                yield column, text

    def _text(self, cell: Element) -> str:
        parts = {part.tag.rpartition("}")[2]: part for part in cell}
        kind, stored = cell.get("t", "n"), parts["v"].text if "v" in parts else None
        if "f" in parts and (not stored or (self._awaits_computing and stored in ("0", "0.0"))):
            message = "the formula has no stored result; open the workbook, recalculate and save it"
            raise MatrixError(f"cell {cell.get('r')}: {message}")
        if "is" in parts:
            return _string(parts["is"])
        if not stored or kind not in ("n", "s", "b"):
            return _as_cell(stored or "")
        if kind != "n":
            return self._strings[int(stored)] if kind == "s" else str(bool(int(stored)))
        if int(cell.get("s", 0)) in self._date_styles:
            return str(_DAY_ZERO + timedelta(float(stored)))
        if exact := _exact(int(stored) if stored.lstrip("-").isdigit() else float(stored)):
            return exact
        message = f"{stored} looks rounded, as a spreadsheet keeps {_KEPT_DIGITS} digits"
        raise MatrixError(f"cell {cell.get('r')}: {message}; enter the exact number as text")


def _column_number(letters: str) -> int:
    """A is 1, Z is 26 and AA is 27."""
    return sum((int(letter, 36) - 9) * 26**place for place, letter in enumerate(letters[:-4:-1]))


def _date_styles(styles: Element) -> set[int]:
    """The numbers of the styles that show a number as a date or a time."""
    dates = _DATE_FORMATS | {
        int(custom.attrib["numFmtId"])
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.match(_DATE_CODE, custom.attrib["formatCode"])
    }
    listed = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {number for number, style in listed if int(style.get("numFmtId", 0)) in dates}


def _string(item: Element) -> str:
    """The text of a string, which may be in runs of different fonts."""
    runs = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return _as_cell("".join(run.text or "" for run in runs))


def _as_cell(text: str) -> str:
    """The text on one line, and within quotes if it holds one."""
    text = " ".join(text.split())
    return '"' + text.replace('"', "'") + '"' if '"' in text else text


def _exact(number: float) -> str | None:
    """The number as an integer or a fraction, unless it may have been rounded."""
    is_short = abs(number) < 10**_KEPT_DIGITS
    if number == int(number) and (is_short or (abs(number) < 2**53 and number % 10)):
        return str(int(number))
    decimal = Decimal(repr(number))
    if is_short and len(decimal.as_tuple().digits) < _KEPT_DIGITS:
        return "{}/{}".format(*decimal.as_integer_ratio())
    return None
