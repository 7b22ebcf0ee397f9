import io
import random
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from introdet_engine.errors import MatrixError
from tests.support.files import ROWS, read


@pytest.mark.parametrize(
    "content",
    [
        "  2\t -1 30 \n\n-7 5 0 # a remark\n4 0 -11",
        "2, -1, 30,\n-7, 5, 0,\n4, 0, -11\n,,\n",
        "3 3\n2 -1\t30\n-7\n5\t0\n4\t0\n-11\n",
        "2 -1 30;\n-7 5 0;\n4 0 -11;\n",
        "2,\t-1,\t30\n-7,\t5,\t0\n4,\t0,\t-11\n",
        '"2","-1","30"\n"-7","5","0"\n"4","0","-11"\n',
        "3\n2 -1 30\n-7 5 0\n4 0 -11\n",
        "3 3\n2 -1\n30 -7 5 0 4\n0 -11\n",
        "3 3\n2,-1,30\n-7,5,0\n4,0,-11\n",
        "Matrix 12\n3 3\na b c\n2 -1 30\n-7 5 0\n4 0 -11\n",
        "Run 4 2\n2 -1 30\n-7 5 0\n4 0 -11\n",
        "sep=;\n2;-1;30\n-7;5;0\n4;0;-11\n",
        ",,,\n,2,-1,30\n,-7,5,0\n,4,0,-11\n",
        ",Title,,,\n,,a,b,c\n,a,2,-1,30\n,b,-7,5,0\n,c,4,0,-11\n",
        '"V1" "V2" "V3"\n"1" 2 -1 30\n"2" -7 5 0\n"3" 4 0 -11\n',
        "year,1990,2000,2010\n1990,2,-1,30\n2000,-7,5,0\n2010,4,0,-11\n",
        "\tNew York\tOslo\tRome\nNew York\t2\t-1\t30\nOslo\t-7\t5\t0\nRome\t4\t0\t-11\n",
        "+2 -1.0 3e1\n-7. 10/2 -0\n0.4D+01 .0 -011\n",
        "```text\n２ −1 30\n-7\u00a05 0\n4 0 -11\n```\n",
    ],
)
def test_ways_to_write_a_table(content):
    assert read(content) == ROWS


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("names", [None, list("abc")])
@pytest.mark.parametrize("n", [2, 3])
def test_what_pandas_writes(separator, header, index, names, n):
    frame = pd.DataFrame(ROWS, index=names, columns=names).iloc[:n, :n]
    for written in (frame, frame.rename_axis("id"), frame.astype(float)):
        content = written.to_csv(sep=separator, header=header, index=index)
        assert read(content) == frame.to_numpy().tolist()
    assert read(frame.to_string(header=header, index=index)) == frame.to_numpy().tolist()


def test_what_savetxt_writes():
    stream = io.BytesIO()
    np.savetxt(stream, [[3, 0.25], [-(2**53) + 1, 10**9]], header="a b")
    assert read(stream.getvalue()) == [[3, Fraction(1, 4)], [-(2**53) + 1, 10**9]]


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("0,1,2\n3,4,5\n6,7,8\n", [[0, 1, 2], [3, 4, 5], [6, 7, 8]]),
        ("2 2\n3 4\n", [[2, 2], [3, 4]]),
        ("2 2\n2 2\n3 4\n", [[2, 2], [3, 4]]),
        ("2 2 2\n2 2 2\n2 2 2\n", [[2] * 3] * 3),
        ("0\n", [[0]]),
        ("1\n7\n", [[7]]),
        (",0\n0,7\n", [[7]]),
        ("0 0\n", []),
        ("1.125\t2.000\n3.000\t4.000\n", [[Fraction(9, 8), 2], [3, 4]]),
        ("1.125;2.5\n3;4\n", [[Fraction(9, 8), Fraction(5, 2)], [3, 4]]),
        ("1,5;0,125\n3;4\n", [[Fraction(3, 2), Fraction(1, 8)], [3, 4]]),
        ("++\n+-", [[1, 1], [1, -1]]),
        ("Order two\n2\n+ +\n+ -\n", [[1, 1], [1, -1]]),
    ],
)
def test_the_shape_decides_what_the_first_line_is(content, rows):
    assert read(content) == rows


