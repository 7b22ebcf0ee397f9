import json
from fractions import Fraction

import numpy as np
import pytest
import sympy

from introdet_engine.errors import MatrixError
from tests.support.files import ROWS, read


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(ROWS),
        json.dumps({"matrix": [list(map(str, row)) for row in ROWS]}, indent=2),
        repr(tuple(map(tuple, ROWS))),
        repr(np.array(ROWS, np.int8)),
        repr(np.array(ROWS, object)),
        str(np.array(ROWS, float)),
        repr(sympy.Matrix(ROWS)),
        "A = np.array([\n  [2, -1, 30],  # first [row]\n  [-7, 5, 0,],\n  [4, 0, -11],\n])\n",
        "A title\n[[2 -1 30]\n[-7 5 0]\n[4 0 -11]\n]\n",
        "(* made by Export *)\n{{2, -1, 3\\\n0}, {-7, 5, 0},\n {4, 0, -1.1*^1}}",
        "%1 = [2, -1, 30; -7, 5, 0; 4, 0, -11]",
        "%1 = \n[ 2 -1  30]\n\n[-7  5   0]\n\n[ 4  0 -11]\n",
        "A = [2 -1 30\n-7 5 0\n4 0 -11];",
        "matrix(ZZ, [[2, -1, 30], [-7, 5, 0], [4, 0, -11]])",
    ],
)
def test_dialects(content):
    assert read(content) == ROWS


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("[]", []),
        ("[;]", []),
        ("Mat(-5)", [[-5]]),
        ("{{1/3}}", [[Fraction(1, 3)]]),
        (f"[[{2**64}]]", [[2**64]]),
    ],
)
def test_the_smallest_matrices(content, rows):
    assert read(content) == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[[1, 2],\n [3, 4]", "line 2: .*truncated"),
        ("[[1, 2],\n [3]]", "line 2: the row has 1 entries"),
        ("[[1, 2],\n [3,\n null]]", "line 3: 'null'"),
        ("[[1,, 2], [3, 4, 5], [6, 7, 8]]", "empty"),
        ("[[1, 2], [3 -4, 5]]", "'3 -4' is not a number"),
        ("[[1, 2], [3, 2^70]]", "not a number"),
        ("[[1, 2], [3, 4}]", "does not close"),
        ("[[1, 2], -[3, 4]]", "outside the rows"),
        ("[[1, 2], [3, 4]] / 2", "follows the end"),
        ("[[1]]\n[[2]]", "line 2: .*follows the end"),
        ("[1, 2, 3, 4]", "1×4"),
        ("[[]]", "empty"),
        ("[" * 100_000, "nested more than 2 deep"),
        ("Inverse[{{1, 2}, {3, 4}}]", "line 1"),
        ("-[[1]]", "line 1"),
        ("matrix(GF(7), [[1, 2], [3, 4]])", "a ring"),
        ("Matrix(2, {(1, 1) = 3})", "Maple"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(content, message):
    with pytest.raises(MatrixError, match=message):
        read(content)
