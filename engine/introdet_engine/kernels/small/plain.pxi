# Reading a caller's small matrix into machine integers; direct.pyx includes this file.
#
# Only plain objects are read: lists and tuples of rows, NumPy's arrays, SciPy's CSR, CSC and COO,
# and FLINT's fmpz_mat, but no subclass of those. Whatever is unusual or wrong is left to the full
# intake, which takes it or says why not. So nothing here refuses, and nothing imports a library.

cdef extern from "machine_integers.h":
    bint unbox_plain(PyObject *value, int64_t *out)
    bint unbox_double(const char *bytes, int64_t *out)
    bint unbox_single(const char *bytes, int64_t *out)
    int64_t narrow_integers(const int64_t *source, void *out, int size, ptrdiff_t count)

cdef enum Form:
    UNKNOWN, ROWS, ARRAY, BY_ROWS, BY_COLUMNS, LISTED, INDEXED

cdef enum:
    MOST_COPIED = 256  # entries; for more, the full intake adds little to the work that follows

ctypedef struct Source:
    Form form
    ptrdiff_t n, width
    Py_buffer view  # of an ARRAY, until `_close`
    PyObject *unusual  # the type of the entry at which the reading of ROWS stopped, if it did

cdef dict FORMS = {
    "csr_array": ("scipy.sparse", BY_ROWS),
    "csr_matrix": ("scipy.sparse", BY_ROWS),
    "csc_array": ("scipy.sparse", BY_COLUMNS),
    "csc_matrix": ("scipy.sparse", BY_COLUMNS),
    "coo_array": ("scipy.sparse", LISTED),
    "coo_matrix": ("scipy.sparse", LISTED),
    "fmpz_mat": ("flint", INDEXED),
}
cdef object ndarray = None


def plain_entries(matrix):
    """The entries of a tiny plain matrix, its shape, and the multipliers of its rows; or None.

    The entries come row by row, in a new array of the narrowest signed type. Only rows of Fractions
    have multipliers, which made them whole. NumPy must have been imported.
    """
    cdef int64_t entries[MOST_COPIED]
    cdef int64_t numerators[MOST_COPIED]
    cdef int64_t denominators[MOST_COPIED]
    cdef int64_t used = 0
    cdef ptrdiff_t k, count
    cdef Source source
    cdef Py_buffer view
    if not _look_at(matrix, &source):
        return None
    try:
        if not 0 < <double>source.n * source.width <= MOST_COPIED:
            return None
        scales = () if _read_whole(matrix, &source, entries) else None
        if source.unusual and _read_terms(matrix, &source, numerators, denominators):
            scales = _clear_words(numerators, denominators, &source, entries)
        if scales is None:
            return None
    finally:
        _close(&source)
    count = source.n * source.width
    for k in range(count):
        used |= ~entries[k] if entries[k] < 0 else entries[k]
    code = "i8" if used >> 31 else "i4" if used >> 15 else "i2" if used >> 7 else "i1"
    array = sys.modules["numpy"].empty(count, code)
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    narrow_integers(entries, view.buf, view.itemsize, count)
    PyBuffer_Release(&view)
    return array, (source.n, source.width), scales


def order_of(matrix):
    """The number of rows of a plain matrix. Not every one has a `len`."""
    cdef Source source
    if not _look_at(matrix, &source):
        raise TypeError("not a plain matrix")
    _close(&source)
    return source.n


cdef bint _look_at(matrix, Source *source) except -1:
    """Find the form and the shape of a plain matrix. If it is one, `_close` must follow."""
    source.unusual = NULL
    if _is_sequence(matrix):
        if not len(matrix) or not _is_sequence(matrix[0]):
            return False
        source.form, source.n, source.width = ROWS, len(matrix), len(matrix[0])
        return True
    if _open_array(matrix, 2, &source.view):
        source.form, source.n, source.width = ARRAY, source.view.shape[0], source.view.shape[1]
        return True
    name = type(matrix).__name__
    module, source.form = FORMS.get(name, ("", UNKNOWN))
    if type(matrix) is not _loaded(module, name):
        return False
    shape = (matrix.nrows(), matrix.ncols()) if source.form == INDEXED else matrix.shape
    if len(shape) != 2:
        return False
    source.n, source.width = shape
    return True


cdef inline void _close(Source *source) noexcept:
    if source.form == ARRAY:
        PyBuffer_Release(&source.view)


cdef inline bint _is_sequence(candidate) noexcept:
    return type(candidate) is list or type(candidate) is tuple


cdef object _loaded(module, name):
    """A class of a module, or None: one that is not loaded has no instances."""
    return getattr(sys.modules.get(module), name, None)


cdef bint _open_array(array, int dimensions, Py_buffer *view) except -1:
    """Get the view of a NumPy array of so many dimensions. If it is one, release the view."""
    global ndarray
    if ndarray is None:
        ndarray = _loaded("numpy", "ndarray")
    if type(array) is not ndarray:
        return False
    try:
        PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO)
    except (BufferError, ValueError):  # dates, or strings of any length
        return False
    if view.ndim == dimensions:
        return True
    PyBuffer_Release(view)
    return False


