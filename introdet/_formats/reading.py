"""`read_matrix`, and which reader takes which file."""

import os
from collections.abc import Callable
from typing import IO, Any, TypeAlias

from introdet._formats import (
    brackets,
    hadamard,
    latex,
    matrix_market,
    octave,
    sms,
    table,
    triplets,
)
from introdet._formats.compression import unpacked
from introdet._formats.diagnosis import true_cause
from introdet._formats.frames import unframed
from introdet._formats.text import Text, refuse_several
from introdet_engine.errors import MatrixError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_TEXT_READERS: dict[str, Callable[[Text], Any]] = {
    "mtx": matrix_market.read,
    "sms": sms.read,
    "table": table.read,
    "brackets": brackets.read,
    "hadamard": hadamard.read,
    "triplets": triplets.read,
}
FORMATS = (*_TEXT_READERS, "npy", "npz")
_NPY_MAGIC, _MAT_MAGIC, _ZIP_MAGIC = b"\x93NUMPY", b"MATLAB 5.0 MAT", (b"PK\x03\x04", b"PK\x05\x06")


def read_matrix(path: Source, format: str | None = None) -> Any:
    """Read a square matrix exactly, as something that `det` accepts. Sparse files stay sparse.

    `path` is a path or an open file, plain or compressed by gzip, bzip2, xz or zip. The content
    tells the format, unless `format` names one: "mtx", "sms", "table", "brackets", "hadamard",
    "npy", "npz" or "triplets". Bare `i j value` triplets are read only when named. Workbooks and
    the files of MATLAB and Octave need no name.

    Raises `MatrixError`, with the file and the line, for content that is damaged or ambiguous,
    and `OSError` for a file that cannot be opened.
    """
    return read_with_remarks(path, format)[0]


def read_with_remarks(path: Source, format: str | None) -> tuple[Any, list[str]]:
    """The matrix, and what was set aside to read it, such as "a header (line 2)"."""
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
    try:
        found = _opened(unpacked(_content(path)), format)
        return (_parsed(found, format), found.set_aside) if isinstance(found, Text) else (found, [])
    except MatrixError as error:
        if not isinstance(name, str | os.PathLike):
            raise
        raise MatrixError(f"{os.fspath(name)}: {error}") from None


def _content(source: Source) -> bytes:
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            return file.read()
    if not hasattr(source, "read"):
        raise TypeError(f"read_matrix needs a path or an open file, not {type(source).__name__}")
    try:
        content = source.read()
    except UnicodeDecodeError as error:
        raise MatrixError(
            f"the file is not {error.encoding} text; open it in binary mode"
        ) from None
    return content.encode(errors="replace") if isinstance(content, str) else bytes(content)


def _opened(data: bytes, format: str | None, is_zipped: bool = False) -> Any:
    """The matrix of a binary file, or else its Text."""
    if data.startswith(_ZIP_MAGIC) or format == "npz":
        return _unzipped(data, format, is_zipped)
    if data.startswith(_NPY_MAGIC) or format == "npy":
        from introdet._formats import npy

        return npy.read(data)
    if data.startswith(_MAT_MAGIC):
        from introdet._formats import mat

        return mat.read(data)
    return Text.decode(data)


def _unzipped(data: bytes, format: str | None, is_zipped: bool) -> Any:
    from introdet._formats import archives, npz, workbook

    names = archives.names(data)
    if names and all(name.endswith(".npy") for name in names):
        return npz.read(archives.members(data))
    if format in ("npy", "npz"):
        raise MatrixError("the zip archive is not one of NumPy's arrays")
    if "xl/workbook.xml" in names:
        return workbook.as_table(data)
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise MatrixError("the file is a document, but no .xlsx workbook; save the sheet as CSV")
    if not names:
        raise MatrixError("the zip archive is empty")
    refuse_several("files", names)
    if is_zipped:
        raise MatrixError("the file is zipped more than once; unpack it first")
    return _opened(unpacked(*archives.members(data).values()), format, is_zipped=True)


def _parsed(text: Text, format: str | None) -> Any:
    declared = "mtx" if matrix_market.recognises(text) else "sms" if sms.recognises(text) else None
    if format and declared and format != declared:
        raise MatrixError(f"the file's header declares the format {declared!r}, not {format!r}")
    if declared or format not in (None, "table", "brackets"):
        return _TEXT_READERS[format or str(declared)](text)
    if octave.recognises(text):
        return octave.read(text)
    try:
        if latex.recognises(text):
            return latex.read(text)
        if format == "brackets" or (not format and brackets.recognises(text)):
            return brackets.read(text)
        if not format and hadamard.recognises(text):
            return hadamard.read(text)
        return table.read(unframed(text), may_be_triplets=not format)
    except MatrixError as error:
        raise true_cause(text, error) from None
