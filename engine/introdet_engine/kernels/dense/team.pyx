"""The threads that share the loops of the kernels. Each thread that asks has a team of its own."""

import threading
from concurrent.futures import ThreadPoolExecutor

from introdet_engine.scaling import shrunk

cdef int64_t _MOST_THREADS = 16
_WORK_FOR_A_THREAD = 4 * 10**5  # multiplications: about 25 µs, well above the cost of sharing them

_assistants = ThreadPoolExecutor(_MOST_THREADS - 1, "introdet-assistant")
_own = threading.local()


cdef class Team:
    def _assist(self):
        with nogil:
            assist(&self.state)


cpdef Team gather(double work, int64_t threads):
    """This thread's team, with as many assistants on their way as this work can keep busy."""
    if not hasattr(_own, "team"):
        _own.team = Team()
    cdef Team team = _own.team
    cdef int64_t allowed = min(threads, _MOST_THREADS) - 1, useful = 0
    if allowed:
        useful = min(int(work) // shrunk(_WORK_FOR_A_THREAD, 3) - 1, allowed)
    for _ in range(want_assistants(&team.state, useful, allowed)):
        try:
            _assistants.submit(team._assist)
        except RuntimeError:  # the host starts no more threads, so the owner does it all
            break
    return team
