"""Lattice reduction with the bits fed in a few at a time, as in Lehmer's gcd.

Floats reduce the leading part of the basis, and their small transform is applied to all of it by
one product. The sizes in a row of the transform sum to less than 2²⁹, and limbs are below 2²⁴, so
that product is exact.

The relations show as a gap: k rows far shorter than the others. But a lattice of few dimensions
passes through such gaps by chance, as a continued fraction has large quotients. So a gap counts
only if its rows also fit bits that have not been fed yet, or if few bits are left.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, ldexp, log2
from libc.string cimport memset


cdef extern from "dense/lll.h" nogil:
    enum: MOST_DIMENSIONS
    int reduce_basis(const double *basis, int d, double *transform, double *lengths)
    int pass_carries(const double *limbs, Py_ssize_t size, Py_ssize_t width, double base,
                     double *out)

cdef extern from "dense/long_product.h" nogil:
    void transform_rows(const double *square, double *rows, Py_ssize_t count, Py_ssize_t columns,
                        Py_ssize_t stride)


cdef enum:
    LIMB_BITS = 24
    LEADING_LIMBS = 5
    CARRY_LIMBS = 2  # what one transform can add
    GUARD_LIMBS = 4  # errors so far below the multipliers never come to matter
    TRANSFORM_BITS = 29
    GROWTH_BITS = 24  # of a usual entry of the transform, at most
    ROUND_BITS = 34  # fed in a round at most, less the skew of the basis
    FEWEST_ROUND_BITS = 6
    MOST_SKEW_BITS = 32
    SURE_GAP_BITS = 40  # chance gives such a gap once in about 2⁴⁰ bits, in two dimensions
    LAST_BITS = 64  # these may be inexact, so that true relations do not fit them
    STEP_WORK = 100000000

BASE = 1 << LIMB_BITS


cdef class _Columns:
    """Some columns of the basis, as rows×limbs×columns. Limbs below `first` are dropped."""

    cdef double[:, :, ::1] limbs
    cdef double[::1] spare
    cdef int rows, first, count, width

    def __init__(self, limbs, Py_ssize_t most_limbs):
        self.rows, self.count, self.width = limbs.shape
        shape = (self.rows, max(most_limbs, self.count) + CARRY_LIMBS, self.width)
        storage = np.empty(shape)
        storage[:, : self.count] = limbs
        self.limbs, self.spare = storage, np.empty(storage[0].size)

    cdef void lead(self, double *out, int stride, double scale) noexcept nogil:
        """Write the numbers as floats, in units of their top limb."""
        cdef int row, column, limb
        cdef double total
        for row in range(self.rows):
            for column in range(self.width):
                total = 0
                for limb in range(max(self.first, self.count - LEADING_LIMBS), self.count):
                    total = total * (1.0 / (1 << LIMB_BITS)) + self.limbs[row, limb, column]
                out[row * stride + column] = total * scale

    cdef bint transform(self, const double *matrix) noexcept nogil:
        """Multiply from the left; false if there is no room for the result."""
        cdef int size = (self.count - self.first) * self.width, added = CARRY_LIMBS * self.width
        cdef int stride = self.limbs.shape[1] * self.width, row
        cdef double *limbs = &self.limbs[0, self.first, 0]
        if self.count + CARRY_LIMBS > self.limbs.shape[1]:
            return False
        transform_rows(matrix, limbs, self.rows, size, stride)
        for row in range(self.rows):
            memset(limbs + size, 0, added * sizeof(double))
            pass_carries(limbs, size + added, self.width, 1 << LIMB_BITS, &self.spare[0])
            pass_carries(&self.spare[0], size + added, self.width, 1 << LIMB_BITS, limbs)
            limbs += stride
        self.count += CARRY_LIMBS
        while self.count > self.first + 1 and self.top_is_zero():
            self.count -= 1
        return True

    cdef bint top_is_zero(self) noexcept nogil:
        cdef int row, column
        for row in range(self.rows):
            for column in range(self.width):
                if self.limbs[row, self.count - 1, column]:
                    return False
        return True


cdef double _extreme(const double *values, int count, int sign) noexcept nogil:
    """The largest size if `sign` is 1, the smallest if it is −1; infinite after a NaN."""
    cdef double best = -INFINITY
    cdef int i
    for i in range(count):
        if values[i] != values[i]:
            return INFINITY
        best = max(best, sign * fabs(values[i]))
    return sign * best


cdef bint _is_small(const double *transform, int d) noexcept nogil:
    cdef double total
    cdef int row, column
    for row in range(d):
        total = 0
        for column in range(d):
            total += fabs(transform[row * d + column])
        if not total < 1 << TRANSFORM_BITS:
            return False
    return True


cdef void _lead(_Columns q, _Columns e, long long unfed, double *out) noexcept nogil:
    """The basis in floats, with the errors scaled down by the bits that are not fed yet."""
    cdef long long shift = LIMB_BITS * (e.count - q.count) - unfed
    q.lead(out, q.rows, 1)
    e.lead(out + q.width, q.rows, ldexp(1, max(-400, min(400, shift))))


cdef bint _gap_widens(const double *basis, int k, int d) noexcept nogil:
    """Whether the errors of the first k rows are so small that the gap will become a sure one."""
    cdef double error = 0, other = INFINITY
    cdef int row
    for row in range(k):
        error = max(error, _extreme(basis + row * d + k, d - k, 1))
    for row in range(k, d):
        other = min(other, _extreme(basis + row * d, d, 1))
    return other > ldexp(error, SURE_GAP_BITS)


def short_vectors(multipliers, errors, long long bits, int gap_bits, step):
    cdef _Columns q = _Columns(multipliers, bits // LIMB_BITS + 2 * CARRY_LIMBS)
    cdef _Columns e = _Columns(errors, bits // LIMB_BITS + 2 * CARRY_LIMBS)
    cdef int k = q.width, d = q.width + e.width, skew = 0
    if not (0 < k < d <= MOST_DIMENSIONS and q.rows == e.rows == d):
        raise ValueError("need a small square basis")
    cdef double[:, ::1] work = np.empty((3, d * d))
    cdef double *leading = &work[0, 0]
    cdef double *transform = &work[1, 0]
    cdef double *lengths = &work[2, 0]
    cdef long long fed = 0, effort = 0, portion
    cdef int round_bits = min(<int>ROUND_BITS, GROWTH_BITS * d // (d - k))
    cdef double spread
    cdef bint followed = True, found = False
    with nogil:
        while fed < bits and followed and not found:
            portion = min(bits - fed, max(<int>FEWEST_ROUND_BITS, round_bits - skew))
            _lead(q, e, bits - fed - portion, leading)
            if not (reduce_basis(leading, d, transform, lengths) and _is_small(transform, d)):
                followed = portion > FEWEST_ROUND_BITS
                skew += FEWEST_ROUND_BITS  # so try again with fewer bits
                continue
            fed += portion
            spread = _extreme(lengths, d, 1) / _extreme(lengths, d, -1)
            e.first = max(e.first, min(q.count, e.count) - GUARD_LIMBS)
            followed = q.transform(transform) and e.transform(transform)
            if followed and (_extreme(lengths + k, d - k, -1)
                             > ldexp(_extreme(lengths, k, 1), gap_bits)):
                _lead(q, e, bits - fed, leading)
                found = bits - fed <= LAST_BITS or _gap_widens(leading, k, d)
            followed &= 1 <= spread < ldexp(1, MOST_SKEW_BITS)
            if followed:
                skew = <int>log2(spread)
            effort += <long long>d * d * (q.count * k + (e.count - e.first) * (d - k) + 4000)
            if effort > STEP_WORK:
                effort = 0
                with gil:
                    step(<double>fed / bits)
    if not (found or followed):
        raise FloatingPointError("the lengths in the basis differ by more than floats can follow")
    return np.asarray(q.limbs)[:, : q.count] if found else None
