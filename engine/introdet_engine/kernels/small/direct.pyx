"""From the caller's object to its determinants in one call."""

cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.number cimport PyNumber_Index
from cpython.ref cimport PyObject
from cpython.sequence cimport (
    PySequence_Fast_GET_ITEM,
    PySequence_Fast_GET_SIZE,
    PySequence_Fast_ITEMS,
)
from libc.math cimport INFINITY, log2
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset, strchr, strcmp

from introdet_engine.kernels.step_callback cimport StepCallback

import sys

from introdet_engine.rates import PYTHON_STEP, VECTOR_STEP


cdef extern from "Python.h":
    ctypedef struct PyThreadState
    PyThreadState *PyEval_SaveThread()
    void PyEval_RestoreThread(PyThreadState *) nogil
    object _PyLong_FromByteArray(const uint8_t *, size_t, int little_endian, int is_signed)
    const bint PY_LITTLE_ENDIAN

cdef extern from "small/costs.h" nogil:
    enum: LARGEST_ORDER, LARGEST_REMAINDERED, MOST_LANES, MOST_PRIMES, MOST_WORDS

    ctypedef struct Stack:
        const char *data
        ptrdiff_t count, n, matrix_stride, row_stride, column_stride
        int size, is_signed, is_bool, is_swapped
        const double *highs

    ctypedef struct Square:
        double bound_bits

    ctypedef struct Lanes:
        ptrdiff_t n
        int lanes, keeps_factors
        int32_t *order
        const Square *squares[MOST_LANES]
        double primes[MOST_LANES]
        double determinants[MOST_LANES]
        int32_t changed_row[MOST_LANES]

    ctypedef struct Workspace:
        Lanes lanes
        Square squares[MOST_LANES]
        void *memory

    double vector_step
    const double *primes
    const char *rounding_fault()
    double inverse_modulo(double a, double m)
    int counts_products(StepCallback *, int64_t products)
    ptrdiff_t padded_order(ptrdiff_t n)
    void find_primes()
    int primes_needed(double bound_bits)
    void read_row(
        const Stack *, ptrdiff_t index, ptrdiff_t i, ptrdiff_t n, bint rounds, double *, int64_t *)
    int read_square(const Stack *, ptrdiff_t index, Square *)
    int eliminate(Lanes *, StepCallback *)
    uint32_t *expand(const Stack *, ptrdiff_t index, uint32_t *out)
    size_t workspace_bytes(Workspace *, ptrdiff_t n, ptrdiff_t count)
    bint open_workspace(Workspace *, ptrdiff_t n, ptrdiff_t count)
    uint32_t *remainder_squares(Workspace *, int count, uint32_t *out)
    ptrdiff_t remainder_stack(
        Workspace *, const Stack *, ptrdiff_t index, uint32_t *out, uint32_t *end, double residues)
    double residue_seconds(double n)
    bint lifting_pays(double n, double bound_bits)
    double predicted_seconds(double n, double bound_bits)

cdef extern from "small/dixon.h" nogil:
    enum: MOST_LIMBS

    ctypedef struct Lifting:
        ptrdiff_t n
        int limbs
        double p
        double *residual
        double *digit
        void *memory

    size_t lifting_bytes(ptrdiff_t n, int limbs)
    bint open_lifting(Lifting *, const Lanes *, int lane)
    int find_digit(Lifting *)
    int advance_residual(Lifting *)
    double weighted_sum(const Lifting *, const double *weights)

cdef extern from "small/gram_bound.h" nogil:
    enum: COFACTOR_EXCESS_BITS

    size_t gram_bytes(ptrdiff_t n)
    int gram_bound(const Square *, ptrdiff_t n, char *memory, double *bits, StepCallback *)

include "plain.pxi"
include "fractions.pxi"
include "lifted.pxi"

cdef enum:
    USUAL_ROW_BITS = 3  # few matrices have less of Hadamard's bound in each row
    WORDS_A_STEP = 1 << 18  # their Python integers take a few milliseconds to make

