"""The numbers that the compiled scanner leaves: wide ones, fractions, and doubtful ones."""

import re

from flint import fmpq, fmpz

from introdet._formats.text import quoted
from introdet._inputs.limits import MAX_EXPONENT, MAX_EXPONENT_SUM
from introdet._inputs.scalars import BadEntry

_DECIMAL = re.compile(
    rb"(?P<sign>[+-]?)(?=[.,]?\d)(?P<whole>\d*+)(?:(?P<point>[.,])(?P<decimals>\d*+))?"
    rb"(?:(?P<mark>[ed]|\*\^)(?P<exponent>[+-]?\d++))?",
    re.IGNORECASE,
)
_FRACTION = re.compile(rb"([+-]?\d++) ?/ ?(\d++)")
_GROUPED = re.compile(rb"[+-]?[1-9]\d{0,2}(?:[,.' _]\d{3})++(?:[.,]\d*+)?")
_NOT_FINITE = re.compile(rb"[+-]?(?:nan|inf|infinity|na|n/a|null|none)|#.*", re.IGNORECASE)

# No setting of Python's limit on digits can be lower, and below it `int` beats FLINT.
_SHORT = 640
# The sizes from which printf's %g and a spreadsheet's general format drop digits.
_PRINTF_ROUNDS = 10**6
_SPREADSHEET_ROUNDS = 10**11


def is_numeral(cell: bytes) -> bool:
    """Whether the cell is meant as a number, valid or not, rather than as a word."""
    return any(form.fullmatch(cell) for form in (_DECIMAL, _FRACTION, _GROUPED, _NOT_FINITE))


class NumeralReader:
    """Reads the cells of one file, and keeps count of what their exponents cost.

    If the file declares its entries real, they mean what they say however few digits they have.
    """

    def __init__(self, declared_real: bool) -> None:
        self._declared_real = declared_real
        self._exponent_sum = 0

    def ratio(self, cell: bytes) -> tuple[int, int]:
        """The numerator and the denominator, which is 1 for an integer."""
        if cell.removeprefix(b"-").isdigit():
            return _integer(cell), 1
        if (match := _DECIMAL.fullmatch(cell)) and not _has_thousands_comma(match):
            return self._decimal(match)
        if match := _FRACTION.fullmatch(cell):
            numerator, denominator = map(_integer, match.groups())
            if not denominator:
                raise BadEntry(f"{quoted(cell)} divides by zero")
            reduced = fmpq(numerator, denominator)
            return int(reduced.p), int(reduced.q)
        raise BadEntry(_refusal(cell))

    def _decimal(self, match: re.Match[bytes]) -> tuple[int, int]:
        decimals = match["decimals"] or b""
        exponent = _integer(match["exponent"] or b"0")
        self._exponent_sum += abs(exponent)
        if abs(exponent) > MAX_EXPONENT:
            raise BadEntry(
                f"the exponent of {quoted(match[0])} is beyond the limit of {MAX_EXPONENT:,}"
            )
        if self._exponent_sum > MAX_EXPONENT_SUM:
            raise BadEntry(f"the exponents add up to more than the limit of {MAX_EXPONENT_SUM:,}")
        digits = _integer(match["sign"] + match["whole"] + decimals)
        power = exponent - len(decimals)
        scale = fmpz(10) ** abs(power)
        if power < 0 and digits % scale:
            return digits, int(scale)
        value = int(digits // scale if power < 0 else digits * scale)
        if match["mark"] and self._looks_rounded(match, abs(value), power > 0):
            raise BadEntry(
                f"{quoted(match[0])} looks rounded, as by a spreadsheet or a float format; "
                "write the number with all its digits and no exponent"
            )
        return value, 1

    def _looks_rounded(self, match: re.Match[bytes], size: int, lacks_digits: bool) -> bool:
        written = len(match["whole"]) + len(match["decimals"] or b"")
        from_spreadsheet = b"E+" in match[0] and written <= 6 and size >= _SPREADSHEET_ROUNDS
        if from_spreadsheet or self._declared_real or not match["point"]:
            return from_spreadsheet
        if lacks_digits:
            return written >= 3 and size >= _PRINTF_ROUNDS
        return size >= 2**53


def _integer(digits: bytes) -> int:
    if len(digits) < _SHORT:
        return int(digits)
    return int(fmpz(digits.removeprefix(b"+").decode()))


def _has_thousands_comma(match: re.Match[bytes]) -> bool:
    return match["point"] == b"," and bool(_GROUPED.fullmatch(match[0]))


def _refusal(cell: bytes) -> str:
    if not cell:
        return "a cell is empty; write 0 if that is what it means"
    if _GROUPED.fullmatch(cell):
        return (
            f"{quoted(cell)} may hold a thousands separator; write numbers without one, "
            "and with a point before any decimals"
        )
    if _NOT_FINITE.fullmatch(cell):
        return f"{quoted(cell)} is not a finite number; fill in the entry"
    return f"{quoted(cell)} is not a number"
