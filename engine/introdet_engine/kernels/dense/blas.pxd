from introdet_engine.kernels.dense.team cimport Team

ctypedef void (*Dgemm)(const char *, const char *, const int *, const int *, const int *,
                       const double *, const double *, const int *, const double *, const int *,
                       const double *, double *, const int *) noexcept nogil
ctypedef void (*Sgemm)(const char *, const char *, const int *, const int *, const int *,
                       const float *, const float *, const int *, const float *, const int *,
                       const float *, float *, const int *) noexcept nogil

cdef void *routine(str name) except NULL
cdef Team product_team(double work)
