"""Reading speed, beside NumPy's and SciPy's readers: `python -m benchmarks.reading`."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy.sparse import coo_array

from benchmarks.measuring import print_head, print_row
from introdet import MatrixError, read_matrix

REPEATS = 3
TABLE_SIZE = 2000
SPARSE_SIZE, SPARSE_ENTRIES = 200_000, 1_000_000
CLAIMS = {
    "a short file that claims 10⁹ rows": "1000000000 1000000000 M\n1 1 1\n0 0 0\n",
    "an entry 1e999999999": "1e999999999\n",
}


def best_time(read: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        result = read()
        times.append(time.perf_counter() - start)
    return min(times), result


def time_table(path: Path, case: str, matrix: Any, form: str, delimiter: str | None) -> None:
    np.savetxt(path, matrix, fmt=form, delimiter=delimiter or " ")
    ours, result = best_time(partial(read_matrix, path))
    assert np.array_equal(result, matrix)
    dtype = np.int64 if form == "%d" else np.float64
    theirs, _ = best_time(partial(np.loadtxt, path, dtype=dtype, delimiter=delimiter))
    print_row(case, ours, "numpy.loadtxt", theirs, ours / theirs)


def time_matrix_market(path: Path, case: str, matrix: Any) -> None:
    scipy.io.mmwrite(path, matrix)
    ours, result = best_time(partial(read_matrix, path))
    if matrix.dtype.kind == "i":
        assert (result != matrix).nnz == 0
    else:
        assert np.array_equal(result.numerators / result.denominators, matrix.data)
    theirs, _ = best_time(partial(scipy.io.mmread, path))
    print_row(case, ours, "scipy.io.mmread", theirs, ours / theirs)


def time_refusal(path: Path, case: str, content: str) -> None:
    def refuse() -> None:
        try:
            read_matrix(path)
        except MatrixError:
            return
        raise AssertionError(f"{case} was not refused")

    path.write_text(content)
    ours, _ = best_time(refuse)
    print_row(f"refusing {case}", ours, "", "", "")


def main() -> None:
    rng = np.random.default_rng(1)
    table = rng.integers(-100, 101, (TABLE_SIZE, TABLE_SIZE))
    positions = tuple(rng.integers(0, SPARSE_SIZE, (2, SPARSE_ENTRIES)))
    values = rng.integers(1, 10**6, SPARSE_ENTRIES)
    sparse = coo_array((values, positions), shape=(SPARSE_SIZE, SPARSE_SIZE))
    decimals = coo_array((values / 1000, positions), shape=sparse.shape)
    print_head("case", "`read_matrix` (s)", "peer", "peer (s)", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.mtx")
        size = f"{TABLE_SIZE}×{TABLE_SIZE}"
        time_table(path, f"{size} integers, spaces", table, "%d", None)
        time_table(path, f"{size} integers, commas", table, "%d", ",")
        time_table(path, f"{size} in savetxt's default format", table, "%.18e", None)
        time_matrix_market(path, "10⁶ Matrix Market integers", sparse)
        time_matrix_market(path, "10⁶ Matrix Market decimals", decimals)
        for case, content in CLAIMS.items():
            time_refusal(path, case, content)


if __name__ == "__main__":
    main()
