"""What tools print is read right, or refused with the true cause."""

import io
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import sparse

from introdet._formats import read_with_remarks
from introdet_engine.errors import MatrixError
from tests.support.files import ROWS, read

BODY = "2 -1 30\n-7 5 0\n4 0 -11\n"
THIRDS = [[Fraction(1, 3), Fraction(-2, 3)], [5, Fraction(-12, 7)]]
FOUR_BY_THREE = [*ROWS, [1, 8, 6]]
WRITERS = {
    "csv": pd.DataFrame.to_csv,
    "tabs": lambda frame: frame.to_csv(sep="\t"),
    "spaces": lambda frame: frame.to_csv(sep=" "),
    "print": str,
    "latex": pd.DataFrame.to_latex,
}
INDEXES = [[0, 1, 2, 3], [1, 2, 3, 4], [0, 2, 3, 5], [40, 10, 30, 20]]


@pytest.mark.parametrize(
    "content",
    [
        "     [,1] [,2] [,3]\n[1,]    2   -1   30\n[2,]   -7    5    0\n[3,]    4    0  -11\n",
        '3 x 3 sparse Matrix of class "dgCMatrix"\n\n[1,] 2 -1 30\n[2,] -7 5 .\n[3,] 4 . -11\n',
        '"V2" "V3" "V7"\n"9" 2 -1 30\n"3" -7 5 0\n"7" 4 0 -11\n',
        "# A tibble: 3 × 3\n      a     b     c\n  <dbl> <dbl> <dbl>\n"
        "1     2    -1    30\n2    -7     5     0\n3     4     0   -11\n",
        "3×3 SparseMatrixCSC{Int64, Int64} with 7 stored entries:\n 2 -1 30\n -7 5 ⋅\n 4 ⋅ -11\n",
        "julia> A\n3×3 Matrix{Int64}:\n" + BODY,
        ">> A = [2 -1 30; -7 5 0; 4 0 -11]\n\nA =\n\n  3×3 int32 matrix\n\n" + BODY,
        "%{\n1 2 3\n%}\n" + BODY,
        "Laplacian of a 2x2 grid, less a row (12/31/2024)\n-----\nn = 4\n" + BODY,
        "scale 1,scale 2,mod3\n" + BODY.replace(" ", ","),
        "u v w\n" + BODY,
        "i j k\n" + BODY,
        "3 x 3\n" + BODY,
        "A = 3×3\n" + BODY,
        "A = " + BODY,
        "Flows\nA <- " + BODY.replace(" ", ", "),
        f">> A\nA =\n{BODY}\n>> ",
        f"{ROWS}\nIn [4]: \n",
        "   a  b  c\na  2 -1 30\nb -7  5  0\nc  4  0 -11\n\n[3 rows x 3 columns]",
        "##      [,1] [,2] [,3]\n## [1,] 2 -1 30\n## [2,] -7 5 0\n## [3,] 4 0 -11\n",
        "i1 : M = matrix {{2,-1,30},{-7,5,0},{4,0,-11}}",
        "#,1,2,3\n1,2,-1,30\n2,-7,5,0\n3,4,0,-11\n",
        "# a b c\n1 2 -1 30\n2 -7 5 0\n3 4 0 -11\n",
        ",a,b,c\n% change,2,-1,30\n# of cars,-7,5,0\nrest,4,0,-11\n",
        "2,-1,30,# first\n-7,5,0\n4,0,-11\n",
        "#9,9,9\n" + BODY.replace(" ", ","),
        "# rows columns\n3 3\n" + BODY,
        "3 3  2 -1 30 -7 5 0 4 0 -11",
        "| a | b | c |\n|--:|:-:|---|\n| 2 | -1 | 30 |\n| -7 | 5 | 0 |\n| 4 | 0 | -11 |\n",
        "| 2 | -1 | 30 |\n|-|-|-|\n| -7 | 5 | 0 |\n| 4 | 0 | -11 |\n",
        "1990 | 2000 | 2010\n--- | --- | ---\n2 | -1 | 30\n-7 | 5 | 0\n4 | 0 | -11\n",
        "┌──┬──┬───┐\n│2 │-1│30 │\n├──┼──┼───┤\n│-7│5 │0  │\n│4 │0 │-11│\n└──┴──┴───┘\n",
        "==  ==  ===\n" + BODY + "==  ==  ===\n",
        "\t(0, 0)\t(0, 1)\t(1, 0)\n(0, 0)\t2\t-1\t30\n(0, 1)\t-7\t5\t0\n(1, 0)\t4\t0\t-11\n",
        "Consider the matrix\n\\[ A_1 = \\left(\\begin{array}{rr|r} % by rows\n2 & -1 &\n30 \\\\"
        " \\hline -7 & 5 & 0 \\\\[2pt] 4 & 0 & -11 \\\\\n\\end{array}\\right). \\]\n",
        r"\begin{array}{c|ccc} & a & b & c \\ a & 2 & -1 & 30 \\ b & -7 & 5 & 0 \\ c & 4 & 0 & -11"
        r"\end{array}",
        r"\begin{array}{ccc} x_1 & x_2 & x_3 \\ \hline 2 & -1 & 30 \\ -7 & 5 & 0 \\ 4 & 0 & -11"
        r"\end{array}",
        "[ 2 -1| 30]\n[-7  5|  0]\n[-----+---]\n[ 4  0|-11]\n",
        "A = [2, -1, ... \n 30; -7 5 0 % second\n 4 0, -11];",
        "Int8[2 -1 30; -7 5 0; 4 0 -11]",
        "Out[3]//InputForm= {{2, -1, 30}, {-7, 5, 0}, {4, 0, -11}} // MatrixForm",
        "int A[3][3] = {{2, -1, 30}, // 1st\n {-7, 5, 0}, {4, 0, -11}}; // Done",
        "(%o2) matrix([2, -1, 30], [-7, 5, 0], [4, 0, -11])",
        "return [ [ 2, -1, 30 ], [ -7, 5, 0 ], [ 4, 0, -11 ] ];",
        "Matrix(IntegerRing(), 3, 3, [2, -1, 30, -7,\n 5, 0, 4, 0, -11])",
        "Matrix(3,3,[[2,-1,30],[-7,5,0],[4,0,-11]],datatype = anything,storage = rectangular)",
        repr([list(row) for row in np.array(ROWS)]),
        repr(np.array(ROWS, np.float32)),
    ],
    ids=lambda text: text[:30],
)
def test_prints_of_one_matrix(content):
    assert read(content) == ROWS


