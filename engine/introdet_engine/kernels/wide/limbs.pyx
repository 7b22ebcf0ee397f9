"""Writes integers as balanced limbs of 16 bits."""


def write_ints(list values, const int64_t[::1] index, int16_t[:, ::1] limbs):
    cdef Py_ssize_t i, place
    if index.shape[0] != limbs.shape[0]:
        raise ValueError("need a row of limbs for each value")
    for i in range(index.shape[0]):
        place = index[i]
        if not 0 <= place < len(values) or not isinstance(values[place], int):
            raise TypeError("need the places of Python integers")
        int_to_limbs(values[place], &limbs[i, 0], limbs.shape[1])


def add_terms(const int64_t[::1] terms, const int64_t[::1] shifts, int16_t[:, ::1] limbs):
    cdef Py_ssize_t i
    cdef bint fits = True
    if not terms.shape[0] == shifts.shape[0] == limbs.shape[0]:
        raise ValueError("need a term and a shift for each row of limbs")
    with nogil:
        for i in range(terms.shape[0]):
            fits &= add_shifted(&limbs[i, 0], limbs.shape[1], terms[i], shifts[i])
    if not fits:
        raise OverflowError("a sum needs more limbs")
