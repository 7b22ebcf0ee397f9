"""A value in one block of bytes, whose arrays are used in place when it is opened."""

import io
import pickle
import struct
from typing import Any

_ALIGNMENT = 64
_LONG_PICKLE_BYTES = 2**20
_COUNT = struct.Struct("<Q")


def serialize(value: object) -> list[memoryview]:
    """The pieces of the block, in order; the arrays among them are not copied."""
    buffers: list[pickle.PickleBuffer] = []
    sections = [memoryview(pickle.dumps(value, 5, buffer_callback=buffers.append))]
    sections += [buffer.raw() for buffer in buffers]
    sizes = struct.pack(f"<{len(sections) + 1}Q", len(sections), *map(len, sections))
    pieces = []
    for section in (memoryview(sizes), *sections):
        pieces += [section, memoryview(bytes(-len(section) % _ALIGNMENT))]
    return pieces


def deserialize(block: Any) -> object:
    """The value in a block that this engine's own parent process wrote."""
    view = memoryview(block).toreadonly()
    (count,) = _COUNT.unpack_from(view)
    offset, sections = 0, []
    for size in (_COUNT.size * (count + 1), *struct.unpack_from(f"<{count}Q", view, _COUNT.size)):
        sections.append(view[offset : offset + size])
        offset += size + -size % _ALIGNMENT
    return pickle.loads(sections[1], buffers=sections[2:])


def unpickled(data: bytes | bytearray, start: int = 0) -> Any:
    """The value pickled from `start` on. A long one lets other threads run while it is read."""
    with memoryview(data) as view:
        if len(view) - start < _LONG_PICKLE_BYTES:
            return pickle.loads(view[start:])
        return pickle.load(_Reader(view, start))


class _Reader(io.RawIOBase):
    """Being Python code, it gives the interpreter a chance to switch threads at every frame."""

    def __init__(self, view: memoryview, start: int) -> None:
        self._view, self._place = view, start

    def readinto(self, buffer: Any) -> int:
        piece = self._view[self._place : self._place + len(buffer)]
        buffer[: len(piece)] = piece
        self._place += len(piece)
        return len(piece)