@pytest.mark.parametrize(
    "content",
    [
        repr(THIRDS),
        sympy.latex(sympy.Matrix(THIRDS)),
        sympy.pretty(sympy.Matrix(THIRDS), use_unicode=True),
        sympy.pretty(sympy.Matrix(THIRDS), use_unicode=False),
        "[1//3 -2//3\n 5 -12//7]",
        "2×2 Matrix{Rational{Int64}}:\n 1//3  -2//3\n 5//1  -12//7\n",
        "{{1/3, -(2/3)}, {5, -(12/7)}}",
        r"\begin{bmatrix} \frac13 & \dfrac{-2}{3} \\ 5 & -\tfrac{12}{7} \end{bmatrix}",
    ],
    ids=lambda text: text[:30],
)
def test_prints_of_fractions(content):
    assert read(content) == THIRDS


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (str(np.array([[True, False], [True, True]])), [[1, 0], [1, 1]]),
        ('"","a","b"\n"1",TRUE,FALSE\n"2",TRUE,TRUE\n', [[1, 0], [1, 1]]),
        (",False,True\nFalse,1,2\nTrue,3,4\n", [[1, 2], [3, 4]]),
        ("False,True\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        (",a,b\n-,m,m\nx,1,2\ny,3,4\n", [[1, 2], [3, 4]]),
        ("Oslo,Rome,Bern\n0,1,2\n1,0,1\n2,1,0\n", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("Oslo,0,1,2\nRome,1,0,1\nBern,2,1,0\n", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("Oslo,1,2,3\nRome,4,5,6\nBern,7,8,9\n", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("Flows, 2024\nFinal\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ('"# Exported: today"\n,a,b\na,1,2\nb,3,4\n', [[1, 2], [3, 4]]),
        (
            "%%\x1b[1;32mMatrixMarket\x1b[0m matrix array real general\n2 2\n1\n3\n2\n4\n",
            [[1, 2], [3, 4]],
        ),
        ("0+\n-0\n", [[0, 1], [-1, 0]]),
        *(
            (f"{title}\n1 1 1\n2 3 4\n3 6 10\n", [[1, 1, 1], [2, 3, 4], [3, 6, 10]])
            for title in ("my matrix", "Row sums", "Table 1", "Run 4 2")
        ),
        ("1e+05 1.5e+07\n1.25e3 1.23456e+05\n", [[10**5, 15 * 10**6], [1250, 123456]]),
        (f"{2**60 + 1}.00", [[2**60 + 1]]),
        ("%%MatrixMarket matrix array real general\n1 1\n1E+12\n", [[10**12]]),
    ],
)
def test_other_prints(content, rows):
    assert read(content) == rows


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("columns", [[0, 1, 2], ["a", "b", "c"]])
@pytest.mark.parametrize("index", INDEXES)
def test_an_index_is_never_a_column(write, columns, index):
    frame = pd.DataFrame(FOUR_BY_THREE, index, columns)
    assert read(WRITERS[write](frame.iloc[:3])) == ROWS
    with pytest.raises(MatrixError, match="4×3"):
        read(WRITERS[write](frame))


@pytest.mark.parametrize("write", sorted(WRITERS.keys() - {"spaces"}))
@pytest.mark.parametrize("columns", [[0, 1, 2], [10, 20, 35], ["a", "b", "c"]])
@pytest.mark.parametrize("index", [[0, 1, 2, 3], [-1, 0, 1, 2], [0.5, 1.5, 2.5, 3.5], list("wxyz")])
def test_named_axes_are_never_entries(write, columns, index):
    frame = pd.DataFrame(FOUR_BY_THREE, index, columns).rename_axis(index="from", columns="onto")
    with pytest.raises(MatrixError):
        read(WRITERS[write](frame))
    with suppress(MatrixError):
        assert read(WRITERS[write](frame.iloc[:3])) == ROWS


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        (["Peru", "Chad"], [2019, 2020, 2021]),
        (["Peru", "Chad"], [0, 1, 2]),
        (["a", "b"], [1, 2, 3]),
        (["run1", "run2"], [5, 10, 20]),
    ],
)
def test_a_header_of_numbers_is_not_a_row(index, columns):
    frame = pd.DataFrame(ROWS[:2], index, columns).rename_axis("source")
    with pytest.raises(MatrixError, match=r"may begin a header.*2×3"):
        read(frame.to_csv())


@pytest.mark.parametrize("environment", ["{pmatrix}", "{array}{ccc}"])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (r"0 & 1 \\ 2 & 3 \\ 4 & 5", "3×2"),
        (r"0 & 5 & 2 \\ 1 & 3 & 7", "2×3"),
        (r"2 \\ 2 \\ 3 \\ 4 \\ 5", "5×1"),
        (r"a & b \\ 2 & 3 \\ 4 & 5", "'a' is not a number"),
        (r"i & y & z \\ y & 3 & 4 \\ z & 6 & 9", "'i' is not a number"),
    ],
)
def test_every_cell_of_a_latex_matrix_is_an_entry(environment, body, message):
    with pytest.raises(MatrixError, match=message):
        read(rf"\begin{environment} {body} \end{environment.removesuffix('{ccc}')}")


