"""Recursive Cholesky factorisation over dgemm, for bounds that must not trust LAPACK.

Each entry of the factor is rᵢⱼ = (gᵢⱼ − Σₖ rₖᵢ·rₖⱼ)/rᵢᵢ, with the sum in some order, and no block
is ever inverted. That is all that the usual backward error analysis asks.
"""

from introdet_engine.kernels.dense.blas cimport Dgemm, routine


cdef extern from "dense/cholesky.h" nogil:
    enum: CHOLESKY_ROWS

    int factor_rows(double *g, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width)


cdef bint _factor(Dgemm dgemm, double *g, int stride, int height, int width) noexcept nogil:
    if height <= CHOLESKY_ROWS:
        return factor_rows(g, stride, height, width)
    cdef int top = (height // CHOLESKY_ROWS + 1) // 2 * CHOLESKY_ROWS
    cdef int rows = height - top, columns = width - top
    cdef double *rest = g + <Py_ssize_t>top * stride + top
    cdef double minus = -1, plus = 1
    if not _factor(dgemm, g, stride, top, width):
        return False
    dgemm("N", "T", &columns, &rows, &top, &minus, g + top, &stride, g + top, &stride, &plus, rest,
          &stride)
    return _factor(dgemm, rest, stride, rows, columns)


def factor_strip(double[:, ::1] strip):
    if not 0 < strip.shape[0] <= strip.shape[1] < 2**31:
        raise ValueError("need at least one row, and no more rows than columns")
    cdef int height = strip.shape[0], width = strip.shape[1]
    cdef Dgemm dgemm = <Dgemm>routine("dgemm")
    cdef bint done
    with nogil:
        done = _factor(dgemm, &strip[0, 0], width, height, width)
    return done
