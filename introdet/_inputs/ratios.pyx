"""A row of Python objects as numerators and denominators, with no Python call for usual ones."""

from decimal import Decimal
from fractions import Fraction

from introdet._inputs.scalars import BadEntry, is_rational, ratio

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport fabs
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    MOST_DIGITS = 18  # that int64 holds
    SHORT_DECIMAL = 200  # digits, and size of exponent, up to which Decimal converts quickly

# Its public properties are Python functions, which take longer than all the rest.
cdef object slotted = Fraction if hasattr(Fraction, "_numerator") else None


def split_row(row, Py_ssize_t index, floats):
    cdef list numerators = [], denominators = []
    cdef bint exact = floats == "exact"
    rational = None  # the last type found to be so
    for value in row:
        kind = type(value)
        if kind is int:
            numerator, denominator = value, 1
        elif kind is slotted:
            numerator, denominator = int(value._numerator), int(value._denominator)
        elif kind is rational:
            numerator, denominator = int(value.numerator), int(value.denominator)
        elif kind is float and exact and _is_usual(PyFloat_AS_DOUBLE(value)):
            numerator, denominator = value.as_integer_ratio()
        elif kind is Decimal and (found := _short_decimal(value)) is not None:
            numerator, denominator = found
        else:
            try:
                numerator, denominator = ratio(value, floats)
            except BadEntry as problem:
                raise problem.at(index, len(numerators)) from None
            if is_rational(value):
                rational = kind
        numerators.append(numerator)
        denominators.append(denominator)
    return numerators, denominators


def clear_words(list numerators, list denominators):
    cdef int64_t common = 1, numerator, denominator, factor
    cdef int overflow = 0
    cdef list values = []
    for given in denominators:
        denominator = PyLong_AsLongLongAndOverflow(given, &overflow)
        if denominator <= 0:  # as after an overflow
            return None
        if common % denominator:
            factor = denominator // _gcd(common, denominator)
            if common > INT64_MAX // factor:
                return None
            common *= factor
    for given, under in zip(numerators, denominators):
        numerator, factor = PyLong_AsLongLongAndOverflow(given, &overflow), common // <int64_t>under
        if overflow or fabs(<double>numerator * factor) > 2.0**62:
            values.append(given * <object>factor)
        else:
            values.append(numerator * factor)
    return values, common


cdef inline bint _is_usual(double x) noexcept:
    """Finite, and not subnormal; see subnormals.py."""
    cdef uint64_t bits
    memcpy(&bits, &x, sizeof(bits))
    return 0 < (bits >> 52 & 0x7FF) < 0x7FF or not bits << 1


cdef inline int64_t _gcd(int64_t a, int64_t b) noexcept:
    while b:
        a, b = b, a % b
    return a


cdef tuple _short_decimal(value):
    """Reading its text takes a third of the time of `as_integer_ratio`."""
    cdef Py_ssize_t size, i
    cdef int64_t numerator = 0, denominator = 1
    cdef bint after_point = False
    shown = str(value)
    cdef const char *text = PyUnicode_AsUTF8AndSize(shown, &size)
    for i in range(text[0] == c"-", size):
        if text[i] == c".":
            after_point = True
        elif c"0" <= text[i] <= c"9" and size <= MOST_DIGITS:
            numerator = 10 * numerator + (text[i] - c"0")
            denominator *= 10 if after_point else 1
        elif size <= SHORT_DECIMAL and value.is_finite() and abs(value.adjusted()) <= SHORT_DECIMAL:
            return value.as_integer_ratio()
        else:
            return None
    while numerator % 2 == 0 and denominator % 2 == 0:
        numerator, denominator = numerator // 2, denominator // 2
    while numerator % 5 == 0 and denominator % 5 == 0:
        numerator, denominator = numerator // 5, denominator // 5
    return -numerator if text[0] == c"-" else numerator, denominator
