"""Workbooks, zip archives, and the files that MATLAB and Octave save."""

import io
import random
import struct
import sys
import tracemalloc
import warnings
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from scipy import sparse
from scipy.io import savemat

from introdet_engine.errors import MatrixError
from tests.support.files import ROWS, SAMPLES, TRIPLETS, read, saved, workbook, zipped

STRICT = b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"


def rewritten(archive, old, new):
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return zipped({name: opened.read(name).replace(old, new) for name in opened.namelist()})


def mat(**variables):
    return saved(savemat, variables, do_compression=True)


def without_end_mark(matrix):
    """A .mat whose compressed variable is flushed, but never finished."""
    whole, stream = saved(savemat, {"A": matrix}), zlib.compressobj()
    packed = stream.compress(whole[128:]) + stream.flush(zlib.Z_SYNC_FLUSH)
    return whole[:128] + struct.pack("=II", 15, len(packed)) + packed


def by_xlsxwriter(rows, mode="auto", result=0):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        book.set_calc_mode(mode)
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.write_rich_string("A1", "Flows of ", bold, "goods")
        for number, row in enumerate(rows, 1):
            sheet.write_row(number, 0, row, book.add_format({"num_format": '[Red]0 "days"'}))
        sheet.write_formula("A2", "=1+1", None, result)
        sheet.conditional_format("A2:C4", {"type": "data_bar", "data_bar_2010": True})
    return stream.getvalue()


def octave(kind, body, **keys):
    header = "".join(f"# {key}: {value}\n" for key, value in keys.items())
    return f"# name: A\n# type: {kind}\n{header}{body}\n\n"


def name_of(value):
    return value[:30] if isinstance(value, str) else ""


@pytest.mark.parametrize(
    "content",
    [
        saved(pd.DataFrame(ROWS).to_excel),
        workbook(Flows=[["Flows, 2024"], [], *([None, *row] for row in ROWS)]),
        rewritten(workbook(A=ROWS), b'ref="A1:C3"', b'ref="A1:B2"'),
        rewritten(workbook(A=[["=1+1", -1, 30], *ROWS[1:]]), b"<v />", b"<v>2</v>"),
        by_xlsxwriter(ROWS, result=2),
        rewritten(workbook(A=ROWS), *STRICT),
        rewritten(workbook(A=ROWS), b' r="B2"', b""),
        mat(Problem={"name": "own/example", "A": sparse.csc_array(ROWS), "aux": {"b": [1, 2]}}),
        saved(savemat, {"A": np.array(ROWS, float)}, format="4"),
        saved(savemat, {"A": sparse.csc_array(ROWS, dtype=float)}, format="4"),
        struct.pack(">5I2s9h", 1030, 3, 3, 0, 2, b"A", *np.ravel(ROWS, "F")),
        without_end_mark(ROWS),
        mat(A=np.array(ROWS, float)),
        mat(A=sparse.csc_array(ROWS)),
        saved(savemat, {"matrix": np.array(ROWS, np.int8)}),
        zipped({"d/": "", "d/a.csv": SAMPLES["pandas"], "__MACOSX/d/._a.csv": "\0"}),
        zipped({"a.xlsx": workbook(A=ROWS)}),
        octave("matrix", " 2 -1 30\n -7 5 0\n 4 0 -11", rows=3, columns=3),
        octave("int8 matrix", " 3 3\n2\n-7\n4\n-1\n5\n0\n30\n0\n-11", ndims=2),
        octave("sparse matrix", TRIPLETS, nnz=7, rows=3, columns=3),
        "# name: K\n# type: Laplacian\n" + SAMPLES["spaces"],
    ],
    ids=name_of,
)
def test_files_of_one_matrix(content):
    assert read(content) == ROWS


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (workbook(A=[[0.1, str(2**70)], [True, 1e14]]), [[Fraction(1, 10), 2**70], [1, 10**14]]),
        (mat(A=np.array([[2**64 - 1]], np.uint64)), [[2**64 - 1]]),
        (mat(A=np.eye(2, dtype=bool)), [[1, 0], [0, 1]]),
        (octave("diagonal matrix", "2\n3", rows=2, columns=2), [[2, 0], [0, 3]]),
        (
            octave("permutation matrix", "2\n3\n1", size=3, orient="c"),
            np.eye(3)[[2, 0, 1]].tolist(),
        ),
        (mat(A=sparse.eye_array(2, dtype=bool, format="csc")), [[1, 0], [0, 1]]),
        (octave("float scalar", "0.375"), [[Fraction(3, 8)]]),
        (workbook(A=[[1.125, 2], [3, 4]]), [[Fraction(9, 8), 2], [3, 4]]),
        (octave("scalar", "-5"), [[-5]]),
    ],
    ids=name_of,
)
def test_other_entries_and_layouts(content, rows):
    assert read(content) == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(First=ROWS, Second=ROWS), "2 sheets .'First', 'Second'"),
        (workbook(), "empty"),
        (workbook(A=[[1, 2], [3, 1 / 3]]), "cell B2: .*rounded"),
        (workbook(A=[[1234567890123450]]), "cell A1: .*rounded"),
        (workbook(A=[[1, "=A1"]]), "cell B1: the formula has no stored result"),
        (by_xlsxwriter(ROWS), "cell A2: the formula has no stored result"),
        (by_xlsxwriter(ROWS, "manual"), "cell A2: the formula has no stored result"),
        (workbook(A=[[4, "2,5"], ["1.500", 3]]), "line 2: .*thousands"),
        (saved(pd.DataFrame([ROWS[0], [None] * 3, ROWS[2]]).to_excel, index=False), "are empty"),
        (workbook(A=[[0, 1, 2], *ROWS[:2], [""] * 3]), "line 4: the cells are empty"),
        (workbook(A=[[1, 2], [3, date(2024, 1, 2)]]), "line 2: '2024-01-02.* is not a number"),
        (workbook(A=[["#DIV/0!", 2], [3, 4], [5, 6]]), "line 1: .*spreadsheet's error"),
        (workbook(A=[[1, 2, 3], [4, None, 6], [7, 8, 9]]), "line 2: a cell is empty"),
        (saved(pd.DataFrame([*ROWS, [1, 2, 3]], columns=list("abc")).to_excel), "4×3"),
        (rewritten(workbook(A=ROWS), b"</row>", b""), "damaged"),
        (rewritten(workbook(A=ROWS), b'<row r="3"', b'<row r="999999999"'), "too many rows"),
        (mat(A=ROWS, b=[1, 2, 3]), "2 variables .'A', 'b'"),
        (mat(A={"field": 1}), "A is of class struct"),
        (mat(Problem={"b": 1}), "Problem is of class struct"),
        (mat(Problem={"A": "text"}), "Problem.A is of class char"),
        (mat(A=[[1j]]), "complex"),
        (saved(savemat, {"A": [[1j]]}, format="4"), "complex"),
        (saved(savemat, {"A": ROWS, "B": ROWS}, format="4"), "2 variables"),
        (saved(savemat, {"A": ROWS}, format="4")[:-3], "truncated"),
        (mat(A=[[2.0**60]]), "rounded"),
        (mat(A=np.ones((2, 3))), "2×3"),
        (mat(A=ROWS)[:-3], "truncated"),
        (b"MATLAB 7.3 MAT-file".ljust(128, b"\0"), "with -v7"),
        (zipped({"a.txt": "1", "b.txt": "2"}), "2 files .'a.txt', 'b.txt'"),
        (zipped({"a.zip": zipped({"a.txt": "1"})}), "more than once"),
        (zipped({"a.txt": "1"}, zipfile.ZIP_BZIP2), "unpack it"),
        (octave("scalar", "1") + octave("scalar", "2"), "2 variables"),
        (octave("matrix", "1 2 3\n4 5 6", rows=2, columns=3), "2×3"),
        (octave("matrix", "1 2", rows=2, columns=2), "truncated"),
        (octave("float matrix", "16777216", rows=1, columns=1), "rounded"),
        (octave("float matrix", "0.333333343", rows=1, columns=1), "single precision"),
        (octave("float scalar", "1e+07"), "rounded"),
        (octave("complex matrix", "(1,2)", rows=1, columns=1), "complex matrix"),
        (octave("matrix", "1 1 1\n5", ndims=3), "2 dimensions"),
        (octave("permutation matrix", "1\n1", size=2, orient="c"), "not a permutation"),
        (octave("sparse matrix", "", nnz=0, rows=10**9, columns=10**9), "limit"),
    ],
    ids=name_of,
)
def test_refusals(content, message):
    with pytest.raises(MatrixError, match=message):
        read(content)


