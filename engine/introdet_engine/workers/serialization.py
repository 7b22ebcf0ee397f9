"""A value in one block of bytes, whose arrays are used in place when it is opened."""

import pickle
import struct
from typing import Any

_ALIGNMENT = 64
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
