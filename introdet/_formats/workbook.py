"""Excel's .xlsx, through openpyxl. Its one sheet is rewritten as a table, a row a line."""

import io
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from typing import Any

from introdet._formats.compression import check_unpacked_size
from introdet._formats.text import TAB, Text, refuse_several
from introdet_engine.errors import MatrixError

_MOST_ROWS = 2**20  # that a sheet can have
_KEPT_DIGITS = 15  # of a number typed into Excel; it makes the rest zeros


def as_table(data: bytes) -> Text:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise MatrixError(
            'reading a workbook needs openpyxl: run pip install ".[excel]" in a checkout of '
            "introdet, or save the sheet as CSV"
        ) from None
    try:
        with closing(load_workbook(io.BytesIO(data), read_only=True, keep_links=False)) as book:
            filled = [sheet for sheet in book.worksheets if any(map(_is_filled, _rows(sheet)))]
            refuse_several("sheets", [sheet.title for sheet in filled])
            if not filled:
                raise MatrixError("the workbook is empty")
            table = b"".join(_lines(_with_results(filled[0], data)))
    except (MatrixError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on the errors of zipfile and of its XML parser
        raise MatrixError(f"the workbook is damaged ({error}); save the sheet as CSV") from None
    return Text.decode(table, separator=TAB)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the rows short
    size = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        check_unpacked_size(size := size + 8 * len(row))
        if number > _MOST_ROWS:
            raise ValueError("it has too many rows")
        yield row


def _is_filled(row: tuple[Any, ...]) -> bool:
    return row.count(None) < len(row)


def _with_results(sheet: Any, data: bytes) -> Iterator[tuple[Any, ...]]:
    """The rows, with each formula's stored result. Those take a second reading of the file."""
    from openpyxl import load_workbook

    rows = list(_rows(sheet))
    if not any(_is_formula(cell) for row in rows for cell in row):
        yield from rows
        return
    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        for number, (row, results) in enumerate(zip(rows, _rows(book[sheet.title]), strict=True)):
            for column, (cell, result) in enumerate(zip(row, results, strict=True)):
                if result is None and _is_formula(cell):
                    message = "the formula has no stored result; open the workbook and save it"
                    raise _error(number, column, message)
            yield results


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _lines(rows: Iterator[tuple[Any, ...]]) -> Iterator[bytes]:
    size = 0
    for number, row in enumerate(rows):
        line = "\t".join(_text(cell, number, column) for column, cell in enumerate(row)).encode()
        check_unpacked_size(size := size + len(line))
        yield line + b"\n"


def _text(cell: object, row: int, column: int) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return '"' + " ".join(str(cell).replace('"', "'").split()) + '"'
    if abs(cell) < 10**_KEPT_DIGITS and cell == int(cell):
        return str(int(cell))
    if abs(cell) < 2**53 and cell % 10 and cell == int(cell):
        return str(int(cell))
    decimal = Decimal(repr(cell))
    if abs(cell) < 10**_KEPT_DIGITS and len(decimal.as_tuple().digits) < _KEPT_DIGITS:
        return "{}/{}".format(*decimal.as_integer_ratio())
    message = f"{cell} looks rounded, as a spreadsheet keeps {_KEPT_DIGITS} digits"
    raise _error(row, column, f"{message}; enter the exact number as text")


def _error(row: int, column: int, message: str) -> MatrixError:
    from openpyxl.utils import get_column_letter

    return MatrixError(f"cell {get_column_letter(column + 1)}{row + 1}: {message}")
