"""`read_matrix`, and which reader takes which file."""

import os
import re
from collections.abc import Callable
from typing import IO, Any, TypeAlias

from introdet._formats import brackets, hadamard, latex, matrix_market, octave, sms, table, triplets
from introdet._formats.compression import unpacked
from introdet._formats.diagnosis import true_cause
from introdet._formats.frames import unframed, without_session
from introdet._formats.text import TAB, Text, allowed_shape, only_one
from introdet._inputs.limits import MAX_SPARSE_DIMENSION
from introdet_engine.errors import MatrixError
from introdet_engine.quoting import shown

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
_NPY_MAGIC, _ZIP_MAGIC = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")
_MAT_MAGIC = rb"""(?sx) MATLAB\ 5\.0\ MAT
    # Version 4 has no mark, but five small integers in either byte order.
    | [\0-\x34]\0{3} .{8} [\0\1]\0{3} [^\0]\0{3} | \0\0[\3\4]. .{8} \0{3}[\0\1] \0{3}[^\0]
"""


def read_matrix(path: Source, format: str | None = None, *, square: bool = True) -> Any:
    """Read a matrix from a file, exactly. What is damaged or ambiguous is refused.

    `path` is a path or an open file, plain or compressed by gzip, bzip2, xz or zip. The content
    tells the format, unless `format` names one: "mtx", "sms", "table", "brackets", "hadamard",
    "npy", "npz" or "triplets". Bare `i j value` triplets are read only when named. Workbooks and
    the files of MATLAB and Octave need no name.

    With `square=False` the matrix may have any shape, as for `rank` or as a right side. The shape
    then no longer tells a header such as `0,1,2` from a row, so such a table has to state it, in
    a first line like `# 4x3`.

    Returns a NumPy array, of int64 or of `int` and `Fraction`. A sparse file gives a SciPy
    `coo_array`, or if int64 cannot hold its entries, an object that only introdet takes.

    Raises `MatrixError`, with the file, the line and the remedy, for content that is refused;
    `OSError` for a file that cannot be opened; and `ValueError` for an unknown `format`.

    >>> from io import StringIO
    >>> read_matrix(StringIO("[[2, 1], [1, 3]]")).tolist()
    [[2, 1], [1, 3]]
    >>> read_matrix(StringIO("4 -1 1/2"), square=False).tolist()
    [[4, -1, Fraction(1, 2)]]
    """
    return read_with_remarks(path, format, square)[0]


def read_with_remarks(
    path: Source, format: str | None, square: bool = True
) -> tuple[Any, list[str]]:
    """Read the matrix, and list what was set aside to do so, such as "a header (line 2)"."""
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {shown(format)}")
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
    try:
        found = _opened(unpacked(_content(path)), format, square)
        if isinstance(found, Text):
            return _parsed(found, format), found.set_aside
        allowed_shape(found.shape, MAX_SPARSE_DIMENSION, square)
        return found, []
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


def _opened(data: bytes, format: str | None, square: bool, is_zipped: bool = False) -> Any:
    """The matrix of a binary file, or else its Text."""
    if data.startswith(_ZIP_MAGIC) or format == "npz":
        return _unzipped(data, format, square, is_zipped)
    if data.startswith(_NPY_MAGIC) or format == "npy":
        from introdet._formats import npy

        return npy.read(data)
    if re.match(_MAT_MAGIC, data):
        from introdet._formats import mat

        return mat.read(data)
    return Text.decode(data, square)


def _unzipped(data: bytes, format: str | None, square: bool, is_zipped: bool) -> Any:
    from introdet._formats import archives, npy, workbook

    files = archives.members(data)
    if files and all(name.endswith(".npy") for name in files):
        return npy.read_archive(files)
    if format in ("npy", "npz"):
        raise MatrixError("the zip archive is not one of NumPy's arrays")
    if "xl/workbook.xml" in files:
        return Text.decode(workbook.as_table(files), square, TAB)
    if "[Content_Types].xml" in files or "mimetype" in files:
        raise MatrixError("the file is a document, but no .xlsx workbook; save the sheet as CSV")
    _, content = only_one("files", list(files.items()))
    if is_zipped:
        raise MatrixError("the file is zipped more than once; unpack it first")
    return _opened(unpacked(content), format, square, is_zipped=True)


def _parsed(text: Text, format: str | None) -> Any:
    declared = "mtx" if matrix_market.recognises(text) else "sms" if sms.recognises(text) else None
    if format and declared and format != declared:
        raise MatrixError(f"the file's header declares the format {declared!r}, not {format!r}")
    if declared or format not in (None, "table", "brackets"):
        return _TEXT_READERS[format or str(declared)](text)
    if octave.recognises(text):
        return octave.read(text)
    text = without_session(text)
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
