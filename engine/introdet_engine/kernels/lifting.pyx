"""The entrywise halves of a step of numeric lifting."""

from libc.stdint cimport int64_t

from introdet_engine.kernels.dense.team cimport Team, TeamState


cdef extern from "lifting.h" nogil:
    ctypedef struct Rounding:
        double *x
        double *high
        double *low
        Py_ssize_t count
        double scale, limit, base
        int64_t misses
    ctypedef struct Update:
        const double *residual
        double *product
        Py_ssize_t vectors, limbs, width
        double scale, limit, base
        int64_t misses
    void round_and_split(Rounding *work, TeamState *team)
    void update_residual(Update *work, TeamState *team)


def round_digits(double[:, ::1] block, double scale, double limit, double base,
                 double[:, :, ::1] halves, Team team not None):
    """Scale and round in place, and write the high and the low digit of each entry.

    The low one is balanced. Returns whether every scaled entry was within the limit, which must be
    below 2⁵¹.
    """
    if (halves.shape[0] != 2 or halves.shape[1] != block.shape[0]
            or halves.shape[2] != block.shape[1] or not limit < 2.0**51):
        raise ValueError("shapes do not match, or the limit is too large")
    cdef Rounding work = Rounding(&block[0, 0], &halves[0, 0, 0], &halves[1, 0, 0],
                                  block.shape[0] * block.shape[1], scale, limit, base, 0)
    with nogil:
        round_and_split(&work, &team.state)
    return not work.misses


def next_residual(const double[:, :, ::1] residual, double[:, :, ::1] product, double scale,
                  double limit, double base, Team team not None):
    """Replace the product by scale·residual − product, carried along the middle axis in this base.

    Returns whether every entry of scale·residual was within the limit.
    """
    cdef Py_ssize_t i
    for i in range(3):
        if residual.shape[i] != product.shape[i]:
            raise ValueError("shapes do not match")
    cdef Update work = Update(&residual[0, 0, 0], &product[0, 0, 0], product.shape[0],
                              product.shape[1], product.shape[2], scale, limit, base, 0)
    with nogil:
        update_residual(&work, &team.state)
    return not work.misses
