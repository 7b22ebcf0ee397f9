"""Writes wide entries as text, straight from their limbs, for the digest of a matrix."""

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memmove


cdef enum:
    CHUNK_BYTES = 1 << 18  # stay in the cache until they are hashed
    LINE_BYTES = 24  # beside the digits of the value: its index, a space, a sign and a newline

cdef bytes BYTE_DIGITS = bytes(range(256)).hex().encode()

ctypedef struct Group:  # what is left to write of one
    const int64_t *positions
    const int16_t *limbs
    Py_ssize_t count, width


@cython.final
cdef class HexadecimalLines:
    """Iterates over chunks of the lines f"{position} {value:x}\\n", by ascending position.

    Each group is a pair of contiguous arrays: ascending positions, none negative, and a row of
    balanced limbs for each. A chunk is written without the GIL, and over the one before it.
    """

    cdef Group *groups
    cdef Py_ssize_t count
    cdef list borrowed
    cdef bytearray text

    def __cinit__(self, groups):
        cdef const int64_t[::1] positions
        cdef const int16_t[:, ::1] limbs
        cdef Py_ssize_t widest = 0
        self.borrowed = [group for group in groups if len(group[0])]
        self.groups = <Group *>calloc(len(self.borrowed) + 1, sizeof(Group))
        if not self.groups:
            raise MemoryError
        for positions, limbs in self.borrowed:
            if positions.shape[0] != limbs.shape[0] or not limbs.shape[1]:
                raise ValueError("need limbs for each position")
            widest = max(widest, limbs.shape[1])
            self.groups[self.count] = Group(
                &positions[0], &limbs[0, 0], limbs.shape[0], limbs.shape[1]
            )
            self.count += 1
        self.text = bytearray(CHUNK_BYTES + LINE_BYTES + 4 * widest if self.count else 0)

    def __dealloc__(self):
        free(self.groups)

    def __iter__(self):
        return self

    def __next__(self):
        cdef char *start = self.text
        cdef char *out = start
        cdef const char *digits = BYTE_DIGITS
        cdef Group *group
        with nogil:
            while out - start < CHUNK_BYTES:
                group = _earliest(self.groups, self.count)
                if not group:
                    break
                out = _write_position(group.positions[0], out)
                out = _write_value(group.limbs, group.width, digits, out)
                group.positions += 1
                group.limbs += group.width
                group.count -= 1
        if out == start:
            raise StopIteration
        return memoryview(self.text)[: out - start]


cdef Group *_earliest(Group *groups, Py_ssize_t count) noexcept nogil:
    """The group with the next position, or NULL if all are written."""
    cdef Group *found = NULL
    cdef Py_ssize_t i
    for i in range(count):
        if groups[i].count and (not found or groups[i].positions[0] < found.positions[0]):
            found = &groups[i]
    return found


cdef char *_write_position(int64_t position, char *out) noexcept nogil:
    """Write it in decimal, and a space. Returns the end."""
    cdef Py_ssize_t size = 1, i
    cdef int64_t rest = position // 10
    while rest:
        size, rest = size + 1, rest // 10
    for i in reversed(range(size)):
        out[i], position = c"0" + position % 10, position // 10
    out[size] = c" "
    return out + size + 1


cdef char *_write_value(
    const int16_t *limbs, Py_ssize_t count, const char *digits, char *out
) noexcept nogil:
    """Write Σⱼ limbs[j]·2^(16j) in hexadecimal, and a newline. Returns the end.

    The lower limbs make up less than a unit of the top one. So that one has the sign of the value,
    and no carry passes beyond it.
    """
    cdef Py_ssize_t j, zeros = 0
    cdef int32_t sign = 1, carry = 0
    while count > 1 and not limbs[count - 1]:
        count -= 1
    if limbs[count - 1] < 0:
        out[0], sign = c"-", -1
        out += 1
    cdef char *place = out + 4 * count
    for j in range(count):
        carry += sign * limbs[j]
        place -= 4
        memcpy(place, digits + 2 * (carry >> 8 & 0xFF), 2)
        memcpy(place + 2, digits + 2 * (carry & 0xFF), 2)
        carry >>= 16
    while zeros < 4 * count - 1 and out[zeros] == c"0":
        zeros += 1
    memmove(out, out + zeros, 4 * count - zeros)
    out += 4 * count - zeros
    out[0] = c"\n"
    return out + 1
