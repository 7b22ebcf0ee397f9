import io
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from introdet._formats import read_matrix
from introdet._inputs import take_in
from introdet_engine.errors import MatrixError
from introdet_engine.matrix.matrices import SparseMatrix
from tests.support.files import ROWS, SAMPLES, TRIPLETS, read


def market(kind, body):
    return f"%%MatrixMarket matrix {kind}\n{body}\n"


@pytest.mark.parametrize("layout", [np.array, sparse.coo_array])
@pytest.mark.parametrize("dtype", [np.int64, np.float64])
@pytest.mark.parametrize(
    ("symmetry", "sign"), [("general", 0), ("symmetric", 1), ("skew-symmetric", -1)]
)
def test_what_scipy_writes(layout, dtype, symmetry, sign):
    rng = np.random.default_rng(1)
    matrix = (
        rng.integers(-9, 10, (7, 7))
        * 10 ** rng.integers(0, 12, (7, 7))
        * rng.integers(0, 2, (7, 7))
    )
    matrix += sign * matrix.T
    stream = io.BytesIO()
    scipy.io.mmwrite(stream, layout(matrix.astype(dtype)), symmetry=symmetry)
    assert read(stream.getvalue()) == matrix.tolist()


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (market("coordinate pattern symmetric", "2 2 2\n2 1\n2 2"), [[0, 1], [1, 1]]),
        (market("coordinate integer symmetric", "2 2 1\n1 2 5"), [[0, 5], [5, 0]]),
        (market("coordinate integer general", "1 1 2\n1 1 30\n1 1 12"), [[42]]),
        (market("coordinate integer general", "1 1 0"), [[0]]),
        (market("coordinate integer general", "1 1 3" + "\n1\t1\t2" * 3), [[6]]),
        (market("coordinate integer general", "0 0 0"), []),
        (market("coordinate real general", "1 1 1\n1 1 1.5e-2"), [[Fraction(3, 200)]]),
        (market("coordinate real general", "1 1 1\n1 1 -2.8E2"), [[-280]]),
        (
            market("coordinate integer skew-symmetric", f"2 2 1\n2 1 {-(2**63)}"),
            [[0, 2**63], [-(2**63), 0]],
        ),
        (
            market("array real skew-symmetric", "2 2\n0.5"),
            [[0, Fraction(-1, 2)], [Fraction(1, 2), 0]],
        ),
        ("\n%MatrixMarket  MATRIX\tArray Integer General\n\n%\n1 1\n\n7", [[7]]),
    ],
)
def test_matrix_market(content, rows):
    assert read(content) == rows


@pytest.mark.parametrize(
    ("values", "entry", "denominator"),
    [
        ([2**63 - 1, 2**63 - 1], 2**64 - 2, 1),
        ([10**40, 1], 10**40 + 1, 1),
        (["0.5", "1.5"], 2, 1),
        (["0.5", "0.25"], 3, 4),
    ],
)
def test_sparse_files_stay_sparse_and_sum_exactly(values, entry, denominator):
    content = market("coordinate real general", "1 1 2\n1 1 {}\n1 1 {}".format(*values))
    taken = take_in(read_matrix(io.StringIO(content)))
    matrix, found = taken.matrix, taken.denominator
    assert isinstance(matrix, SparseMatrix)
    assert (matrix.entries.objects().tolist(), found) == ([entry], denominator)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (market("coordinate complex general", "1 1 1\n1 1 1 0"), "line 1: .*'complex'"),
        (market("coordinate integer", "1 1 1\n1 1 1"), "line 1: the banner ends"),
        (market("array pattern general", "1 1"), "line 1: an array cannot"),
        (market("array integer general", "% nothing"), "line 2: .*before its size line"),
        (market("coordinate integer general", "2 2\n1 1 1"), "line 2: expected the size line"),
        (market("coordinate integer general", "2 3 0"), "line 2: .*2×3"),
        (market("coordinate integer general", "1000000000 1000000000 0"), "line 2: .*limit"),
        (market("coordinate integer general", "2 2 1000000000000\n1 1 1"), "line 3: .*truncated"),
        (market("coordinate integer general", "2 2 1\n1 1 1\n2 2 1"), "line 4: .*holds 2 entries"),
        (
            market("coordinate integer general", "2 2 2\n1 1 1\n2 2"),
            "line 4: the line has 2 fields",
        ),
        (
            market("coordinate integer general", "2 2 2\n1 1 1\n2 3 1"),
            "line 4: '3' .* column index",
        ),
        (market("coordinate integer general", "2 2 1\n0 1 1"), "line 3: '0' .* row index"),
        (market("coordinate integer general", f"2 2 1\n{2**64 + 1} 1 1"), "line 3: .*out of range"),
        (market("coordinate integer general", "2 2 1\n1 1 1.5"), "line 3: '1.5' is not an integer"),
        (market("coordinate real general", "1 1 1\n1 1 1.23457E+15"), "line 3: .*rounded"),
        (market("coordinate pattern general", "2 2 1\n1 1 4"), "line 3: .*says pattern"),
        (
            market("coordinate integer symmetric", "2 2 2\n2 1 4\n1 2 4"),
            "line 4: .*across the diagonal",
        ),
        (market("coordinate integer skew-symmetric", "2 2 1\n1 1 4"), "line 3: the diagonal"),
        (market("array integer general", "90000 90000\n1"), "line 3: .*truncated"),
        (market("array integer symmetric", "2 2\n1\n2\n2\n3"), "line 6: .*holds 4 entries"),
        ("2 2 M\n1 1 1\n2 2 1\n", "line 3: .*truncated"),
        ("2 2 M\n1 1 1\n0 0 0\n2 2 1\n0 0 0\n", "line 3: .*out of range"),
        ("2 2 M\n1 1 1\n2 2 1\n1 1 3\n0 0 0\n", "line 4: .*given twice"),
        ("# rows\n2 2 S\n1 0 5\n1 1 6\n", "line 2: .*sparse-row"),
    ],
)
def test_refusals_name_the_line_and_the_cause(content, message):
    with pytest.raises(MatrixError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        TRIPLETS,
        "3 3 7\n" + TRIPLETS,
        "3 3\n" + TRIPLETS,
        "i,j,value\n" + TRIPLETS.replace(" ", ","),
        "0 0 2\n0 1 -1\n0 2 30\n1 0 -7\n1 1 5\n2 0 4\n2 2 -11\n",
    ],
)
def test_triplets_are_read_only_when_named(content):
    assert read(content, "triplets") == ROWS
    with pytest.raises(MatrixError, match=r'half of a symmetric matrix.*format="triplets"'):
        read(content)


def test_three_lines_that_are_both_triplets_and_a_table():
    content = "2 2 2\n1 1 5\n2 2 7\n"
    assert read(content, "triplets") == [[5, 0], [0, 7]]
    assert read(content, "table") == [[2, 2, 2], [1, 1, 5], [2, 2, 7]]
    with pytest.raises(MatrixError, match=r'format="triplets".*format="table"'):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 3 8\n" + TRIPLETS, "line 8: .*truncated"),
        ("2 2 7\n" + TRIPLETS, "line 4: .*out of range"),
        ("3 4 7\n" + TRIPLETS, "line 1: .*3×4"),
        (SAMPLES["coordinate"], "declares the format 'mtx'"),
    ],
)
def test_named_triplets_are_still_checked(content, message):
    with pytest.raises(MatrixError, match=message):
        read(content, "triplets")
