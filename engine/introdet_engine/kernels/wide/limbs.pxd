from libc.stdint cimport int16_t, int64_t, uint8_t


cdef extern from "wide/limbs.h":
    object int_from_bytes(const uint8_t *bytes, Py_ssize_t size)
    int int_to_limbs(object value, int16_t *limbs, Py_ssize_t count) except -1
    bint add_shifted(int16_t *limbs, Py_ssize_t count, int64_t x, int64_t shift) nogil
