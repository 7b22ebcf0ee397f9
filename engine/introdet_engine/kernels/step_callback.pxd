from cpython.ref cimport PyObject
from libc.stdint cimport int64_t

cdef extern from "step_callback.h" nogil:
    ctypedef struct StepCallback:
        PyObject *step
        int64_t work

    int count_work(StepCallback *callback, int64_t work) except -1