def test_random_numerals_agree_with_the_decimal_module():
    rng = random.Random(1)

    def digits():
        return "".join(rng.choices("0000123456789", k=rng.choice([1, 2, 9, 17, 18, 19, 20, 30])))

    for _ in range(1500):
        numeral = rng.choice(["", "-", "+"]) + rng.choice(
            [digits(), str(2**63 + rng.randint(-2, 1))]
        )
        numeral += rng.choice(["", ".", "." + digits()])
        numeral += rng.choice(["", f"e{rng.randint(-150, 30)}", f"e{rng.randint(-9, 9):+03}"])
        expected = Fraction(Decimal(numeral))
        [[value]] = read(f"%%MatrixMarket matrix array real general\n1 1\n{numeral}\n")
        assert value == expected, numeral
        assert isinstance(value, int) == (expected.denominator == 1), numeral


def test_numbers_past_pythons_limit_on_digits():
    limit = sys.get_int_max_str_digits()
    assert read(f"-{'9' * 50_000} 1e5000\n1/{'1' + '0' * 5000} 1\n") == [
        [1 - 10**50_000, 10**5000],
        [Fraction(1, 10**5000), 1],
    ]
    assert read(f"{'9' * 50_000},1\n" * 2) == [[10**50_000 - 1, 1]] * 2
    assert sys.get_int_max_str_digits() == limit


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("Just words\n", "line 1: 'Just' is not a number"),
        ("1,2,3\n4,,6\n7,8,9\n", "line 2: a cell is empty"),
        ("1\t2\t3\n4\t\t6\n7\t8\t9\n", "line 2: a cell is empty"),
        (",1,2\n3,4,5\n6,7,8\n", "line 2: .*labels or entries"),
        ("1,2,3\n4,5,\n7,8,9\n", "line 2: the row has 2 entries.*empty"),
        (",0,1\n0,1,2\n1,,4\n", "line 3: a cell is empty"),
        ("0,1,2\n3,4,5\n,,\n6,7,8\n", "line 3: the cells are empty"),
        ("Flows\n0,1,2\n3,4,5\n6,7,8\n,,\n", "line 5: the cells are empty"),
        ("1 2 3\n4 5 6\n7 8", "line 3: .*truncated"),
        ("1 2 3\n4 5 6\n", "line 2: .*2×3"),
        ("0 1 2\n1 0 1\n", "line 2: .*2×3"),
        ("a,b,c\n1,2,3\n2,5,6\n", "line 3: .*2×3"),
        ("id,0,1,2\na,1,2,3\nb,4,5,6\n", "line 3: .*2×3"),
        ("1 2\n3 4\n5 6\n", "line 3: .*3×2"),
        ("a 1 2\nb 3 4\nc 5 6\n", "line 3: .*3×2"),
        ("3 3\n1 2 3\n4 5 6\n", "line 3: the file ends after 6 of the 9"),
        ("2 3\n1 2 3\n4 5 6\n", "line 1: .*2×3"),
        ("1 2 x\n4 5 6\n7 8 9\n", "line 1: 'x' is not a number"),
        ("# note\n\n1 2\n3 NaN\n", "line 4: 'NaN' is not a finite"),
        ("0,1\n#N/A,2\n3,4\n", "line 2: '#N/A'"),
        ("1 2\n3 1/0\n", "line 2: .*zero"),
        ("1 2\n3 1_000\n", "line 2: .*thousands"),
        ('1,2\n3,"1,234"\n', "line 2: .*thousands"),
        ("1;2\n3;1.234\n", "line 2: .*thousands"),
        ("1,2\n3,1.23457E+15\n", r"line 2: '1.23457E\+15' looks rounded"),
        ("1,2\n3,1E+15\n", "line 2: .*rounded"),
        ("1 2\n3 1.23457e+06\n", "line 2: .*rounded"),
        ("1 2\n3 9.007199254740992000e+15\n", "line 2: .*rounded"),
        ("1e999999999\n", "line 1: the exponent .* limit"),
        (f"1e{'9' * 5000}\n", "line 1: the exponent .* limit"),
        ("1000000000 1000000000\n1 2 3\n", "line 1: .*limit"),
        ("+++\n+-\n+--\n", "line 2: the row has 2 signs"),
        ("+x\n+-\n", "line 1: 'x' is neither"),
        ("+++\n+--\n", "line 2: .*2×3"),
        ("3\n++\n+-\n", "line 3: .*size stated"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_line_and_the_cause(content, message):
    with pytest.raises(MatrixError, match=message):
        read(content)


def test_many_large_exponents_are_refused_together(monkeypatch):
    monkeypatch.setattr("introdet._formats.numerals.MAX_EXPONENT_SUM", 2500)
    with pytest.raises(MatrixError, match="line 2: the exponents add up"):
        read("1e1000 1e1000\n1e1000 1e1000\n")
