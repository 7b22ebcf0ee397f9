"""Norms of the rows and columns of a matrix, without a float copy of it."""

import numpy as np


cdef extern from "dense/norms.h" nogil:
    int sum_lines(const char *a, int size, Py_ssize_t height, Py_ssize_t width, double *by_row,
                  double *by_column)


def line_sums(matrix):
    if matrix.dtype.kind != "i" or not matrix.dtype.isnative or not matrix.size:
        raise ValueError("need native signed integers")
    cdef const unsigned char[:, ::1] raw = matrix.view(np.uint8)
    cdef int size = matrix.itemsize
    rows, columns = np.zeros((3, matrix.shape[0])), np.zeros((2, matrix.shape[1]))
    cdef double[:, ::1] by_row = rows, by_column = columns
    with nogil:
        sum_lines(<const char *>&raw[0, 0], size, by_row.shape[1], by_column.shape[1],
                  &by_row[0, 0], &by_column[0, 0])
    return rows, columns
