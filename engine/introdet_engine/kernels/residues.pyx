"""Entrywise reduction to balanced residues, held as floats."""


cdef extern from "residues.h" nogil:
    int reduce_floats(double *values, Py_ssize_t count, double modulus)
    int reduce_integers(const void *source, int size, double *out, Py_ssize_t count, double modulus)
    int carry_limbs(double *limbs, Py_ssize_t count, Py_ssize_t width, double base)
    int divide_limbs(double *limbs, Py_ssize_t count, Py_ssize_t width, double base,
                     double divisor, double *remainder)


def reduce(values, double modulus):
    """Reduce in place integers up to 2⁵³ − modulus, to at most modulus/2 + 2 in size."""
    cdef double[::1] flat = _flat(values)
    if flat.shape[0]:
        with nogil:
            reduce_floats(&flat[0], flat.shape[0], modulus)


def reduce_into(integers, out, double modulus):
    """Write the balanced residues of signed machine integers, for a modulus below 2²⁶."""
    if integers.dtype.kind != "i" or not integers.dtype.isnative or integers.size != out.size:
        raise ValueError("need as many native signed integers as residues")
    cdef int size = integers.itemsize
    cdef const unsigned char[::1] raw = _flat(integers).view("u1")
    cdef double[::1] flat = _flat(out)
    if flat.shape[0]:
        with nogil:
            reduce_integers(&raw[0], size, &flat[0], flat.shape[0], modulus)


def carry(double[:, :, ::1] limbs, double base):
    """Carry along the middle axis, so that all limbs but the last are balanced."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(limbs.shape[0]):
            carry_limbs(&limbs[i, 0, 0], limbs.shape[1], limbs.shape[2], base)


def divide(double[:, :, ::1] limbs, double base, double divisor, double[:, ::1] remainder):
    """Divide in place the numbers whose limbs lie along the middle axis.

    Exact while |limb| + base·divisor ≤ 2⁵³. The remainders are balanced.
    """
    cdef Py_ssize_t i
    if remainder.shape[0] != limbs.shape[0] or remainder.shape[1] != limbs.shape[2]:
        raise ValueError("need one remainder for each number")
    with nogil:
        for i in range(limbs.shape[0]):
            divide_limbs(&limbs[i, 0, 0], limbs.shape[1], limbs.shape[2], base, divisor,
                         &remainder[i, 0])


cdef _flat(array):
    if not array.flags.c_contiguous:
        raise ValueError("need a contiguous array")
    return array.reshape(-1)