cdef double at_once_seconds = 5e-4  # a side thread would add about as much
cdef double STALL_SECONDS = 0.01  # the most that an unforeseen cofactor may add to a call at once
cdef double STEP_SECONDS = 0.015  # longer than a piece of a batch, which so takes the GIL only once
cdef double INDEXED_ENTRY_SECONDS = PYTHON_STEP
cdef object wide_determinant = None

vector_step = VECTOR_STEP
ORDERS_WITH_HIGHS = range(LARGEST_REMAINDERED + 1, 513)  # beyond, the limbs hold under 80 bits
LARGEST, AT_ONCE_SECONDS = LARGEST_ORDER, at_once_seconds


def determinant(matrix, double seconds=at_once_seconds, /):
    """The proved determinant of a plain square, if it takes under so many seconds; else None.

    plain.pxi says which objects are plain. Their entries may be integers and whole floats, and in
    rows or an array of objects also Fractions. The value is a Fraction exactly when some entry is
    not whole. Up to the default time, `AT_ONCE_SECONDS`, it keeps the GIL.
    """
    cdef Source source
    cdef Stack stack
    cdef int64_t *entries = NULL
    if not _look_at(matrix, &source):
        return None
    try:
        if source.n != source.width or not _is_worth_reading(source.n, seconds):
            return None
        if source.form == ARRAY and _describe(&source.view, &stack):
            return _at_once(&stack, seconds)
        if source.form == ARRAY and not strcmp(source.view.format, "O"):
            return determinant(matrix.tolist(), seconds)
        entries = _allocated(source.n * source.n)
        if _read_whole(matrix, &source, entries):
            if source.form == INDEXED:  # to give up would cost as much as this, in a second reading
                seconds += INDEXED_ENTRY_SECONDS * source.n * source.n
            return _of_entries(entries, source.n, seconds)
        if source.unusual == <PyObject *>int:
            return _of_wide_rows(matrix)
        return _of_fractions(matrix, &source, seconds) if source.unusual else None
    finally:
        free(entries)
        _close(&source)


def determinants(array, step, double patience=INFINITY, const double[::1] highs=None):
    """The proved determinants of a (count, n, n) array of any integer type and layout, n ≤ LARGEST.

    It releases the GIL, and calls `step` with its progress every few milliseconds. With no `step`
    it does neither, which suits brief work: to win the GIL back may take 5 ms. The list ends
    before a matrix that turns out to need more than `patience` seconds beyond the forecast.

    For one matrix of an order in `ORDERS_WITH_HIGHS`, 2³² times the flat `highs` is added to its
    entries, which must then be below 2³³ in size where a high part is not 0, and 2⁸⁰ in all.
    """
    cdef Py_buffer view
    cdef Stack stack
    cdef Workspace workspace
    workspace.memory = NULL
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    try:
        are_squares = view.ndim == 3 and view.shape[1] == view.shape[2] <= LARGEST_ORDER
        if not are_squares or not _describe(&view, &stack):
            raise ValueError(f"not a stack of integer squares of order at most {LARGEST_ORDER}")
        if highs is not None:
            if stack.n not in ORDERS_WITH_HIGHS or stack.count != 1 or len(highs) != stack.n**2:
                raise ValueError("need one square of a fitting order, and its high parts")
            stack.highs = &highs[0]
        _open(&workspace, &stack)
        if stack.n <= LARGEST_REMAINDERED:
            return _remaindered(&workspace, &stack, step)
        return _lifted(&workspace, &stack, step, patience)
    finally:
        free(workspace.memory)
        PyBuffer_Release(&view)


def seconds(double n, double bound_bits):
    """Forecast one matrix with this Hadamard bound. Many invariant factors make it much longer."""
    return predicted_seconds(n, bound_bits)


def memory(ptrdiff_t n, ptrdiff_t count):
    """The bytes that `determinants` takes at most, beside its results."""
    cdef Workspace workspace
    if n > LARGEST_REMAINDERED:
        most = max(gram_bytes(n), lifting_bytes(padded_order(n), MOST_LIMBS))
        return workspace_bytes(&workspace, n, 1) + most
    return workspace_bytes(&workspace, n, count) + sizeof(uint32_t) * _room_for_words(count)