@pytest.mark.parametrize("write", WRITERS)
def test_a_minor_keeps_its_labels(write):
    minor = pd.DataFrame(np.arange(25).reshape(5, 5) ** 2).drop(index=1, columns=3)
    assert read(WRITERS[write](minor)) == minor.to_numpy().tolist()


@pytest.mark.parametrize(
    "title",
    [
        "1.0e+03 *",
        "A = 1/2 *",
        "10^3 ×",
        "1/6",
        "A = -",
        "x10^3",
        "Sales (×1000)",
        "scale: 100",
        "Sales x1000",
        "Sales in 1000s",
        "Sales ('000)",
        "Sales (millions)",
        "Units: thousands",
        "Flows, million tonnes",
        "Transition matrix (%)",
        "Shares in %",
        "Rates [‰]",
        "1.0e+03*",
        "A = c*",
        "sqrt(2)*",
    ],
)
@pytest.mark.parametrize("body", [BODY, "1 2\n3 4\n", str(ROWS), "++\n+-\n"])
def test_a_factor_is_never_a_title(title, body):
    with pytest.raises(MatrixError, match=r"line 1: .*factor"):
        read(f"{title}\n{body}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 x 3 dense matrix over Finite Field of size 7\n" + str(ROWS), "finite ring"),
        ("Entries mod 7\n" + BODY, "finite ring"),
        ("Entries in Z_7\n" + BODY, "finite ring"),
        ("characteristic 7\n" + BODY, "finite ring"),
        ("A: 5 1\n4 -7\n3 5\n", "line 1: a row follows the name"),
        ("A = 5 1 # first\n4 -7\n3 5\n", "line 1: a row follows the name"),
        ("A: [5 1]\n[4 -7]\n[3 5]\n", "line 1: a row follows the name"),
        ("5 1 <- first row\n4 -7\n3 5\n", "line 1: words follow a row"),
        ("| # | a | b |\n|---|---|---|\n| 1 | 4 | 7 |\n| 2 | 3 | 5 |\n| 3 | 6 | 0 |\n", "3×2"),
        ("#  rain  sun\n1     4   -7\n2     3    5\n3     6    0\n", "3×2"),
        ("id,# of cars,# of ships\n1,4,-7\n2,3,5\n3,6,0\n", "3×2"),
        ("A: 5,1\n4,-7\n3,5\n", "line 1: a row follows the name"),
        ("New York 5 1\nOslo 4 -7\nRome 3 5\n", "line 1: a row follows the name"),
        (",a,b\nx,1,\ny,4,-7\nz,3,5\n", "line 2: 'x' may label a row with empty cells"),
        (",a,b\nx,,\ny,4,-7\nz,3,5\n", "line 2: 'x' may label a row with empty cells"),
        ("a,b,c\n4,-7,\n3,5,\n", "line 1: .*more columns"),
        ("#,a,b\n1,4,-7\n2,3,5\n3,6,0\n", "3×2"),
        ("Flows\n%,a,b\n\n1,4,-7\n2,3,5\n3,6,0\n", "3×2"),
        ("#year\ta\tb\n2001\t4\t-7\n2002\t3\t5\n2005\t6\t0\n", "3×2"),
        ("year of birth\ta\tb\n2001\t4\t-7\n2002\t3\t5\n2005\t6\t0\n", "3×2"),
        ("run 1\t4\t-7\nrun 2\t3\t5\nrun 3\t6\t0\n", "3×2"),
        ('4,"2,5"\n1.500,3\n', "thousands"),
        (BODY + "[4 rows x 3 columns]\n", "another shape"),
        ("*Vertices 3\n*Arcs\n1 2 5\n2 3 7\n3 1 2\n", "line 2: .*list of edges"),
        ("p sp 3 3\na 1 2 5\na 2 3 7\na 3 1 2\n", "line 1: .*list of edges"),
        ("dl n=3 format=edgelist1\ndata:\n1 2 5\n2 3 7\n3 1 2\n", "list of edges"),
        ("# FromNodeId\tToNodeId\n1\t2\n2\t3\n", "list of edges"),
        ("node1,node2,weight\n1,2,5\n2,3,7\n3,1,2\n", "list of edges"),
        (r"Entries mod 7 $\begin{pmatrix} 8 \end{pmatrix}$", "finite ring"),
        ("\\begin{pmatrix} 8 \\end{pmatrix}\nmodulo 7\n", "line 2: .*finite ring"),
        (",,a,b,c\n0,0,4,7,3\n0,1,4,5,4\n1,0,7,9,2\n1,1,6,4,3\n", "two columns of labels"),
        ("Var1,Var2,Freq\n1,1,5\n2,2,6\n3,3,7\n", "triplets"),
        ("1+2im 3+0im\n1 2\n3 4\n", "complex"),
        ("2^70 1 2\n2^71 3 4\n", "nothing is evaluated"),
        ("[1.0e20 1.0; 1.0 3.0]", "rounded"),
        ("{{1.*^20, 2}, {3, 4}}", "rounded"),
        ("4×3 Matrix{Int64}:\n" + BODY, "another shape"),
        ("# rows: 4\n" + BODY, "another shape"),
        ("3×4 Matrix{Int64}:\n0 1 2 4\n1 4 5 6\n2 7 8 9\n", "another shape"),
        ("5-element Vector{Int64}:\n2\n3\n5\n7\n11\n", "another shape"),
        ("v =\n2\n3\n5\n7\n11\n", "5×1"),
        ("A = 1 2\n3 4\n5 6\n", "line 1: a row follows the name"),
        ("Columns 4 through 6\n" + BODY, "a part of a wide print"),
        ("  [,1] [,2]\n[1,] 1 2\n[2,] 3 4\n  [,3]\n[1,] 5\n[2,] 6\n", "line 4: .*wrapped"),
        ("A =\n1 2 3\n4 5 6\nB =\n7 8 9\n", "line 4: .*several matrices"),
        (BODY + "That is all, folks\n", "line 4: text follows"),
        (str(np.ones((200, 6), int)), "abridged"),
        (str(np.ones((6, 200))), "abridged"),
        (repr(np.ones((50, 50), int)), "abridged"),
        (str(pd.DataFrame(np.ones((99, 99), int))), "abridged"),
        ("...\n" + BODY, "abridged"),
        ("{{1, <<2>>, 4}, <<3>>}", "abridged"),
        (r"\begin{pmatrix} 1 & \cdots \\ \vdots & 1 \end{pmatrix}", "abridged"),
        (str(sparse.csr_array(np.diag([0, 5, 0]))), "sparse matrix"),
        ("   (2,2)        5\n", "sparse matrix"),
        ("row,col,value\n1,1,5\n2,2,7\n3,3,4\n", "triplets"),
        ("6 6\n" + "".join(f"{i // 2 + 1} {i % 6 + 1} 9\n" for i in range(12)), "triplets"),
        ('"","V1"\n"1",5\n"2",7\n', "2×1"),
        (",a,b,c\n0,1,2,\n1,3,4,\n2,5,6,\n", "3×2"),
        ("id,a,b\n17,1,2\n5,3,4\n9,5,6\n", "3×2"),
        ("year,a,b\n2001,1,2\n2002,3,4\n2005,5,6\n", "3×2"),
        ("sample,height,weight\n0,7,2\n1,3,4\n2,5,6\n", "3×2"),
        (pd.DataFrame(np.ones((3, 30), int)).to_string(line_width=40), "wrapped"),
        ("x 1 2\ny 3 4\n[5]\n", "text follows"),
        ("X,V1,V2\n1,1,2\n2,3,4\n3,5,6\n", "3×2"),
        ("city,0,1\n17,1,2\n5,3,4\n9,5,6\n", "3×2"),
        (",a,b,Total\na,1,2,3\nb,3,4,7\nTotal,4,6,10\n", "row of totals"),
        ("a b c\nb 3 4\nc 6 9\n", "'a' may be an entry"),
        ("1-x sqrt(2) lambda\nsqrt(2) 3 4\nlambda 6 9\n", "'1-x' may be an entry"),
        ("x 1 2\n1 3 4\n2 6 9\n", "'x' may be an entry"),
        ("0 y z\ny 3 4\nz 6 9\n", "'y' is not a number"),
        ("x 1 7\n" + BODY, "'x' is not a number"),
        (". . .\n. 3 1\n. 2 5\n", r"'\.' is not a finite"),
        ("011\n101\n110\n", "nothing between them"),
        ("1\n2 3\n4 5 6\n", "triangle"),
        ("1\u202f234 2\n3 4\u202f567\n5\u202f000 6\n", "thousands"),
        ("1 234\t2\n3\t4\n", "thousands"),
        ("1,5 2\n3 4,5\n", "commas mark decimals"),
        ("2,(1)\n(7),(5)\n", "line 1: .*a minus in front"),
        ("1 2\n3 1+2i\n", "complex"),
        *(
            (f"1 2\n3 {number}\n", "line 2: .*rounded")
            for number in ("1.2346e+05", "1.0000e+05", "1.23E+04", "1e+16", f"{2**60}.000000")
        ),
        ("%%MatrixMarket matrix array integer general\n1 1\n1e+07\n", "rounded"),
        ("array([[16777216.]], dtype=float32)", "float32 does not hold"),
        ("np.array([[1.5]], dtype=int)", "int does not hold"),
        ("Int8[200]", "int8 does not hold"),
        ("array([[1]], dtype=complex)", "not one of integers"),
        ("np.array([[8, 2], [3, 4]]) % 7", "'% 7' follows"),
        ("[[8, 2], [3, 4]] // 2", "'// 2' follows"),
        ("[3 50%\n 4 5]", "'50%' is not a number"),
        ("{{1, 2}, {3, 4}} // Inverse", "'// Inverse' follows"),
        ("inv(\n[[1, 2], [3, 4]]\n)", "'inv' stands before"),
        ("A = 2 * ...\n[1 2; 3 4]", "may be a factor"),
        ("[[1, #N/A], [3, 4]]", "lies in a comment"),
        ("3\n1 2 3\n4 5\n6\n", "triangle"),
        ("A = 2 * [1 2; 3 4]", "stands before"),
        ("{{1, Sqrt[2]}, {3, 4}}", "'Sqrt.' is not a number"),
        ("Matrix(3, 3, [[1, 2], [3, 4]])", "stated 3×3"),
        ("[ 1  1 ]\n[ -  - ]\n[ 2  3 ]\n", "'-' is not a number"),
        ('{"columns": [0], "index": [0], "data": [[5]]}', "JSON object"),
        (r"\frac{1}{2}\begin{pmatrix} 1 \end{pmatrix}", "stands beside"),
        (r"\begin{pmatrix} 1 \end{pmatrix}^{-1}", "stands beside"),
        (r"\begin{pmatrix} 2\frac{1}{2} \end{pmatrix}", "not a number"),
        ("\\begin{matrix}\n1 & 2 & 3 \\\\ 4 & 5 & 6 \\\\\n7 & x & 9\n\\end{matrix}", "line 3: 'x'"),
        ("| a | b |\n|---|---|\n| 1 | 2 |\n| - | - |\n| 3 | 4 |\n", "'-' is not a number"),
        ("Title    key\n 5 1 1 3\nRUA  3 3 9 0\n(26I3) (40I2)\n1 4 7 10\n", "Harwell-Boeing"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_true_cause(content, message):
    with pytest.raises(MatrixError, match=message) as refusal:
        read(content)
    assert "truncated" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "remarks"),
    [
        ("# a comment\n3 3\n" + BODY, []),
        ("My matrix\n" + str(ROWS), ["a title (line 1)"]),
        ("0 1 2\n" + BODY, ["a header (line 1)"]),
        (
            "Flows\n\nFinal\n,a\nb,5\n",
            ["titles (lines 1 to 3)", "a header (line 4)", "a column of labels"],
        ),
    ],
)
def test_what_is_set_aside_is_recorded(content, remarks):
    assert read_with_remarks(io.StringIO(content), None)[1] == remarks


@pytest.mark.parametrize(
    "content", ["$5,1,2\n$6,3,4\n", "5% 1 2\n6% 3 4\n", "€5,€6\n1,2\n3,4\n", "5% 6%\n1 2\n3 4\n"]
)
def test_amounts_are_labels_only_where_a_header_says_so(content):
    with pytest.raises(MatrixError, match=r"may (be an entry|hold labels or entries)"):
        read(content)
    assert read(",25%,50%\n5%,1,2\n6%,3,4\n") == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "title", ["Lattice A2*", "E6*", "L = D4*", "E8×E8", "Table 1, 2024", "95% interval", "Edges: 5"]
)
def test_titles_that_change_nothing(title):
    assert read(f"{title}\n2 -1\n-1 2\n") == [[2, -1], [-1, 2]]
