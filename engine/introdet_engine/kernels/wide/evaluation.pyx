"""Determinants of wide entries, by minors or by evaluation modulo primes. It needs no NumPy."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.ref cimport PyObject
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int64_t, uint8_t
from libc.string cimport memset

from introdet_engine.kernels.step_callback cimport StepCallback
from introdet_engine.kernels.wide.limbs cimport add_shifted, int_from_bytes, int_to_limbs


cdef extern from "wide/recombination.h" nogil:
    enum: WIDTH, NO_MEMORY, CONTRADICTED, RAISED
    const double INFINITY

    ctypedef struct Entry:
        const int16_t *limbs
        ptrdiff_t count

    ctypedef struct Shape:
        ptrdiff_t n, piece, points, groups
        double seconds, combining_seconds, memory

    const char *rounding_fault()
    int find_primes(ptrdiff_t wanted)
    Shape choose_shape(const Entry *entries, ptrdiff_t n, ptrdiff_t *scratch)
    int compute_images(const Entry *entries, Shape shape, ptrdiff_t first, ptrdiff_t stop,
                       double *images, StepCallback *callback)
    ptrdiff_t value_size(Shape shape)
    int recombine(Shape shape, const double *images, uint8_t *bytes, StepCallback *callback)

cdef extern from "wide/minors.h" nogil:
    ptrdiff_t widest_digits(const Entry *entries, ptrdiff_t count)
    double expansion_seconds(ptrdiff_t n, ptrdiff_t digits)
    ptrdiff_t expanded_size(ptrdiff_t n, ptrdiff_t digits)
    int expand_minors(const Entry *entries, ptrdiff_t n, ptrdiff_t digits, uint8_t *bytes)


cdef enum:
    SMALL_LIMBS = 5  # hold any int64
    LARGEST_LISTED = 100  # no larger matrix of wide entries is brief
    MOST_LISTED_LIMBS = 524288  # nor is one of more limbs

cdef double BRIEF_SECONDS = 0.005
cdef double UNRIVALLED_SECONDS = 3e-6  # no evaluation is quicker
cdef double GIL_SECONDS = 1e-4  # less work keeps the GIL, which can take long to get back


@cython.final
cdef class Squares:
    cdef Entry *entries
    cdef ptrdiff_t *scratch
    cdef int16_t *limbs
    cdef Py_ssize_t n, count
    cdef list borrowed

    def __init__(self, Py_ssize_t n, const int64_t[::1] small, groups):
        cdef const int64_t[::1] positions
        cdef const int16_t[:, ::1] rows
        cdef Py_ssize_t i, size = small.shape[0]
        if n < 1 or not size or size % (n * n) or self.entries:
            raise ValueError("need the entries of whole squares")
        self.allocate(n, size // (n * n), SMALL_LIMBS * size)
        memset(self.limbs, 0, 2 * SMALL_LIMBS * size)
        for i in range(size):
            add_shifted(self.limbs + SMALL_LIMBS * i, SMALL_LIMBS, small[i], 0)
            self.entries[i] = trimmed(self.limbs + SMALL_LIMBS * i, SMALL_LIMBS)
        self.borrowed = list(groups)
        for positions, rows in self.borrowed:
            if positions.shape[0] != rows.shape[0] or not rows.shape[1]:
                raise ValueError("need limbs for each position")
            for i in range(rows.shape[0]):
                if not 0 <= positions[i] < size:
                    raise ValueError("a position is out of range")
                self.entries[positions[i]] = trimmed(&rows[i, 0], rows.shape[1])

    def __dealloc__(self):
        PyMem_Free(self.entries)

    def shape(self):
        cdef Shape s = self.shape_of(0)
        return (s.piece, s.points, s.groups), s.seconds, s.combining_seconds, int(s.memory)

    def determinants(self, step):
        return [self.determinant(i, INFINITY, step) for i in range(self.count)]

    def images(self, Py_ssize_t first, Py_ssize_t stop, step):
        cdef Shape shape = self.shape_of(0)
        cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
        if not 0 <= first < stop <= shape.groups:
            raise ValueError("need some of the groups")
        prepare(shape)
        images = PyBytes_FromStringAndSize(NULL, (stop - first) * image_size(shape))
        cdef double *out = <double *>PyBytes_AS_STRING(images)
        with nogil:
            status = compute_images(self.entries, shape, first, stop, out, &callback)
        check(status)
        return images

    def recombined(self, bytes images, step):
        cdef Shape shape = self.shape_of(0)
        cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
        if len(images) != shape.groups * image_size(shape):
            raise ValueError("need the images of all the groups")
        prepare(shape)
        value = PyBytes_FromStringAndSize(NULL, value_size(shape))
        cdef uint8_t *out = <uint8_t *>PyBytes_AS_STRING(value)
        cdef const double *given = <const double *>PyBytes_AS_STRING(images)
        with nogil:
            status = recombine(shape, given, out, &callback)
        check(status)
        return int_from_bytes(out, len(value))

    cdef int allocate(self, Py_ssize_t n, Py_ssize_t count, Py_ssize_t limbs) except -1:
        self.n, self.count = n, count
        self.entries = <Entry *>PyMem_Malloc(
            count * n * n * sizeof(Entry) + 2 * n * sizeof(ptrdiff_t) + 2 * limbs
        )
        if not self.entries:
            raise MemoryError
        self.scratch = <ptrdiff_t *>(self.entries + count * n * n)
        self.limbs = <int16_t *>(self.scratch + 2 * n)
        return 0

    cdef Shape shape_of(self, Py_ssize_t index) noexcept:
        return choose_shape(self.entries + index * self.n * self.n, self.n, self.scratch)

    cdef object determinant(self, Py_ssize_t index, double most_seconds, step):
        """None if it would take longer."""
        cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
        cdef const Entry *entries = self.entries + index * self.n * self.n
        cdef ptrdiff_t digits = widest_digits(entries, self.n * self.n)
        cdef double expanding = expansion_seconds(self.n, digits)
        if expanding < UNRIVALLED_SECONDS:
            return expanded(entries, self.n, digits)
        cdef Shape shape = self.shape_of(index)
        if expanding < shape.seconds:
            return expanded(entries, self.n, digits)
        if shape.seconds > most_seconds:
            return None
        cdef Py_ssize_t size = shape.groups * image_size(shape)
        prepare(shape)
        cdef uint8_t *block = <uint8_t *>PyMem_Malloc(size + value_size(shape))
        if not block:
            raise MemoryError
        try:
            if shape.seconds < GIL_SECONDS:
                status = solve(entries, shape, <double *>block, block + size, &callback)
            else:
                with nogil:
                    status = solve(entries, shape, <double *>block, block + size, &callback)
            check(status)
            return int_from_bytes(block + size, value_size(shape))
        finally:
            PyMem_Free(block)


def determinant(rows):
    if type(rows) is not list and type(rows) is not tuple:
        return None
    cdef Py_ssize_t n = len(rows), total = 0, count, i
    if not 0 < n <= LARGEST_LISTED:
        return None
    cdef list values = [], counts = []
    for row in rows:
        if (type(row) is not list and type(row) is not tuple) or len(row) != n:
            return None
        values.extend(row)
    if len(values) != n * n:
        return None
    for value in values:
        if type(value) is not int and type(value) is not bool:
            return None
        count = (<Py_ssize_t>value.bit_length() + 1) // 16 + 1
        counts.append(count)
        total += count
    if total > MOST_LISTED_LIMBS:
        return None
    cdef Squares squares = Squares.__new__(Squares)
    squares.allocate(n, 1, total)
    cdef int16_t *limbs = squares.limbs
    for i in range(n * n):
        count = counts[i]
        int_to_limbs(values[i], limbs, count)
        squares.entries[i] = trimmed(limbs, count)
        limbs += count
    return squares.determinant(0, BRIEF_SECONDS, None)


cdef object expanded(const Entry *entries, ptrdiff_t n, ptrdiff_t digits):
    check_rounding()
    value = PyBytes_FromStringAndSize(NULL, expanded_size(n, digits))
    cdef uint8_t *out = <uint8_t *>PyBytes_AS_STRING(value)
    check(expand_minors(entries, n, digits, out))
    return int_from_bytes(out, len(value))


cdef inline Entry trimmed(const int16_t *limbs, Py_ssize_t count) noexcept:
    while count > 1 and not limbs[count - 1]:
        count -= 1
    return Entry(limbs, count)


cdef inline Py_ssize_t image_size(Shape shape) noexcept:
    return sizeof(double) * WIDTH * shape.points


cdef int solve(const Entry *entries, Shape shape, double *images, uint8_t *bytes,
               StepCallback *callback) noexcept nogil:
    return (compute_images(entries, shape, 0, shape.groups, images, callback)
            or recombine(shape, images, bytes, callback))


cdef int check_rounding() except -1:
    """Any library may have changed this thread's since the last call."""
    if rounding_fault():
        from introdet_engine.kernels.rounding import unsound

        raise unsound(rounding_fault().decode())
    return 0


cdef int prepare(Shape shape) except -1:
    check_rounding()
    if shape.seconds == INFINITY:
        raise OverflowError("the determinant is too large for these primes")
    return find_primes(WIDTH * shape.groups)


cdef int check(int status) except -1:
    if status == NO_MEMORY:
        raise MemoryError
    if status == CONTRADICTED:
        raise ArithmeticError("the residues contradict the bound")
    return -1 if status == RAISED else 0