cdef inline ptrdiff_t _room_for_words(ptrdiff_t count) noexcept:
    return min(WORDS_A_STEP, (count + MOST_LANES) * MOST_WORDS)


cdef inline bint _is_worth_reading(ptrdiff_t n, double seconds) noexcept:
    return 0 < n <= LARGEST_ORDER and predicted_seconds(n, USUAL_ROW_BITS * n) <= seconds


cdef object _of_entries(const int64_t *entries, ptrdiff_t n, double seconds):
    cdef Stack stack = Stack(<const char *>entries, 1, n, 0, 8 * n, 8, 8, True, False, False, NULL)
    return _at_once(&stack, seconds)


cdef object _of_wide_rows(rows):
    global wide_determinant
    if wide_determinant is None:
        from introdet_engine.kernels.wide.evaluation import determinant as wide_determinant
    return wide_determinant(rows)


cdef object _at_once(const Stack *stack, double seconds):
    """The determinant of the stack's first matrix, or None if it would take too long."""
    cdef uint32_t words[MOST_WORDS]
    cdef Workspace workspace
    if expand(stack, 0, words):
        return _integer(words)
    _open(&workspace, stack)
    try:
        read_square(stack, 0, &workspace.squares[0])
        predicted = predicted_seconds(stack.n, workspace.squares[0].bound_bits)
        if predicted > seconds:
            return None
        if predicted > at_once_seconds:  # long enough to let other threads run
            return _Lifted().determinant(&workspace, _go_on, STALL_SECONDS)
        if stack.n > LARGEST_REMAINDERED:
            return _Lifted().determinant(&workspace, None, STALL_SECONDS)
        remainder_squares(&workspace, 1, words)
        return _integer(words)
    finally:
        free(workspace.memory)


def _go_on(fraction):
    """Do nothing. Having a step at all is what makes a computation release the GIL."""


cdef int _open(Workspace *workspace, const Stack *stack) except -1:
    """Allocate the workspace, and test the rounding, which any library may have changed."""
    if rounding_fault():
        from introdet_engine.kernels.rounding import unsound

        raise unsound(rounding_fault().decode())
    if not primes[0]:
        find_primes()
    if not open_workspace(workspace, stack.n, stack.count if stack.n <= LARGEST_REMAINDERED else 1):
        raise MemoryError
    return 0


cdef list _remaindered(Workspace *workspace, const Stack *stack, step):
    cdef ptrdiff_t room = _room_for_words(stack.count), done = 0, reached
    cdef double residues = STEP_SECONDS / residue_seconds(max(1, stack.n))
    cdef list values = [None] * stack.count
    cdef uint32_t *words = <uint32_t *>malloc(room * sizeof(uint32_t))
    cdef uint32_t *word
    if not words:
        raise MemoryError
    try:
        while done < stack.count:
            if step is None:
                reached = remainder_stack(workspace, stack, done, words, words + room, residues)
            else:
                step(<double>done / stack.count)
                with nogil:
                    reached = remainder_stack(workspace, stack, done, words, words + room, residues)
            word = words
            while done < reached:
                values[done] = _integer(word)
                done, word = done + 1, word + 1 + word[0]
        return values
    finally:
        free(words)


cdef list _lifted(Workspace *workspace, const Stack *stack, step, double patience):
    cdef ptrdiff_t index
    values = []
    for index in range(stack.count):
        if step is not None:
            step(<double>index / stack.count)
        read_square(stack, index, &workspace.squares[0])
        value = _Lifted().determinant(workspace, step, patience)
        if value is None:
            break
        values.append(value)
    return values


cdef inline object _integer(const uint32_t *words):
    """The integer in a count and so many words, as remaindering.h writes it."""
    cdef uint8_t little_endian[4 * MOST_WORDS]
    cdef uint32_t i
    if words[0] == 1:
        return <int32_t>words[1]
    if words[0] == 2:
        return <int64_t>(<uint64_t>words[2] << 32 | words[1])
    for i in range(4 * words[0]):
        little_endian[i] = <uint8_t>(words[1 + i // 4] >> 8 * (i % 4))
    return _PyLong_FromByteArray(little_endian, 4 * words[0], True, True)
