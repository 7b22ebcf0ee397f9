"""Zip archives of .npy files: a SciPy sparse matrix, or NumPy's `savez` of one array."""

import io
import zipfile
from typing import Any

from numpy.typing import NDArray

from introdet._formats import npy
from introdet._formats.compression import check_unpacked_size
from introdet._formats.values import Values
from introdet._inputs.limits import MAX_SPARSE_DIMENSION, dimension
from introdet._inputs.scipy_sparse import as_int64, coordinates, exact_triplets
from introdet_engine.errors import MatrixError

MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_INDEX_ARRAYS = {"shape", "indices", "indptr", "offsets", "coords", "row", "col"}


def read(data: bytes) -> Any:
    members = _members(data)
    if len(members) == 1:
        return npy.read(*members.values())
    if not {"format", "shape", "data"} <= members.keys():
        raise MatrixError(f"the archive holds {len(members)} arrays; save the matrix alone")
    matrix = _sparse({name: npy.stored_array(member) for name, member in members.items()})
    n = matrix.shape[0]
    rows, columns, stored = coordinates(matrix)
    values = as_int64(stored)
    if values is None:
        return exact_triplets(n, rows, columns, stored)
    return Values(values.copy()).sparse(n, rows, columns)


def _members(data: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise MatrixError("the file is a spreadsheet workbook; save the sheet as CSV")
            if not all(name.endswith(".npy") for name in names):
                raise MatrixError("the file is a zip archive; unpack it and name the matrix file")
            check_unpacked_size(sum(member.file_size for member in archive.infolist()))
            return {
                # Asking for the stated size keeps a member from unpacking to more.
                member.filename.removesuffix(".npy"): archive.open(member).read(member.file_size)
                for member in archive.infolist()
            }
    except (MatrixError, MemoryError):
        raise
    except Exception as error:  # zipfile passes on the errors of every compression library
        raise MatrixError(f"the .npz archive is truncated or damaged ({error})") from None


def _sparse(arrays: dict[str, NDArray[Any]]) -> Any:
    """What `scipy.sparse.load_npz` gives, from arrays whose sizes have been checked."""
    from scipy import sparse

    try:
        if any(arrays[name].dtype.kind not in "iu" for name in arrays.keys() & _INDEX_ARRAYS):
            raise ValueError("its indices are not integers")
        layout = arrays["format"].astype(str).item()
        n = dimension(tuple(map(int, arrays["shape"])), MAX_SPARSE_DIMENSION)
        if layout in ("csr", "csc", "bsr"):
            parts: Any = arrays["data"], arrays["indices"], arrays["indptr"]
        elif layout == "dia":
            parts = arrays["data"], arrays["offsets"]
        elif layout == "coo":
            listed = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            parts = arrays["data"], tuple(listed)
        else:
            raise ValueError("an unknown layout")
        matrix = getattr(sparse, f"{layout}_array")(parts, shape=(n, n), copy=True)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except MatrixError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise MatrixError(f"the archive is not a sound SciPy sparse matrix ({error})") from None
    return matrix
