/* Lets a kernel that runs without the GIL call back into Python every few milliseconds. */
#pragma once

#include <Python.h>
#include <stdint.h>

/* A unit of work is at worst one cache miss. */
#define WORK_PER_STEP (1 << 17)

typedef struct {
    PyObject *step; /* borrowed */
    int64_t work;
} StepCallback;

/* Counts `work` and calls step() when it is due. Returns -1 if that raised. */
static inline int count_work(StepCallback *callback, int64_t work) {
    if ((callback->work += work) < WORK_PER_STEP) return 0;
    callback->work = 0;
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *result = PyObject_CallNoArgs(callback->step);
    int status = result ? 0 : -1;
    Py_XDECREF(result);
    PyGILState_Release(state);
    return status;
}
