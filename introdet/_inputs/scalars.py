"""One entry, of whatever type, as an exact ratio of integers."""

import math
import numbers
import sys
from decimal import Decimal
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from introdet._inputs.limits import MAX_EXPONENT
from introdet_engine.errors import MatrixError

_LONGEST_SHOWN = 40


class BadEntry(Exception):
    """Why a value is no entry. Whoever knows its position turns this into a MatrixError."""

    def at(self, row: int, column: int) -> MatrixError:
        return MatrixError(f"row {row}, column {column} (counting from 0): {self}")


def ratio(value: Any) -> tuple[int, int]:
    """The numerator and the positive denominator of `value`."""
    if isinstance(value, np.timedelta64):  # NumPy counts it among the integers
        raise BadEntry(_refusal(value))
    if isinstance(value, int | fmpz | np.integer | np.bool_):
        return int(value), 1
    if isinstance(value, float | np.floating):
        return _whole_float(value, np.finfo(type(value)).nmant + 1), 1
    if isinstance(value, numbers.Integral):
        return int(value), 1
    if isinstance(value, fmpq | numbers.Rational):
        return int(value.numerator), int(value.denominator)
    if isinstance(value, Decimal):
        return _decimal_ratio(value)
    if is_instance(value, "sympy", "Float"):
        return _whole_float(value, value._prec), 1
    if is_instance(value, "gmpy2", "mpfr"):
        return _whole_float(value, value.precision), 1
    if is_instance(value, "sympy.external.pythonmpq", "PythonMPQ"):
        return value.numerator, value.denominator
    raise BadEntry(_refusal(value))


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` with no import: a module that is not loaded has no instances."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def abridged(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:20]}…{text[-12:]}"


def _whole_float(value: Any, precision: int) -> int:
    if value != value or value in (math.inf, -math.inf):
        raise BadEntry(f"{value} is not a finite number; fill in the entry")
    # 2^precision itself is what 2^precision + 1 rounds to.
    if abs(value) >= 2**precision:
        raise BadEntry(
            f"the float {abridged(str(value))} may have been rounded, as its type holds integers "
            f"exactly only below 2**{precision}; build the matrix from Python integers "
            "(dtype=object in NumPy)"
        )
    if value - int(value):
        raise BadEntry(
            f"the float {abridged(str(value))} is not a whole number; give it exactly, as a "
            "Fraction or a Decimal, or round it"
        )
    return int(value)


def _decimal_ratio(value: Decimal) -> tuple[int, int]:
    exponent = value.as_tuple().exponent
    if not isinstance(exponent, int):
        raise BadEntry(f"{abridged(str(value))} is not a finite number; fill in the entry")
    if abs(exponent) > MAX_EXPONENT:
        raise BadEntry(
            f"the exponent of {abridged(str(value))} is beyond the limit of {MAX_EXPONENT:,}"
        )
    # Decimal's own conversion to binary takes quadratic time.
    whole, _, decimals = f"{value:f}".partition(".")
    return int(fmpz(whole + decimals)), int(fmpz(10) ** len(decimals))


def _refusal(value: object) -> str:
    if value is None or is_instance(value, "pandas.api.typing", "NAType"):
        return "the entry is missing; fill it in"
    if is_instance(value, "numpy.ma.core", "MaskedConstant"):
        return "the entry is masked; fill it in, for example with .filled(0)"
    if isinstance(value, complex | np.complexfloating):
        return f"{value} is complex; pass the real part if that is all there is"
    if isinstance(value, str | bytes):
        return f"{abridged(repr(value))} is text; convert it with int() or Fraction()"
    if isinstance(value, list | tuple | np.ndarray):
        return "the entry is itself a sequence, but a matrix has only 2 dimensions"
    if is_instance(value, "sympy", "Basic"):
        return (
            f"this SymPy {type(value).__name__} is not a rational number; "
            "substitute numbers for symbols, or use SymPy's own det"
        )
    return f"an entry of type {type(value).__name__} is not an integer or a rational; convert it"
