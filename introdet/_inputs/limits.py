"""The sizes past which an input is refused, so that a few bytes cannot claim the machine."""

from introdet_engine.errors import MatrixError

MAX_SPARSE_DIMENSION = 100_000_000
MAX_DENSE_DIMENSION = 100_000
MAX_EXPONENT = 100_000
MAX_EXPONENT_SUM = 1_000_000_000
MAX_UNPACKED_BYTES = 2**31
MAX_CLEARING_BYTES = 2**31


def dimension(shape: tuple[int, ...], limit: int) -> int:
    """The n of an n×n shape."""
    if len(shape) != 2:
        advice = "; for a stack of matrices, use det_many" * (len(shape) == 3)
        raise MatrixError(f"a matrix has 2 dimensions, but this has the shape {shape}{advice}")
    rows, columns = shape
    if rows != columns:
        raise MatrixError(
            f"the matrix is {rows}×{columns}, and only a square one has a determinant"
        )
    if rows > limit:
        raise MatrixError(f"the matrix has {rows:,} rows, above the limit of {limit:,}")
    return int(rows)
