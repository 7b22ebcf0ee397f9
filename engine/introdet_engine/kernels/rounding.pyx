"""The known-answer test of the kernels' own arithmetic. Importing it loads nothing else."""


cdef extern from "rounding.h" nogil:
    const char *rounding_fault()


def check_rounding():
    cdef const char *fault = rounding_fault()
    if fault:
        raise unsound(fault.decode())


def unsound(cause):
    from introdet_engine.errors import IntrodetError

    return IntrodetError(f"exact arithmetic is not possible in this process: {cause}")
