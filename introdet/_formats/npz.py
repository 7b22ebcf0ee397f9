"""Zip archives of .npy files: a SciPy sparse matrix, or NumPy's `savez` of one array."""

from typing import Any

from numpy.typing import NDArray

from introdet._formats import npy
from introdet._formats.text import refuse_several
from introdet._formats.values import Values
from introdet._inputs.limits import MAX_SPARSE_DIMENSION, checked_shape
from introdet._inputs.scipy_sparse import as_int64, coordinates, exact_triplets
from introdet_engine.errors import MatrixError

_INDEX_ARRAYS = {"shape", "indices", "indptr", "offsets", "coords", "row", "col"}


def read(files: dict[str, bytes]) -> Any:
    members = {name.removesuffix(".npy"): content for name, content in files.items()}
    if len(members) == 1:
        return npy.read(*members.values())
    if not {"format", "shape", "data"} <= members.keys():
        refuse_several("arrays", list(members))
    arrays = {name: npy.stored_array(member) for name, member in members.items()}
    return exact_sparse(_sparse(arrays))


def exact_sparse(matrix: Any) -> Any:
    n = matrix.shape[0]
    rows, columns, stored = coordinates(matrix)
    values = as_int64(stored)
    if values is None:
        with npy.whole_floats_only():
            return exact_triplets((n, n), rows, columns, stored)
    return Values(values.copy()).sparse(n, rows, columns)


def _sparse(arrays: dict[str, NDArray[Any]]) -> Any:
    """What `scipy.sparse.load_npz` gives, from arrays whose sizes have been checked."""
    from scipy import sparse

    try:
        if any(arrays[name].dtype.kind not in "iu" for name in arrays.keys() & _INDEX_ARRAYS):
            raise ValueError("its indices are not integers")
        layout = arrays["format"].astype(str).item()
        n, _ = checked_shape(tuple(map(int, arrays["shape"])), MAX_SPARSE_DIMENSION)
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
