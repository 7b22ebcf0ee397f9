"""`read_matrix`, and which reader takes which file."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from introdet._formats import brackets, hadamard, matrix_market, npy, npz, sms, table, triplets
from introdet._formats.compression import unpacked
from introdet._formats.text import Text
from introdet_engine.errors import MatrixError

_BINARY_READERS: dict[str, Callable[[bytes], Any]] = {"npy": npy.read, "npz": npz.read}
_TEXT_READERS: dict[str, Callable[[Text], Any]] = {
    "mtx": matrix_market.read,
    "sms": sms.read,
    "table": table.read,
    "brackets": brackets.read,
    "hadamard": hadamard.read,
    "triplets": triplets.read,
}
FORMATS = (*_TEXT_READERS, *_BINARY_READERS)


def read_matrix(
    path: str | os.PathLike[str] | IO[bytes] | IO[str], format: str | None = None
) -> Any:
    """Read a square matrix exactly, as something that `det` accepts. Sparse files stay sparse.

    `path` is a path or an open file, plain or compressed by gzip, bzip2 or xz. The content tells
    the format, unless `format` names one: "mtx", "sms", "table", "brackets", "hadamard", "npy",
    "npz" or "triplets". Bare `i j value` triplets are read only when named.

    Raises `MatrixError`, with the file and the line, for content that is damaged or ambiguous,
    and `OSError` for a file that cannot be opened.
    """
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
    try:
        return _parse(unpacked(_content(path)), format)
    except MatrixError as error:
        if not isinstance(name, str | os.PathLike):
            raise
        raise MatrixError(f"{os.fspath(name)}: {error}") from None


def _content(source: str | os.PathLike[str] | IO[bytes] | IO[str]) -> bytes:
    if isinstance(source, str | os.PathLike):
        return Path(source).read_bytes()
    if not hasattr(source, "read"):
        raise TypeError(f"read_matrix needs a path or an open file, not {type(source).__name__}")
    try:
        content = source.read()
    except UnicodeDecodeError as error:
        raise MatrixError(
            f"the file is not {error.encoding} text; open it in binary mode"
        ) from None
    return content.encode(errors="replace") if isinstance(content, str) else bytes(content)


def _parse(data: bytes, format: str | None) -> Any:
    format = format or _binary_format(data)
    if format in _BINARY_READERS:
        return _BINARY_READERS[format](data)
    text = Text.decode(data)
    declared = _declared_format(text)
    if format and declared and format != declared:
        raise MatrixError(f"the file's header declares the format {declared!r}, not {format!r}")
    if format := format or declared or _apparent_format(text):
        return _TEXT_READERS[format](text)
    return table.read(text, may_be_triplets=True)


def _binary_format(data: bytes) -> str | None:
    if data.startswith(npy.MAGIC):
        return "npy"
    return "npz" if data.startswith(npz.MAGIC) else None


def _declared_format(text: Text) -> str | None:
    if matrix_market.recognises(text):
        return "mtx"
    return "sms" if sms.recognises(text) else None


def _apparent_format(text: Text) -> str | None:
    if brackets.recognises(text):
        return "brackets"
    return "hadamard" if hadamard.recognises(text) else None
