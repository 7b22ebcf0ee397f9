from libc.stdint cimport int64_t


cdef extern from "dense/team.h" nogil:
    ctypedef struct TeamState "Team":
        pass

    int team_size(TeamState *team)
    int64_t want_assistants(TeamState *team, int64_t fewest, int64_t most)
    void assist(TeamState *team)


cdef class Team:
    cdef TeamState state


cpdef Team gather(double work, int64_t threads)
