"""The bytes of a checkpoint file: a preamble, arrays, and a header in JSON that lists them.

The preamble says where the header is. So a file can grow: new arrays and a new header go after the
end, and the file changes its meaning only when the preamble is written again.
"""

import hashlib
import json
import math
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAGIC = b"introdet checkpoint\n"
VERSION = 3
_OPENING = struct.Struct(f"<{len(MAGIC)}sIQ32s")  # magic, version, the header's length and SHA-256
_OFFSET = struct.Struct("<Q")  # of the header, from version 3 on
PREAMBLE_BYTES = _OPENING.size + _OFFSET.size
_ARRAY_TYPES = ("|i1", "<i2", "<i4", "<i8", "<f8")


class Unreadable(Exception):
    """A file is no sound checkpoint. The argument completes the sentence "this file …"."""


class Extent:
    """What a file holds so far, so that only what is new need be written to it."""

    def __init__(self) -> None:
        self.size = PREAMBLE_BYTES
        self._entries: dict[int, tuple[NDArray[Any], list[Any]]] = {}  # by the array's identity

    def held_bytes(self, arrays: Sequence[NDArray[Any]]) -> int:
        """How much of these arrays the file has already."""
        return sum(array.nbytes for array in arrays if id(array) in self._entries)

    def extend(
        self, document: dict[str, Any], arrays: Sequence[NDArray[Any]]
    ) -> tuple[bytes, list[memoryview]]:
        """The new preamble, and the pieces that go at the end of the file."""
        entries, pieces = {}, []
        for array in arrays:
            if id(array) not in self._entries:
                plain = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
                pieces.append(block := plain.reshape(-1).view(np.uint8).data)
                entry = [plain.dtype.str, array.shape, zlib.crc32(block), self.size]
                self._entries[id(array)] = array, entry
                self.size += len(block)
            entries[id(array)] = self._entries[id(array)]
        self._entries = entries
        index = [entries[id(array)][1] for array in arrays]
        header = json.dumps({**document, "arrays": index}).encode()
        opening = _OPENING.pack(MAGIC, VERSION, len(header), hashlib.sha256(header).digest())
        preamble, self.size = opening + _OFFSET.pack(self.size), self.size + len(header)
        return preamble, [*pieces, memoryview(header)]


def unpack(data: bytes) -> tuple[int, dict[str, Any], list[NDArray[Any]]]:
    """The version, the header and the arrays of a file. A damaged one may raise any error."""
    if not data.startswith(MAGIC):
        raise Unreadable("is not an introdet checkpoint")
    _, version, length, checksum = _OPENING.unpack_from(data)
    if version > VERSION:
        raise Unreadable(f"has format version {version}; upgrade introdet, which has {VERSION}")
    start = _OFFSET.unpack_from(data, _OPENING.size)[0] if version >= 3 else _OPENING.size
    header = data[start : start + length]
    if version < 1 or len(header) != length or hashlib.sha256(header).digest() != checksum:
        raise Unreadable("is damaged: its header does not match its checksum")
    document, end, arrays = json.loads(header), start + length, []
    # Before version 3 the arrays follow the header with no gaps, and have no offsets.
    for kind, shape, crc, *offset in document["arrays"]:
        if kind not in _ARRAY_TYPES:
            raise ValueError(f"an array has the type {kind!r}")
        first, size = offset[0] if offset else end, np.dtype(kind).itemsize * math.prod(shape)
        block, end = memoryview(data)[first : first + size], first + size
        if len(block) != size or zlib.crc32(block) != crc:
            raise ValueError("an array does not match its checksum")
        arrays.append(np.frombuffer(block, kind).reshape(shape).astype(kind[1:]))
    if version < 3 and end != len(data):
        raise ValueError("it goes on after its end")
    return version, document, arrays
