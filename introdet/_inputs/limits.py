"""The sizes past which an input is refused, so that a few bytes cannot claim the machine."""

from introdet_engine.errors import MatrixError
from introdet_engine.quoting import counted, shown

MAX_SPARSE_DIMENSION = 100_000_000
MAX_DENSE_DIMENSION = 100_000
MAX_EXPONENT = 100_000
MAX_EXPONENT_SUM = 1_000_000_000
MAX_UNPACKED_BYTES = 2**31
MAX_CLEARING_BYTES = 2**31


class NotSquare(MatrixError):
    """The call needs a square matrix, and was given one of this `shape`."""

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(
            f"the matrix is {shown(shape[0])}×{shown(shape[1])}, and only a square one has a "
            "determinant; rank, smith_form and nullspace take any shape"
        )
        self.shape = shape

    def __reduce__(self) -> tuple[type["NotSquare"], tuple[object, ...]]:
        return type(self), (self.shape,)


def checked_shape(shape: tuple[int, ...], limit: int, square: bool = True) -> tuple[int, int]:
    """The numbers of rows and columns, if the shape is that of a matrix within the limits.

    A matrix may have as many places as a square one of `limit` rows, so a thin one may be longer.
    """
    if len(shape) != 2:
        raise MatrixError(f"a matrix has 2 dimensions, but this has the shape {shown(shape)}")
    rows, columns = int(shape[0]), int(shape[1])
    if square and rows != columns:
        raise NotSquare((rows, columns))
    longest = limit if rows == columns else MAX_SPARSE_DIMENSION
    if rows > longest or columns > longest:
        lines = f"{counted(rows)} rows" if rows > longest else f"{counted(columns)} columns"
        raise MatrixError(f"the matrix has {lines}, above the limit of {longest:,}")
    if rows * columns > limit**2:
        raise MatrixError(
            f"the matrix is {rows:,}×{columns:,}, above the limit of {limit**2:,} entries"
        )
    return rows, columns
