"""A row of Python objects as numerators and denominators, with no Python call for usual ones."""

from decimal import Decimal
from fractions import Fraction
from math import gcd

from introdet._inputs.scalars import BadEntry, is_rational, ratio

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

cdef extern from "machine_integers.h":
    int64_t common_multiple(int64_t a, int64_t b)
    bint product_fits(int64_t a, int64_t b)

cdef enum:
    MOST_COMMON_BITS = 1 << 12  # beyond, Python's quadratic arithmetic is slower than FLINT's
    MOST_DIGITS = 18  # that int64 holds
    SHORT_DECIMAL = 200  # digits, and size of exponent, up to which Decimal converts quickly

# Its public properties are Python functions, which take longer than all the rest.
cdef object slotted = Fraction if hasattr(Fraction, "_numerator") else None


def split_row(row, Py_ssize_t index, floats):
    """The numerators and the positive denominators, in lowest terms. Errors name row `index`."""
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


def clear_words(list numerators, list denominators, allow_growth):
    """The numerators over the least common denominator, and that; None if it is very wide.

    Every denominator has to fit int64. They are cut into runs whose least common multiples do too,
    so the long divisions are one for each run, and an entry takes one product. Before entries grow
    by more than a word, `allow_growth` is told by how many bits in all.
    """
    cdef Py_ssize_t start = 0, stop, k
    cdef int64_t numerator, multiple, factor
    cdef int overflow = 0
    cdef list values = [], runs = _runs(denominators)
    if runs is None or len(numerators) != len(denominators):
        return None
    common = runs[0][1]
    for _, multiple in runs[1:]:
        common *= multiple // gcd(multiple, common % <object>multiple)
        if common.bit_length() > MOST_COMMON_BITS:
            return None
    if common > INT64_MAX:
        allow_growth((len(numerators) - numerators.count(0)) * (common.bit_length() - 1))
    for stop, multiple in runs:
        cofactor = common // <object>multiple
        for k in range(start, stop):
            numerator = PyLong_AsLongLongAndOverflow(numerators[k], &overflow)
            factor = multiple // <int64_t>denominators[k]
            if overflow or not product_fits(numerator, factor):
                value = numerators[k] * <object>factor
            else:
                value = numerator * factor
            values.append(value if len(runs) == 1 else value * cofactor)
        start = stop
    return values, common


cdef list _runs(list denominators):
    """The end and the least common multiple of each run; None if a denominator is too wide."""
    cdef Py_ssize_t k
    cdef int64_t multiple = 1, denominator, larger
    cdef int overflow = 0
    cdef list runs = []
    for k in range(len(denominators)):
        denominator = PyLong_AsLongLongAndOverflow(denominators[k], &overflow)
        if denominator <= 0:  # as after an overflow
            return None
        larger = common_multiple(multiple, denominator)
        if not larger:
            runs.append((k, multiple))
        multiple = larger or denominator
    runs.append((len(denominators), multiple))
    return runs


cdef inline bint _is_usual(double x) noexcept:
    """Whether the float is finite, and not subnormal; see subnormals.py."""
    cdef uint64_t bits
    memcpy(&bits, &x, sizeof(bits))
    return 0 < (bits >> 52 & 0x7FF) < 0x7FF or not bits << 1


cdef tuple _short_decimal(value):
    """The terms of a short decimal, or None. Its text is thrice as quick as `as_integer_ratio`."""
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
