"""SciPy's BLAS on parts of arrays, without copies. It is loaded, and tested, on first use.

A large product is shared by a team, if the calling thread has been given threads to use.
"""

import re

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport uintptr_t
from libc.string cimport memset

from introdet_engine.kernels.dense.team cimport Team, TeamState, gather

from introdet_engine.kernels.known_products import check_products
from introdet_engine.kernels.rounding import unsound


cdef extern from "dense/shared_gemm.h" nogil:
    ctypedef struct GemmCall:
        void *gemm
        int size
        char a_form, b_form
        int m, n, k
        const void *scale
        const void *a
        int a_stride
        const void *b
        int b_stride
        const void *keep
        void *c
        int c_stride

    int product_threads
    void share_gemm(TeamState *team, const GemmCall *call)


# ?gemm as blas.pxd declares it. SciPy's `blas_int` may have either width, so that is tried too.
_SIGNATURE = re.compile(
    r"void \(char \*, char \*, (int|\w*blas_int) \*, \1 \*, \1 \*, (\w+) \*, \2 \*, \1 \*, \2 \*, "
    r"\1 \*, \2 \*, \2 \*, \1 \*\)"
)
_FLOAT_TYPES = {"dgemm": np.float64, "sgemm": np.float32}

cdef double _LEAST_SHARED_WORK = 10**6  # multiplications

cdef void *dgemm = NULL
cdef void *sgemm = NULL


def use_threads(int count):
    global product_threads
    product_threads = count


cdef Team product_team(double work):
    """The team that shares this thread's products, called together for so many multiplications."""
    return gather(work, product_threads)


cdef void *routine(str name) except NULL:
    """The function "dgemm" or "sgemm", with the arguments that BLAS gives it."""
    global dgemm, sgemm
    if name == "sgemm":
        if not sgemm:
            sgemm = <void *>_load(name)
        return <void *>_shared_sgemm
    if not dgemm:
        dgemm = <void *>_load(name)
    return <void *>_shared_dgemm


cdef void _shared_dgemm(const char *a_form, const char *b_form, const int *m, const int *n,
                        const int *k, const double *scale, const double *a, const int *a_stride,
                        const double *b, const int *b_stride, const double *keep, double *c,
                        const int *c_stride) noexcept nogil:
    if _stays_whole(m[0], n[0], k[0]):
        (<Dgemm>dgemm)(a_form, b_form, m, n, k, scale, a, a_stride, b, b_stride, keep, c, c_stride)
    else:
        _share(GemmCall(dgemm, sizeof(double), a_form[0], b_form[0], m[0], n[0], k[0], scale, a,
                        a_stride[0], b, b_stride[0], keep, c, c_stride[0]))


cdef void _shared_sgemm(const char *a_form, const char *b_form, const int *m, const int *n,
                        const int *k, const float *scale, const float *a, const int *a_stride,
                        const float *b, const int *b_stride, const float *keep, float *c,
                        const int *c_stride) noexcept nogil:
    if _stays_whole(m[0], n[0], k[0]):
        (<Sgemm>sgemm)(a_form, b_form, m, n, k, scale, a, a_stride, b, b_stride, keep, c, c_stride)
    else:
        _share(GemmCall(sgemm, sizeof(float), a_form[0], b_form[0], m[0], n[0], k[0], scale, a,
                        a_stride[0], b, b_stride[0], keep, c, c_stride[0]))


cdef inline bint _stays_whole(int m, int n, int k) noexcept nogil:
    return product_threads == 1 or <double>m * n * k < _LEAST_SHARED_WORK


cdef void _share(GemmCall call) noexcept with gil:
    """Multiply with the team, or else alone: like BLAS, it has no way to report a failure."""
    cdef Team team
    cdef TeamState alone
    cdef TeamState *sharing = &alone
    try:
        team = product_team(<double>call.m * call.n * call.k)
        sharing = &team.state
    except BaseException:
        memset(&alone, 0, sizeof(alone))
    with nogil:
        share_gemm(sharing, &call)


cdef uintptr_t _load(str name) except 0:
    from scipy.linalg import cython_blas

    capsule, library = cython_blas.__pyx_capi__[name], f"SciPy's {name}"
    signature = PyCapsule_GetName(capsule).decode()
    if not _SIGNATURE.fullmatch(signature):
        raise unsound(f"{library} is declared as {signature!r}, and 32-bit integers are needed")
    cdef uintptr_t address = <uintptr_t>PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    if not _reads_32_bit_integers(<void *>address, name == "sgemm"):
        raise unsound(f"{library} fails on 1×1 matrices; it may take 64-bit integers")
    check_products(
        lambda left, right, out: _multiply(<void *>address, left, right, out, 1, 0),
        _FLOAT_TYPES[name],
        library,
    )
    return address


cdef bint _reads_32_bit_integers(void *function, bint single) noexcept:
    """Sizes that are negative if read as 64 bits, so such a library refuses and touches nothing."""
    cdef int[2] size = [1, -1]
    cdef double factor = 3, zero = 0, product = 0
    cdef float factor32 = 3, zero32 = 0, product32 = 0
    if single:
        (<Sgemm>function)("N", "N", size, size, size, &factor32, &factor32, size, &factor32, size,
                          &zero32, &product32, size)
    else:
        (<Dgemm>function)("N", "N", size, size, size, &factor, &factor, size, &factor, size,
                          &zero, &product, size)
    return product + product32 == 27


cdef struct Operand:
    size_t address
    int leading
    char transposed


cdef Operand _operand(array) except *:
    """A row-major array as BLAS, which is column-major, sees its transpose."""
    cdef Operand operand
    cdef Py_ssize_t size = array.itemsize
    (rows, columns), (down, across) = array.shape, array.strides
    operand.address = array.ctypes.data
    if across == size and (rows == 1 or down >= columns * size):
        operand.transposed, operand.leading = b"N", max(down // size, columns)
    elif down == size and (columns == 1 or across >= rows * size):
        operand.transposed, operand.leading = b"T", max(across // size, rows)
    else:
        raise ValueError("rows or columns must be contiguous")
    return operand


def gemm(left, right, out, double scale=1, double keep=0):
    if (left.shape[1] != right.shape[0] or out.shape != (left.shape[0], right.shape[1])
            or not left.dtype == right.dtype == out.dtype or out.dtype.char not in "df"):
        raise ValueError("shapes or types do not match")
    _multiply(routine("sgemm" if out.itemsize == 4 else "dgemm"), left, right, out, scale, keep)


cdef _multiply(void *function, left, right, out, double scale, double keep):
    cdef Operand a = _operand(right), b = _operand(left), c = _operand(out)
    if c.transposed != b"N" or not out.flags.writeable:
        raise ValueError("the output must be writable and row-major")
    cdef int m = out.shape[1], n = out.shape[0], k = left.shape[1]
    cdef bint single = out.itemsize == 4
    cdef float scale32 = scale, keep32 = keep
    with nogil:
        if single:
            (<Sgemm>function)(&a.transposed, &b.transposed, &m, &n, &k, &scale32,
                              <float *>a.address, &a.leading, <float *>b.address, &b.leading,
                              &keep32, <float *>c.address, &c.leading)
        else:
            (<Dgemm>function)(&a.transposed, &b.transposed, &m, &n, &k, &scale,
                              <double *>a.address, &a.leading, <double *>b.address, &b.leading,
                              &keep, <double *>c.address, &c.leading)
