"""The known-answer test of the kernels' own arithmetic. Importing it loads nothing else."""


cdef extern from "rounding.h" nogil:
    const char *rounding_fault()


cdef extern from "<fenv.h>" nogil:
    enum: FE_TONEAREST

    int fesetround(int mode)


def round_to_nearest():
    fesetround(FE_TONEAREST)


def check_rounding():
    cdef const char *fault = rounding_fault()
    if fault:
        raise unsound(fault.decode())


def unsound(cause):
    from introdet_engine.errors import IntrodetError

    return IntrodetError(f"exact arithmetic is not possible in this process: {cause}")
