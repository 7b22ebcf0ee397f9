"""The entrywise halves of a step of numeric lifting."""


cdef extern from "lifting.h" nogil:
    int round_and_split(double *x, Py_ssize_t count, double limit, double base, double *high,
                        double *low)
    int scale_and_subtract(const double *residual, const double *product, Py_ssize_t count,
                           double scale, double limit, double *out)
    int carry_limbs(double *limbs, Py_ssize_t count, Py_ssize_t width, double base)


def round_digits(double[:, ::1] block, double limit, double base, double[:, :, ::1] halves):
    if (halves.shape[0] != 2 or halves.shape[1] != block.shape[0]
            or halves.shape[2] != block.shape[1] or not limit < 2.0**51):
        raise ValueError("shapes do not match, or the limit is too large")
    cdef bint within
    with nogil:
        within = round_and_split(&block[0, 0], block.shape[0] * block.shape[1], limit, base,
                                 &halves[0, 0, 0], &halves[1, 0, 0])
    return within


def next_residual(const double[:, :, ::1] residual, const double[:, :, ::1] product, double scale,
                  double limit, double base, double[:, :, ::1] out):
    cdef Py_ssize_t i, limbs = out.shape[1], n = out.shape[2]
    cdef bint within = True
    for i in range(3):
        if not residual.shape[i] == product.shape[i] == out.shape[i]:
            raise ValueError("shapes do not match")
    with nogil:
        for i in range(out.shape[0]):
            within &= scale_and_subtract(&residual[i, 0, 0], &product[i, 0, 0], limbs * n, scale,
                                         limit, &out[i, 0, 0])
            carry_limbs(&out[i, 0, 0], limbs, n, base)
    return within
