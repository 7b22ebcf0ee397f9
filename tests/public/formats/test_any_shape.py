"""With `square=False`, every format gives any shape, and what only the shape told is refused."""

import doctest
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
import sympy
from scipy import sparse

from introdet import MatrixError, read_matrix
from tests.support.files import listed, read, saved, workbook


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def triplets(A):
    return lines((i + 1, j + 1, A[i, j]) for i, j in zip(*A.nonzero(), strict=True))


def octave(kind, A, body):
    return f"# name: A\n# type: {kind}\n# rows: {len(A)}\n# columns: {A.shape[1]}\n{body}"


WITH_SHAPE = {
    "mtx array": lambda A: (
        "%%MatrixMarket matrix array integer general\n" + lines([A.shape, *A.T.reshape(-1, 1)])
    ),
    "mtx coordinate": lambda A: saved(scipy.io.mmwrite, sparse.coo_array(A), symmetry="general"),
    "sms": lambda A: f"{len(A)} {A.shape[1]} M\n{triplets(A)}0 0 0\n",
    "npy": lambda A: saved(np.save, A),
    "npz": lambda A: saved(sparse.save_npz, sparse.csr_array(A)),
    "mat": lambda A: saved(scipy.io.savemat, {"A": A}),
    "sparse mat": lambda A: saved(scipy.io.savemat, {"Problem": {"A": sparse.csc_array(A)}}),
    "mat 4": lambda A: saved(scipy.io.savemat, {"A": A.astype(float)}, format="4"),
    "octave": lambda A: octave("matrix", A, lines(A)),
    "sparse octave": lambda A: octave("sparse matrix", A, f"# nnz: {A.size}\n{triplets(A)}"),
    "repr": repr,
    "flat": lambda A: f"Matrix({len(A)}, {A.shape[1]}, {A.ravel().tolist()})",
}
WITH_ROWS = {
    "spaces": lines,
    "savetxt": lambda A: saved(np.savetxt, A),
    "titled": lambda A: "A boundary map, in full\n" + lines(A, ","),
    "csv": lambda A: pd.DataFrame(A).to_csv(),
    "named": lambda A: pd.DataFrame(A).add_prefix("x").to_csv(index=False, sep="\t"),
    "print": lambda A: pd.DataFrame(A).add_prefix("x").to_string(show_dimensions=True),
    "workbook": lambda A: workbook(A=A.tolist()),
    "json": lambda A: json.dumps(A.tolist(), indent=1),
    "numpy": str,
    "sympy": lambda A: repr(sympy.Matrix(A)),
    "matlab": lambda A: "[" + lines(A).strip().replace("\n", ";\n") + "]",
    "latex": lambda A: sympy.latex(sympy.Matrix(A)),
    "julia": lambda A: f"{len(A)}×{A.shape[1]} Matrix{{Int64}}:\n{lines(A)}",
}
WRITERS = WITH_SHAPE | WITH_ROWS