def test_the_size_limit_covers_every_container(monkeypatch):
    contents = workbook(A=ROWS), mat(A=ROWS), zipped({"a.txt": SAMPLES["sms"]})
    monkeypatch.setattr("introdet._formats.compression.MAX_UNPACKED_BYTES", 20)
    for content in contents:
        with pytest.raises(MatrixError, match="unpacks to more than the limit"):
            read(content)


def test_a_workbook_needs_no_other_package(monkeypatch):
    content = workbook(A=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert read(content) == ROWS


def test_a_computed_formula_may_be_zero():
    computed = rewritten(by_xlsxwriter(ROWS), b' fullCalcOnLoad="1"', b"")
    assert read(computed) == [[0, -1, 30], *ROWS[1:]]


def test_formatted_empty_cells_cost_no_memory():
    empty = b"".join(b'<row r="%d"><c r="XFD%d" s="0"/></row>' % (i, i) for i in range(4, 2000))
    content = rewritten(workbook(A=ROWS), b"</row></sheetData>", b"</row>%s</sheetData>" % empty)
    assert read(workbook(A=ROWS)) == ROWS  # for the imports
    tracemalloc.start()
    try:
        assert read(content) == ROWS
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("version", "45")
@pytest.mark.parametrize("matrix", [np.array(ROWS), sparse.csc_array(ROWS)])
def test_a_damaged_mat_file_gives_a_matrix_or_a_matrix_error(matrix, version):
    whole, rng, refused = saved(savemat, {"A": matrix}, format=version), random.Random(1), 0
    for _ in range(500):
        damaged = bytearray(whole)
        damaged[rng.randrange(124 * (version == "5"), len(whole))] = rng.choice(
            [0, 1, 7, 8, 14, 19, 127, 255]
        )
        try:
            assert len(read(bytes(damaged))) == 3
        except MatrixError:
            refused += 1
    assert refused > 50


def test_reading_on_threads_leaves_the_warning_filters_alone(monkeypatch):
    written_by_python_2 = saved(np.save, ROWS).replace(b"(3, 3), }  ", b"(3L, 3L), }")
    contents = [written_by_python_2, saved(np.savez, ROWS), mat(A=ROWS), workbook(A=ROWS)]
    contents += [saved(sparse.save_npz, sparse.csr_array(ROWS)), mat(A=sparse.csc_array(ROWS))]
    contents += [by_xlsxwriter(ROWS, result=2)]
    with warnings.catch_warnings(action="error"), monkeypatch.context() as patch:
        filters = list(warnings.filters)
        patch.setattr(warnings, "catch_warnings", None)
        with ThreadPoolExecutor(4) as threads:
            assert list(threads.map(read, contents * 3)) == [ROWS] * len(contents) * 3
        assert warnings.filters == filters
