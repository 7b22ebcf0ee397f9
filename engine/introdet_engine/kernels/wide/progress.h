/* Work is counted in cycles here, and a brief call has None for its callback. */
#pragma once

#include "step_callback.h"

enum { CYCLES_A_UNIT = 256 }; /* so that a step comes about every 10 ms */

static inline int count_cycles(StepCallback *callback, int64_t cycles) {
    return callback->step != Py_None ? count_work(callback, cycles / CYCLES_A_UNIT + 1) : 0;
}
