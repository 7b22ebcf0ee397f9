"""gzip, bzip2 and xz, recognised by their first bytes."""

import importlib
import io
import re
from collections.abc import Iterator

from introdet._inputs.limits import MAX_UNPACKED_BYTES
from introdet_engine.errors import MatrixError

# By the name of the standard module that reads them, which some builds of Python lack.
_MAGIC = rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh[1-9][1\x17])|(?P<lzma>\xfd7zXZ\x00)"
_PIECE = 2**20
_KEPT_ON_TRUST = 2**26


def unpacked(data: bytes) -> bytes:
    """The content of a compressed file; any other file as it is."""
    match = re.match(_MAGIC, data)
    if not match:
        return data
    module = str(match.lastgroup)
    # A large content is measured before it is kept, so that refusing it takes little memory.
    kept, size = io.BytesIO(), 0
    for piece in _pieces(module, data):
        size += len(piece)
        check_unpacked_size(size)
        if size <= _KEPT_ON_TRUST:
            kept.write(piece)
    if size > _KEPT_ON_TRUST:
        kept = io.BytesIO()
        kept.writelines(_pieces(module, data))
    content = kept.getvalue()
    if re.match(_MAGIC, content):
        raise MatrixError("the file is compressed more than once; unpack it first")
    return content


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise MatrixError(
            f"the file unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes; "
            "unpack it yourself if it is meant to"
        )


def _pieces(module: str, data: bytes) -> Iterator[bytes]:
    stream = importlib.import_module(module).open(io.BytesIO(data))
    try:
        with stream:
            while piece := stream.read(_PIECE):
                yield piece
    except MemoryError:
        raise
    except Exception as error:  # each library has errors of its own, with no common base
        raise MatrixError(f"the compressed data are truncated or damaged ({error})") from None
