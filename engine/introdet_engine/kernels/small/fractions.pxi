# Rows of Fractions, and their determinant; direct.pyx includes this file.
#
# Each row is multiplied by the least common multiple of its denominators, as in the full intake.
# The determinant of the whole numbers that result is divided by the product of the multipliers.

cdef extern from "machine_integers.h":
    int64_t common_multiple(int64_t a, int64_t b)
    bint product_fits(int64_t a, int64_t b)

cdef enum:
    # Past these, a determinant of wide entries or its gcd would take several milliseconds.
    LARGEST_WIDELY_CLEARED = 40
    MOST_DENOMINATOR_BITS = 1 << 14

cdef object Fraction = None


cdef object _of_fractions(rows, const Source *source, double seconds):
    """The determinant, if int64 holds the terms of each entry and it takes little time."""
    cdef ptrdiff_t n = source.n
    cdef int64_t *numerators = _allocated(3 * n * n)
    cdef int64_t *denominators = numerators + n * n
    cdef int64_t *cleared = denominators + n * n
    try:
        if not _read_terms(rows, source, numerators, denominators):
            return None
        scales = _clear_words(numerators, denominators, source, cleared)
        if scales is None:
            value, denominator = _widely_cleared(numerators, denominators, n)
        else:
            value, denominator = _of_entries(cleared, n, seconds), 1
            for scale in scales:
                denominator *= scale
    finally:
        free(numerators)
    return value if value is None or denominator == 1 else Fraction(value, denominator)


cdef bint _read_terms(
    rows, const Source *source, int64_t *numerators, int64_t *denominators
) except -1:
    """Read rows of Fractions and plain whole numbers, if int64 holds all of their terms."""
    global Fraction
    cdef ptrdiff_t i, j, k
    if Fraction is None:
        Fraction = _loaded("fractions", "Fraction")
    # Its public properties are Python functions, which take longer than all the rest.
    if not hasattr(Fraction, "_numerator"):
        return False
    for i in range(source.n):
        if len(rows) != source.n or not _is_sequence(row := rows[i]):
            return False
        for j in range(source.width):
            if len(row) != source.width:
                return False
            k, entry = i * source.width + j, <object>PySequence_Fast_GET_ITEM(row, j)
            above, below = entry, 1
            if type(entry) is Fraction:
                above, below = entry._numerator, entry._denominator
            if not unbox_plain(<PyObject *>above, &numerators[k]):
                return False
            if not unbox_plain(<PyObject *>below, &denominators[k]) or denominators[k] < 1:
                return False
    return True


cdef list _clear_words(
    const int64_t *numerators, const int64_t *denominators, const Source *source, int64_t *out
):
    """Write the cleared rows, and return their multipliers; None on an overflow."""
    cdef ptrdiff_t start, i, k
    cdef int64_t common, factor
    scales = []
    for i in range(source.n):
        common, start = 1, i * source.width
        for k in range(start, start + source.width):
            common = common_multiple(common, denominators[k])
            if not common:
                return None
        for k in range(start, start + source.width):
            factor = common // denominators[k]
            if not product_fits(numerators[k], factor):
                return None
            out[k] = numerators[k] * factor
        scales.append(common)
    return scales


cdef tuple _widely_cleared(const int64_t *numerators, const int64_t *denominators, ptrdiff_t n):
    """The determinant of the rows cleared in Python's integers, or None, and the denominator."""
    cdef ptrdiff_t i, k
    if n > LARGEST_WIDELY_CLEARED:
        return None, None
    lcm, rows, product = _loaded("math", "lcm"), [], 1  # which `fractions` has imported
    for i in range(n):
        below = [denominators[k] for k in range(i * n, i * n + n)]
        common = lcm(*below)
        product *= common
        if product.bit_length() > MOST_DENOMINATOR_BITS * (i + 1) // n:  # give up early
            return None, None
        rows.append([common // below[k] * <object>numerators[i * n + k] for k in range(n)])
    return _of_wide_rows(rows), product