cdef bint _describe(const Py_buffer *view, Stack *stack) noexcept:
    """Whether an array of up to three axes holds integers. `stack.n` gets the length of a row."""
    cdef const char *code = view.format
    cdef int last = view.ndim - 1
    stack.is_swapped = code[0] in b">!" if PY_LITTLE_ENDIAN else code[0] == c"<"
    code += code[0] in b"@=<>!"
    if not code[0] or code[1] or not strchr("?bBhHiIlLqQ", code[0]):
        return False
    stack.data, stack.size, stack.highs = <const char *>view.buf, view.itemsize, NULL
    stack.is_signed, stack.is_bool = code[0] >= c"a", code[0] == c"?"
    stack.is_swapped &= view.itemsize > 1
    stack.count, stack.matrix_stride = view.shape[0] if last == 2 else 1, view.strides[0]
    stack.n, stack.column_stride = view.shape[last], view.strides[last]
    stack.row_stride = view.strides[max(0, last - 1)]
    return True


cdef bint _read_whole(matrix, Source *source, int64_t *out) except -1:
    """Write the entries row by row, if each is plainly a whole number within int64.

    A float is one if it is whole, and too small for its type to have rounded it.
    """
    if source.form == ROWS:
        return _read_rows(matrix, source, out)
    if source.form == ARRAY:
        return _read_array(&source.view, out)
    if source.form == INDEXED:
        return _read_indexed(matrix, source.n, source.width, out)
    return _read_sparse(matrix, source, out)


cdef bint _read_rows(rows, Source *source, int64_t *out) noexcept:
    """Read lists or tuples. No Python code runs here, so they cannot change meanwhile."""
    cdef ptrdiff_t n = source.n, width = source.width, i, j
    cdef PyObject **items
    if PySequence_Fast_GET_SIZE(rows) != n:
        return False
    for i in range(n):
        row = <object>PySequence_Fast_GET_ITEM(rows, i)
        if not _is_sequence(row) or PySequence_Fast_GET_SIZE(row) != width:
            return False
        items = PySequence_Fast_ITEMS(row)
        for j in range(width):
            if not unbox_plain(items[j], &out[i * width + j]):
                source.unusual = <PyObject *>items[j].ob_type
                return False
    return True


cdef bint _read_array(const Py_buffer *view, int64_t *out) noexcept:
    """Read a vector or a matrix of any integers, or of native floats of 32 or 64 bits."""
    cdef ptrdiff_t n = view.shape[0] if view.ndim == 2 else 1, width = view.shape[view.ndim - 1]
    cdef ptrdiff_t i, j
    cdef const char *entry
    cdef Stack stack
    if _describe(view, &stack):
        for i in range(n):
            read_row(&stack, 0, i, width, False, NULL, out + i * width)
        for i in range(0 if stack.is_signed else n * width):
            if out[i] < 0:  # the top half of uint64
                return False
        return True
    cdef bint is_double = not strcmp(view.format, "d")
    if not is_double and strcmp(view.format, "f"):
        return False
    for i in range(n):
        for j in range(width):
            entry = <const char *>view.buf + i * view.strides[0] + j * view.strides[view.ndim - 1]
            if not (unbox_double(entry, out) if is_double else unbox_single(entry, out)):
                return False
            out += 1
    return True


cdef bint _read_indexed(matrix, ptrdiff_t n, ptrdiff_t width, int64_t *out) except -1:
    cdef ptrdiff_t k
    for k in range(n * width):
        value = PyNumber_Index(matrix[k // width, k % width])
        if not unbox_plain(<PyObject *>value, &out[k]):
            return False
    return True


cdef bint _read_sparse(matrix, const Source *source, int64_t *out) except -1:
    """Read one of SciPy's, unless it is damaged or has duplicates, whose sums might overflow."""
    cdef ptrdiff_t places = source.n * source.width, k, place
    data = matrix.data
    cdef ptrdiff_t count = len(data)
    if count > places:
        return False
    cdef int64_t *values = _allocated(3 * count + max(source.n, source.width) + 1)
    cdef int64_t *rows = values + count
    cdef int64_t *columns = rows + count
    try:
        if source.form == BY_ROWS:
            found = _read_compressed(matrix, source.n, count, rows, columns, columns + count)
        elif source.form == BY_COLUMNS:
            found = _read_compressed(matrix, source.width, count, columns, rows, columns + count)
        else:
            found = _read_vector(matrix.row, count, rows)
            found = found and _read_vector(matrix.col, count, columns)
        if not found or not _read_vector(data, count, values):
            return False
        memset(out, 0, places * sizeof(int64_t))
        for k in range(count):
            if not (0 <= rows[k] < source.n and 0 <= columns[k] < source.width):
                return False
            place = rows[k] * source.width + columns[k]
            if out[place]:
                return False
            out[place] = values[k]
        return True
    finally:
        free(values)


cdef bint _read_compressed(
    matrix, ptrdiff_t lines, ptrdiff_t count, int64_t *owners, int64_t *indices, int64_t *starts
) except -1:
    """Write the line of each entry to `owners`, and its place in that line to `indices`."""
    cdef ptrdiff_t line, k
    if not _read_vector(matrix.indptr, lines + 1, starts) or starts[0] or starts[lines] != count:
        return False
    for line in range(lines):
        if not starts[line] <= starts[line + 1] <= count:
            return False
        for k in range(starts[line], starts[line + 1]):
            owners[k] = line
    return _read_vector(matrix.indices, count, indices)


cdef bint _read_vector(array, ptrdiff_t count, int64_t *out) except -1:
    cdef Py_buffer view
    if not _open_array(array, 1, &view):
        return False
    cdef bint found = view.shape[0] == count and _read_array(&view, out)
    PyBuffer_Release(&view)
    return found


cdef int64_t *_allocated(ptrdiff_t count) except NULL:
    cdef int64_t *words = <int64_t *>malloc(count * sizeof(int64_t))
    if not words:
        raise MemoryError
    return words
