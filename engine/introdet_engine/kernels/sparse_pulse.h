/* Lets a kernel that runs without the GIL call back into Python every few milliseconds. */
#ifndef INTRODET_SPARSE_PULSE_H
#define INTRODET_SPARSE_PULSE_H

#include <Python.h>
#include <stdint.h>

/* A unit of work is at worst one cache miss. */
#define WORK_PER_BEAT (1 << 17)

typedef struct {
    PyObject *step; /* borrowed */
    int64_t work;
} Pulse;

/* Counts `work` and calls step() when it is due. Returns -1 if that raised. */
static inline int beat(Pulse *pulse, int64_t work) {
    if ((pulse->work += work) < WORK_PER_BEAT) return 0;
    pulse->work = 0;
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *result = PyObject_CallNoArgs(pulse->step);
    int status = result ? 0 : -1;
    Py_XDECREF(result);
    PyGILState_Release(state);
    return status;
}

#endif
