"""Products of a prepacked matrix with a few vectors, and substitution through packed factors."""

import numpy as np

from libc.stdint cimport int8_t, int64_t, uint64_t

from introdet_engine.kernels.dense.team cimport Team, TeamState, team_size


cdef extern from "dense/packed_product.h" nogil:
    enum: C_PANEL_ROWS "PANEL_ROWS"
    enum: C_PANEL_DEPTH "PANEL_DEPTH"
    enum: GROUP

    ctypedef struct Product:
        const char *packed
        int size
        Py_ssize_t rows, columns, count
        const double *x
        double *out

    ctypedef struct Packing:
        char *matrix
        int size
        Py_ssize_t panels, rows, columns, shares
        char *spare

    int vector_level()
    void multiply_packed(TeamState *team, Product *product)
    void pack_panels(TeamState *team, Packing *packing)

cdef extern from "dense/byte_product.h" nogil:
    enum: C_BYTE_PANEL_ROWS "BYTE_PANEL_ROWS"
    enum: C_QUAD "QUAD"

    ctypedef struct ByteProduct:
        const int8_t *packed
        Py_ssize_t rows, width, columns
        int count
        const double *x
        double *out
        uint64_t *words
        char *limbs

    void c_multiply_bytes "multiply_bytes"(TeamState *team, ByteProduct *product)

cdef extern from "dense/long_product.h" nogil:
    ctypedef struct LongProduct:
        const double *left
        const char *right
        double *out
        int size, adds
        Py_ssize_t rows, depth, columns, stride

    void multiply_long(TeamState *team, LongProduct *product)

cdef extern from "dense/substitution.h" nogil:
    enum: BLOCK, CACHE_LINE

    ctypedef struct Factors:
        char *packed
        int size
        Py_ssize_t panels
        double *inverses
        double modulus

    ctypedef struct Substitution:
        Factors factors
        Py_ssize_t n
        int count
        const double *r
        double *work
        const int64_t *order
        double *out

    ctypedef struct Arrangement:
        Factors factors
        Py_ssize_t first

    void arrange_panels(TeamState *team, Arrangement *arrangement, Py_ssize_t count)
    void c_substitute "substitute"(TeamState *team, Substitution *substitution)


PANEL_ROWS = C_PANEL_ROWS
BYTE_PANEL_ROWS = C_BYTE_PANEL_ROWS
QUAD = C_QUAD
PANEL_DEPTH = C_PANEL_DEPTH
VECTORS = ("portable", "avx2", "avx512")[vector_level()]


def pack(matrix, Team team not None):
    cdef Py_ssize_t rows = C_PANEL_ROWS
    if matrix.dtype == np.int8:
        matrix, rows = matrix.view(np.int32), C_BYTE_PANEL_ROWS
    if matrix.dtype not in (np.int16, np.int32, np.float64) or len(matrix) % rows:
        raise ValueError("need whole panels of int8, int16, int32 or float64")
    cdef unsigned char[:, ::1] raw = matrix.view(np.uint8)
    cdef Py_ssize_t panels = raw.shape[0] // rows, shares = min(panels, team_size(&team.state))
    cdef unsigned char[::1] spare = np.empty(shares * rows * raw.shape[1], np.uint8)
    cdef Packing packing = Packing(<char *>&raw[0, 0], matrix.itemsize, panels, rows,
                                   matrix.shape[1], shares, <char *>&spare[0])
    with nogil:
        pack_panels(&team.state, &packing)


def multiply(packed, const double[:, ::1] block, double[:, ::1] out, Team team not None):
    cdef const unsigned char[:, ::1] raw = packed.view(np.uint8)
    cdef int size = packed.itemsize
    if (size == 1 or raw.shape[1] != block.shape[1] * size or out.shape[0] != block.shape[0]
            or out.shape[1] > raw.shape[0] or raw.shape[0] % C_PANEL_ROWS):
        raise ValueError("shapes do not match")
    cdef Product product = Product(<const char *>&raw[0, 0], size, out.shape[1], block.shape[1],
                                   block.shape[0], &block[0, 0], &out[0, 0])
    with nogil:
        multiply_packed(&team.state, &product)


