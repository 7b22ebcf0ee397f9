"""Values and reports as text."""

import json
from dataclasses import asdict
from fractions import Fraction

from flint import fmpz

from introdet import Report


def decimal(value: int | Fraction) -> str:
    """By FLINT, since Python's `str` is quadratic and refuses more than 4,300 digits."""
    numerator = str(fmpz(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{fmpz(value.denominator)}"


def as_json(report: Report) -> str:
    """The big numbers are strings, which no JSON reader rounds."""
    return json.dumps(
        vars(report)
        | {
            "value": decimal(report.value),
            "divisor": decimal(report.divisor),
            "timeline": [asdict(entry) for entry in report.timeline],
        }
    )
