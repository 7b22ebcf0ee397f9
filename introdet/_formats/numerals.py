"""The numbers that the compiled scanner leaves: wide ones, fractions, and doubtful ones."""

import math
import re
from typing import Any, Literal, TypeAlias

from introdet._formats.text import quoted
from introdet._inputs.limits import MAX_EXPONENT, MAX_EXPONENT_SUM
from introdet._inputs.scalars import BadEntry

Declared: TypeAlias = Literal["real", "integer"] | None  # what a file says that its entries are

_DECIMAL = (
    rb"(?i)(?P<sign>[+-]?)(?=[.,]?\d)(?P<whole>\d*+)(?:(?P<point>[.,])(?P<decimals>\d*+))?"
    rb"(?:(?P<mark>[ed]|\*\^)(?P<exponent>[+-]?\d++))?"
)
_FRACTION = rb"([+-]?\d++) ?//? ?(\d++)"
_LATEX_FRACTION = rb"(-?) ?\\[dt]?frac ?(?:\{ ?(-?) ?(\d++) ?\}|(\d)) ?(?:\{ ?(\d++) ?\}|(\d))"
_GROUPED = rb"[+-]?[1-9]\d{0,2}(?:(?:[,.' _]|\\,|\{,\})\d{3})++(?:[.,]\d*+)?"
_SPREADSHEET = rb"-?\d[.,]\d{4}[1-9]E\+\d\d"  # all the digits that its general format shows
_MISSING = (
    rb"(?i)[+-]?(?:nan|inf|infinity|\xe2\x88\x9e|na|n/a|<na>|null|none|missing|nothing|\.)"
    rb"|#(?:n/?[adv]|.*[!?]|#+)"
)
_COMPLEX = rb"(?:[-+]?[.\d]++[-+])?[-+]?[.\d]++\*?(?:[ijI]|im)"
_POWER = rb"[-+]?[.\d]++(?:\*10)?(?:\^|\*\*)-?\d++"
_HINTS = {
    rb"\([.\d]++\)|[.\d]++-": "write a negative one with a minus in front",
    rb"[-+]?[.\d]++(?:\s++[-+]?[.\d]++)++": (
        "separate all cells alike, by semicolons if the commas mark decimals"
    ),
    _COMPLEX: "complex entries are not read",
    rb"[-+.\d ()]++(?:[*^!/+-]++[-+.\d ()]*+)++": "nothing is evaluated, so write out its digits",
}
_BOOLEANS = {b"true": 1, b"false": 0}
_ZERO_DOTS = {"⋅".encode(): 0, "·".encode(): 0}  # as Julia prints what is not stored
_WORDS = _BOOLEANS | _ZERO_DOTS

# No setting of Python's limit on digits can be lower, and below it `int` beats FLINT.
_SHORT = 640
# The sizes from which printf's %g, a spreadsheet's general format and a double drop digits.
_PRINTF_ROUNDS = 10**6
_SPREADSHEET_ROUNDS = 10**11
_DOUBLE_ROUNDS = 2**53


def is_numeral(cell: bytes) -> bool:
    """Whether the cell is meant as a number, valid or not, rather than as a word."""
    if cell[:1].isalpha():
        return bool(re.fullmatch(_MISSING, cell))
    forms = _DECIMAL, _FRACTION, _LATEX_FRACTION, _GROUPED, _MISSING, _COMPLEX, _POWER
    return cell in _ZERO_DOTS or any(re.fullmatch(form, cell) for form in forms)


def is_boolean(cell: bytes) -> bool:
    return cell.lower() in _BOOLEANS