@pytest.mark.parametrize("write", WRITERS)
def test_every_format_in_every_shape(write):
    rng = np.random.default_rng(1)
    empty = [(0, 3), (3, 0)] if write in WITH_SHAPE else []
    for shape in [(5, 2), (2, 5), (6, 3), (4, 1), (1, 4), *empty]:
        A = rng.integers(3, 99, shape) * rng.choice([-1, 1], shape)
        content = WRITERS[write](A)
        data = content.encode() if isinstance(content, str) else content
        matrix = read_matrix(io.BytesIO(data), square=False)
        assert (matrix.shape, listed(matrix)) == (shape, A.tolist())
        with pytest.raises(MatrixError, match=r"read_matrix\(\.\.\., square=False\), --rank"):
            read(content)


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("++-\n+-0\n", [[1, 1, -1], [1, -1, 0]]),
        ("2 3\n1 2 3 4\n5 6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1 2 3\n4 5 6\n7 8 9\n10 11 12\n", [[1, 2, 3], [4, 5, 6], [7, 8, 9], [10, 11, 12]]),
        ("1 2\n\n3 4\n\n5 6\n", [[1, 2], [3, 4], [5, 6]]),
        ("a 1 2\nb 3 4\nc 5 6\n", [[1, 2], [3, 4], [5, 6]]),
        ("a,1,2\n,,\nb,3,4\nc,5,6\n", [[1, 2], [3, 4], [5, 6]]),
        ("[1, 2 \n 3, 4]", [[1, 2], [3, 4]]),
        ("[[], []]", [[], []]),
        (saved(np.save, [4, 5, 6]), [[4], [5], [6]]),
        (saved(np.savetxt, np.arange(6).reshape(2, 3)), [[0, 1, 2], [3, 4, 5]]),
        (octave("diagonal matrix", np.ones((2, 3)), "4\n5\n"), [[4, 0, 0], [0, 5, 0]]),
        ("# name: A\n# type: int8 matrix\n# ndims: 2\n 1 2\n4\n5\n", [[4, 5]]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_other_layouts(content, rows):
    assert read(content, square=False) == rows


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        ("0,1,2\n3,4,5\n", [[[0, 1, 2], [3, 4, 5]], [[3, 4, 5]]]),
        ("0 5 2\n1 3 7\n", [[[0, 5, 2], [1, 3, 7]], [[5, 2], [3, 7]]]),
        ("2 2\n5 2\n3 7\n", [[[5, 2], [3, 7]], [[2, 2], [5, 2], [3, 7]]]),
        ("0\n5\n", [[[0], [5]], [[5]]]),
        ("year,a,b\n9,5,2\n4,3,7\n", [[[9, 5, 2], [4, 3, 7]], [[5, 2], [3, 7]]]),
        ("5 2\n3 7\n\n1 1\n", [[[5, 2], [3, 7], [1, 1]]]),
        ("5,2\n,\n3,7\n", [[[5, 2], [3, 7]]]),
        ("[5 2]\n[3 7]\n\n[1 1]\n", [[[5, 2], [3, 7], [1, 1]]]),
        ("++\n+-\n\n--\n", [[[1, 1], [1, -1], [-1, -1]]]),
        ("a,5,2\n#b,3,7\nc,1,1\n", [[[5, 2], [3, 7], [1, 1]]]),
    ],
)
def test_a_refusal_offers_the_lines_that_settle_the_shape(content, readings):
    with pytest.raises(MatrixError) as refusal:
        read(content, square=False)
    offered = re.findall("`(# .*?)`", str(refusal.value))
    assert [read(f"{line}\n{content}", square=False) for line in offered] == readings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("city,2019,2020\nOslo,1,2\nRome,3,4\n", "may begin a header"),
        ("A = 4 -7\n3 5\n", "a row follows the name"),
        ("b = 4\n3\n", "a row follows the name"),
        ("1 1 5\n1 2 7\n2 3 1\n3 1 4\n", 'format="table"'),
        ("2 9 3\n1 1 5\n1 9 7\n2 3 1\n", 'format="triplets"'),
        (",a,b\nx,1,2\ny,3,4\nSum,4,6\n", "row of totals"),
        ("# 3x2\n1 2 3\n4 5 6\n", "another shape"),
        ("3 3\n1 2 3\n4 5 6\n", "truncated"),
        ("x,y\n4,\n3,\n", "more columns"),
        ("1 2 3\n4 5\n", "2 entries"),
        ("[1, 2,\n 3, 4]", "may or may not end"),
        ("[1 2\n 3 4; 5 6\n 7 8]", "may or may not end"),
        ("[1; 2;; 3; 4]", "may or may not end"),
        ("%%MatrixMarket matrix coordinate integer symmetric\n2 3 0\n", "symmetry"),
        ("2 5 M\n3 1 1\n0 0 0\n", "row index, which runs from 1 to 2"),
    ],
)
def test_other_refusals(content, message):
    with pytest.raises(MatrixError, match=message):
        read(content, square=False)


def test_triplets_have_to_state_their_shape():
    for size in "1 3", "1 3 2":
        assert read(f"{size}\n1 1 5\n1 2 7\n", "triplets", square=False) == [[5, 7, 0]]
    with pytest.raises(MatrixError, match="put a line `rows columns` first"):
        read("1 1 5\n1 2 7\n", "triplets", square=False)


@pytest.mark.parametrize("entry", [5, 10**30, "1/2"])
@pytest.mark.parametrize("shape", [(10**8, 2), (2, 10**8), (10**8, 10**8)])
def test_a_huge_thin_file_keeps_its_shape(shape, entry):
    content = "{0} {1} M\n{0} {1} {2}\n0 0 0\n".format(*shape, entry)
    assert read_matrix(io.StringIO(content), square=False).shape == shape


def test_the_example_in_the_docstring():
    [example] = doctest.DocTestFinder().find(read_matrix)
    assert doctest.DocTestRunner().run(example) == (0, 3)
