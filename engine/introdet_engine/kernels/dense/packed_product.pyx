"""Products of a prepacked matrix with a few vectors."""

import numpy as np

from libc.stdint cimport int64_t


cdef extern from "dense/packed_product.h" nogil:
    enum: C_PANEL_ROWS "PANEL_ROWS"
    enum: C_PANEL_DEPTH "PANEL_DEPTH"
    int vector_level()
    void shared_product(const char *packed, int size, Py_ssize_t width, Py_ssize_t rows,
                        Py_ssize_t columns, const double *x, Py_ssize_t count, double *out,
                        double modulus, int64_t *counters, Py_ssize_t stride, bint leader)
    void pack_panels(char *matrix, int size, Py_ssize_t panels, Py_ssize_t columns, char *spare)


PANEL_ROWS = C_PANEL_ROWS
PANEL_DEPTH = C_PANEL_DEPTH
VECTORS = ("portable", "avx2", "avx512")[vector_level()]


def pack(matrix):
    if matrix.dtype not in (np.int8, np.int16, np.int32, np.float64) or len(matrix) % PANEL_ROWS:
        raise ValueError("need whole panels of int8, int16, int32 or float64")
    cdef unsigned char[:, ::1] raw = matrix.view(np.uint8)
    cdef unsigned char[::1] spare = np.empty(PANEL_ROWS * raw.shape[1], np.uint8)
    cdef int size = matrix.itemsize
    with nogil:
        pack_panels(<char *>&raw[0, 0], size, raw.shape[0] // C_PANEL_ROWS, raw.shape[1] // size,
                    <char *>&spare[0])


def multiply(packed, Py_ssize_t column, const double[:, ::1] block, double[:, ::1] out,
             double modulus, int64_t[::1] counters, Py_ssize_t panels, bint leader):
    cdef const unsigned char[:, ::1] raw = packed.view(np.uint8)
    cdef int size = packed.itemsize
    cdef Py_ssize_t width = raw.shape[1] // size
    if (not 0 <= column <= width - block.shape[1] or out.shape[0] != block.shape[0]
            or out.shape[1] > raw.shape[0] or counters.shape[0] != 2 or panels < 1):
        raise ValueError("shapes do not match")
    with nogil:
        shared_product(<const char *>&raw[0, 0] + column * C_PANEL_ROWS * size, size, width,
                       out.shape[1], block.shape[1], &block[0, 0], block.shape[0], &out[0, 0],
                       modulus, &counters[0], panels * C_PANEL_ROWS, leader)