class NumeralReader:
    """Reads the cells of one file, and keeps count of what their exponents cost.

    If the file declares its entries real, few digits are no sign of rounding.
    """

    def __init__(self, declared: Declared) -> None:
        self._declared = declared
        self._exponent_sum = 0
        self._as_decimal = re.compile(_DECIMAL).fullmatch
        self._as_fraction = re.compile(_FRACTION).fullmatch

    def ratio(self, cell: bytes) -> tuple[int, int]:
        """The numerator and the denominator, which is 1 for an integer."""
        if cell.removeprefix(b"-").isdigit():
            return _integer(cell), 1
        if (match := self._as_decimal(cell)) and not _has_thousands_comma(match):
            return self._decimal(match)
        if match := self._as_fraction(cell):
            return _reduced(cell, _integer(match[1]), _integer(match[2]))
        if (value := _WORDS.get(cell.lower())) is not None:
            return value, 1
        if match := re.fullmatch(_LATEX_FRACTION, cell):
            top, bottom = _integer(match[3] or match[4]), _integer(match[5] or match[6])
            return _reduced(cell, top if match[1] == (match[2] or b"") else -top, bottom)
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
        scale = _power_of_ten(abs(power))
        if power < 0 and digits % scale:
            return digits, int(scale)
        value = int(digits // scale if power < 0 else digits * scale)
        if self._looks_rounded(match, abs(value), power > 0):
            raise BadEntry(
                f"{quoted(match[0])} looks rounded, as by a spreadsheet or a float format; "
                "write the exact integer with all its digits, and no point or exponent"
            )
        return value, 1

    def _looks_rounded(self, match: re.Match[bytes], size: int, lacks_digits: bool) -> bool:
        written = len(match["whole"]) + len(match["decimals"] or b"")
        if self._declared == "real":
            return size >= _SPREADSHEET_ROUNDS and bool(re.fullmatch(_SPREADSHEET, match[0]))
        if not match["mark"]:
            # Some programs print a double's own digits, and some pad the first 17 with zeros.
            odd_part = size // (size & -size or 1)
            is_double = odd_part < _DOUBLE_ROUNDS or size % 10 == 0
            return bool(match["point"]) and size >= _DOUBLE_ROUNDS and is_double
        as_printf = match["exponent"].startswith(b"+")
        if match["point"] and size >= _DOUBLE_ROUNDS:
            return True
        if not lacks_digits:
            return False
        if written >= 3 and match["point"]:
            return size >= _PRINTF_ROUNDS or (as_printf and size > 0)
        if self._declared == "integer":
            return size >= _PRINTF_ROUNDS
        return as_printf and size >= (_SPREADSHEET_ROUNDS if b"E" in match[0] else _DOUBLE_ROUNDS)


def _power_of_ten(exponent: int) -> Any:
    if exponent < _SHORT:
        return 10**exponent
    from flint import fmpz

    return fmpz(10) ** exponent


def _integer(digits: bytes) -> int:
    if len(digits) < _SHORT:
        return int(digits)
    from flint import fmpz

    return int(fmpz(digits.removeprefix(b"+").decode()))


def _reduced(cell: bytes, numerator: int, denominator: int) -> tuple[int, int]:
    if not denominator:
        raise BadEntry(f"{quoted(cell)} divides by zero")
    if len(cell) < _SHORT:
        common = math.gcd(numerator, denominator)
        return numerator // common, denominator // common
    from flint import fmpq

    reduced = fmpq(numerator, denominator)
    return int(reduced.p), int(reduced.q)


def _has_thousands_comma(match: re.Match[bytes]) -> bool:
    return match["point"] == b"," and bool(re.fullmatch(_GROUPED, match[0]))


def _refusal(cell: bytes) -> str:
    if not cell:
        return "a cell is empty; write 0 if that is what it means"
    if re.fullmatch(_GROUPED, cell):
        return (
            f"{quoted(cell)} may hold a thousands separator; write numbers without one, "
            "and with a point before any decimals"
        )
    if re.fullmatch(_MISSING, cell):
        return f"{quoted(cell)} is not a finite number; fill in the entry"
    for form, hint in _HINTS.items():
        if re.fullmatch(form, cell):
            return f"{quoted(cell)} is not a number; {hint}"
    return f"{quoted(cell)} is not a number"
