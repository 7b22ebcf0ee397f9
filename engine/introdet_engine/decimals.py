"""Numbers as decimal text, at any length. Python's own `str` refuses more than 4,300 digits."""

from decimal import Decimal
from fractions import Fraction

_DECIMAL_BITS = 2**16  # up to here, a quadratic conversion takes less time than importing FLINT


def decimal(value: int | Fraction) -> str:
    """An integer's digits, or `p/q`."""
    numerator = "-" * (value < 0) + _digits(abs(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{_digits(value.denominator)}"


def _digits(value: int) -> str:
    if value.bit_length() < _DECIMAL_BITS:
        return str(Decimal(value))
    from flint import fmpz

    return str(fmpz(value))