def multiply_bytes(const int8_t[:, ::1] packed, const double[:, ::1] block, double[:, ::1] out,
                   Team team not None):
    cdef Py_ssize_t width = packed.shape[1], columns = block.shape[1], first = 0
    if (width % C_QUAD or not width - C_QUAD < columns <= width or out.shape[0] != block.shape[0]
            or out.shape[1] > packed.shape[0] or packed.shape[0] % C_BYTE_PANEL_ROWS):
        raise ValueError("shapes do not match")
    cdef int count = min(block.shape[0], <Py_ssize_t>GROUP)
    cdef uint64_t[:, ::1] work = np.empty((2 * count + 1, width), np.uint64)
    cdef ByteProduct product
    product.packed, product.rows, product.width = &packed[0, 0], out.shape[1], width
    product.columns, product.words, product.limbs = columns, &work[0, 0], <char *>&work[count, 0]
    with nogil:
        while first < block.shape[0]:
            product.count = min(block.shape[0] - first, <Py_ssize_t>count)
            product.x, product.out = &block[first, 0], &out[first, 0]
            c_multiply_bytes(&team.state, &product)
            first += count


def add_product(const double[:, ::1] left, right, double[:, ::1] out, Team team not None):
    cdef const unsigned char[:, ::1] raw = right.view(np.uint8)
    if (right.dtype not in (np.int8, np.int16, np.int32, np.float64)
            or right.shape != (left.shape[1], out.shape[1]) or left.shape[0] != out.shape[0]):
        raise ValueError("shapes or types do not match")
    cdef LongProduct product = LongProduct(&left[0, 0], <const char *>&raw[0, 0], &out[0, 0],
                                           right.itemsize, True, left.shape[0], left.shape[1],
                                           out.shape[1], out.shape[1])
    with nogil:
        multiply_long(&team.state, &product)


cdef Factors _factors(packed, double[:, :, ::1] inverses, double modulus) except *:
    cdef unsigned char[:, ::1] raw = packed.view(np.uint8)
    cdef Py_ssize_t panels = inverses.shape[0], side = panels * C_PANEL_ROWS
    if (packed.shape != (side, side) or inverses.shape[1] != 2 or inverses.shape[2] != BLOCK
            or packed.dtype != (np.int32 if modulus else np.float64)):
        raise ValueError("shapes or types do not match")
    return Factors(<char *>&raw[0, 0], packed.itemsize, panels, &inverses[0, 0, 0], modulus)


def arrange(packed, inverses, double modulus, Py_ssize_t first, Py_ssize_t last,
            Team team not None):
    cdef Arrangement panels = Arrangement(_factors(packed, inverses, modulus), max(0, first))
    cdef Py_ssize_t count = max(0, min(last, panels.factors.panels) - panels.first)
    with nogil:
        arrange_panels(&team.state, &panels, count)


def substitute(packed, inverses, double modulus, const int64_t[::1] order,
               const double[:, ::1] block, double[:, ::1] out, Team team not None):
    cdef Factors factors = _factors(packed, inverses, modulus)
    cdef Py_ssize_t n = order.shape[0], side = factors.panels * C_PANEL_ROWS, first = 0
    if not (side - C_PANEL_ROWS < n <= side and block.shape[1] == out.shape[1] == n
            and out.shape[0] == block.shape[0]):
        raise ValueError("shapes do not match")
    cdef int count = min(block.shape[0], <Py_ssize_t>GROUP)
    cdef double[::1] work = np.empty(count * 2 * side + CACHE_LINE)
    cdef Substitution job
    job.factors, job.n, job.order = factors, n, &order[0]
    job.work = &work[0] + -<size_t>&work[0] % CACHE_LINE // sizeof(double)
    with nogil:
        while first < block.shape[0]:
            job.count = min(block.shape[0] - first, <Py_ssize_t>count)
            job.r, job.out = &block[first, 0], &out[first, 0]
            c_substitute(&team.state, &job)
            first += count
