"""One entry, of whatever type, as an exact ratio of integers."""

import math
import numbers
import sys
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import numpy as np

from introdet._inputs.limits import MAX_EXPONENT
from introdet._inputs.subnormals import has_flushed, subnormal_ratio
from introdet_engine.errors import MatrixError
from introdet_engine.quoting import shown

FloatRule: TypeAlias = Literal["refuse", "exact"]

_MAX_BINARY_EXPONENT = MAX_EXPONENT * math.log2(10)
_AS_IT_IS = 'or pass floats="exact" to take it as the binary fraction that it is'


class BadEntry(Exception):
    """Why a value is no entry. Whoever knows its position turns this into a MatrixError."""

    def at(self, row: int, column: int) -> MatrixError:
        return MatrixError(f"row {row}, column {column} (counting from 0): {self}")


def ratio(value: Any, floats: FloatRule = "refuse") -> tuple[int, int]:
    """The numerator and the positive denominator of `value`, in lowest terms."""
    if isinstance(value, np.timedelta64):  # NumPy counts it among the integers
        raise BadEntry(_refusal(value))
    if isinstance(value, numbers.Integral | np.bool_) or is_instance(value, "flint", "fmpz"):
        return int(value), 1
    if isinstance(value, float | np.floating):
        if has_flushed(value):
            if floats == "exact":
                return subnormal_ratio(value)
            raise BadEntry(f"the float is subnormal, not a whole number; round it, {_AS_IT_IS}")
        kind = float if isinstance(value, float) else type(value)  # NumPy knows no subclass of it
        return _float_ratio(value, np.finfo(kind).nmant + 1, floats)
    if is_rational(value):
        return int(value.numerator), int(value.denominator)
    if isinstance(value, Decimal):
        return _decimal_ratio(value)
    if is_instance(value, "sympy", "Float"):
        return _float_ratio(value, value._prec, floats)
    if is_instance(value, "gmpy2", "mpfr"):
        return _float_ratio(value, value.precision, floats)
    if hasattr(value, "_mpf_") and hasattr(value, "context"):  # each context has its own class
        return _float_ratio(value, value.context.prec, floats)
    if is_instance(value, "symengine", "RealDouble"):
        return ratio(float(value), floats)
    if getattr(value, "is_Rational", None) is True:
        return int(value.p), int(value.q)
    raise BadEntry(_refusal(value))


def is_rational(value: object) -> bool:
    """Whether each value of its type has a `numerator` and a `denominator` in lowest terms."""
    return (
        (isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64))
        or is_instance(value, "flint", "fmpq")
        or is_instance(value, "flint", "fmpz")
        or is_instance(value, "sympy.external.pythonmpq", "PythonMPQ")
    )


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` with no import: a module that is not loaded has no instances."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _float_ratio(value: Any, precision: int, floats: FloatRule) -> tuple[int, int]:
    if value != value or value in (math.inf, -math.inf):
        raise BadEntry(f"{value} is not a finite number; fill in the entry")
    if floats == "exact":
        return _binary_fraction(value)
    # 2^precision itself is what 2^precision + 1 rounds to.
    if abs(value) >= 2**precision:
        raise BadEntry(
            f"the float {shown(value, str)} may have been rounded, as its type holds integers "
            f"exactly only below 2**{precision}; build the matrix from Python integers "
            f"(dtype=object in NumPy), {_AS_IT_IS}"
        )
    if value - int(value):
        raise BadEntry(
            f"the float {shown(value, str)} is not a whole number; give it exactly, as a "
            f"Fraction or a Decimal, round it, {_AS_IT_IS}"
        )
    return int(value), 1


def _binary_fraction(value: Any) -> tuple[int, int]:
    if isinstance(value, float | np.floating):
        return value.as_integer_ratio()
    if not value:
        return 0, 1
    negative, mantissa, exponent = map(int, value._mpf_[:3])  # mpmath's form; all three have it
    zeros = (mantissa & -mantissa).bit_length() - 1
    odd, exponent = mantissa >> zeros, exponent + zeros
    if abs(exponent) > _MAX_BINARY_EXPONENT:
        raise BadEntry(f"the float's exponent is beyond the limit of 10**±{MAX_EXPONENT:,}")
    return (-odd if negative else odd) << max(0, exponent), 1 << max(0, -exponent)


def _decimal_ratio(value: Decimal) -> tuple[int, int]:
    exponent = value.as_tuple().exponent
    if not isinstance(exponent, int):
        raise BadEntry(f"{shown(value, str)} is not a finite number; fill in the entry")
    if abs(exponent) > MAX_EXPONENT:
        raise BadEntry(
            f"the exponent of {shown(value, str)} is beyond the limit of {MAX_EXPONENT:,}"
        )
    from flint import fmpq, fmpz  # Decimal's own conversion to binary takes quadratic time

    whole, _, decimals = f"{value:f}".partition(".")
    lowest = fmpq(fmpz(whole + decimals), fmpz(10) ** len(decimals))
    return int(lowest.numerator), int(lowest.denominator)


def _refusal(value: object) -> str:
    if value is None or is_instance(value, "pandas.api.typing", "NAType"):
        return "the entry is missing; fill it in"
    if is_instance(value, "numpy.ma.core", "MaskedConstant"):
        return "the entry is masked; fill it in, for example with .filled(0)"
    if isinstance(value, complex | np.complexfloating):
        return f"{value} is complex; pass the real part if that is all there is"
    if isinstance(value, str | bytes):
        return f"{shown(value)} is text; convert it with int() or Fraction()"
    if getattr(type(value), "characteristic", 0) or hasattr(value, "modulus"):
        kind = type(value).__name__
        return f"this {kind} is in a finite field or ring; convert it with int() if that is meant"
    if isinstance(value, list | tuple | np.ndarray):
        return "the entry is a sequence, but a matrix has 2 dimensions"
    if is_instance(value, "sympy", "Basic"):
        return (
            f"this SymPy {type(value).__name__} is not a rational number; "
            "substitute numbers for symbols, or let SymPy compute with them"
        )
    return f"an entry of type {type(value).__name__} is not an integer or a rational; convert it"
