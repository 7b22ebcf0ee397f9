"""SciPy's BLAS on parts of arrays, without copies. It is loaded on first use."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

cdef dict capsules = {}


cdef void *routine(str name) except NULL:
    if not capsules:
        from scipy.linalg import cython_blas
        capsules.update(cython_blas.__pyx_capi__)
    capsule = capsules[name]
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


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
    cdef Operand a = _operand(right), b = _operand(left), c = _operand(out)
    if c.transposed != b"N" or not out.flags.writeable:
        raise ValueError("the output must be writable and row-major")
    cdef int m = out.shape[1], n = out.shape[0], k = left.shape[1]
    cdef bint single = out.itemsize == 4
    cdef float scale32 = scale, keep32 = keep
    cdef void *function = routine("sgemm" if single else "dgemm")
    with nogil:
        if single:
            (<Sgemm>function)(&a.transposed, &b.transposed, &m, &n, &k, &scale32,
                              <float *>a.address, &a.leading, <float *>b.address, &b.leading,
                              &keep32, <float *>c.address, &c.leading)
        else:
            (<Dgemm>function)(&a.transposed, &b.transposed, &m, &n, &k, &scale,
                              <double *>a.address, &a.leading, <double *>b.address, &b.leading,
                              &keep, <double *>c.address, &c.leading)
