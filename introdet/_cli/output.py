"""Values and reports as text."""

from dataclasses import asdict
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from introdet import Report

_DECIMAL_BITS = 2**16  # up to here, a quadratic conversion takes less time than importing FLINT


def decimal(value: int | Fraction) -> str:
    numerator = "-" * (value < 0) + _digits(abs(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{_digits(value.denominator)}"


def as_json(report: "Report") -> str:
    """The big numbers are strings, which no JSON reader rounds."""
    import json

    return json.dumps(
        vars(report)
        | {
            "value": decimal(report.value),
            "divisor": decimal(report.divisor),
            "timeline": [asdict(entry) for entry in report.timeline],
        }
    )


def _digits(value: int) -> str:
    if value.bit_length() < _DECIMAL_BITS:
        return str(Decimal(value))  # `str` itself refuses more than 4,300 digits
    from flint import fmpz

    return str(fmpz(value))
