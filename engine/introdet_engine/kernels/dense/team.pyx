"""Threads that share the short loops of the dense kernels."""


cdef class Team:
    def want(self, int64_t fewest, int64_t most):
        return want_assistants(&self.state, fewest, most)

    def assist(self):
        with nogil:
            c_assist(&self.state)
