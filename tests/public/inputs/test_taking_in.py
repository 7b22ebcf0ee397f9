"""Every kind of object gives the determinant that SymPy finds from plain numbers."""

import random
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import sparse
from sympy.polys.matrices import DomainMatrix

from introdet import det_sync
from introdet._inputs import is_quick, take_in
from introdet_engine.errors import MatrixError
from introdet_engine.matrix.matrices import DenseMatrix, SparseMatrix

ROWS = [[2, 0, 7], [1, 5, 0], [3, 4, 9]]
WIDE = [[2**63, -1], [1, 1]]
RATIONAL = [[Fraction(1, 2), Fraction(-2, 3)], [2**70, Fraction(5, 7)]]
INTEGER_TYPES = [np.dtype(code) for code in np.typecodes["AllInteger"]]
SPARSE_FORMATS = ["coo", "csr", "csc", "bsr", "dia", "dok", "lil"]


def entries(obj):
    taken = take_in(obj)
    assert taken.is_whole and taken.denominator == 1
    return taken.matrix.to_dense().objects().tolist()


def determinant(obj):
    taken = take_in(obj)
    value = int(flint.fmpz_mat(taken.matrix.to_dense().objects().tolist()).det())
    return value if taken.is_whole else Fraction(value, taken.denominator)


def mapped(kind, rows):
    return [[kind(value) for value in row] for row in rows]


@pytest.mark.parametrize(
    "empty",
    [
        [],
        (),
        np.empty((0, 0)),
        sparse.csr_array((0, 0)),
        sympy.zeros(0),
        flint.fmpz_mat(0, 0),
        pd.DataFrame(),
    ],
)
def test_the_empty_matrix(empty):
    taken = take_in(empty)
    assert (taken.matrix.n, taken.denominator) == (0, 1)


@pytest.mark.parametrize(
    "kind",
    [
        int,
        float,
        np.int8,
        np.uint64,
        np.float32,
        Fraction,
        Decimal,
        flint.fmpz,
        flint.fmpq,
        gmpy2.mpz,
        gmpy2.mpq,
        gmpy2.mpfr,
        sympy.Integer,
        sympy.Float,
    ],
)
def test_whole_entries_of_every_type(kind):
    assert entries(mapped(kind, ROWS)) == ROWS


@pytest.mark.parametrize(
    "convert",
    [
        lambda rows: rows,
        lambda rows: tuple(map(tuple, rows)),
        lambda rows: np.array(rows, object),
        lambda rows: [np.array(row, object) for row in rows],
        lambda rows: pd.DataFrame(rows, dtype=object),
        sympy.Matrix,
        sympy.ImmutableMatrix,
        sympy.SparseMatrix,
        lambda rows: DomainMatrix.from_Matrix(sympy.Matrix(rows)),
        lambda rows: DomainMatrix.from_Matrix(sympy.Matrix(rows)).to_dense(),
        lambda rows: flint.fmpq_mat(mapped(lambda x: flint.fmpq(*x.as_integer_ratio()), rows)),
        lambda rows: mapped(gmpy2.mpq, rows),
    ],
)
@pytest.mark.parametrize("rows", [ROWS, WIDE, RATIONAL])
def test_containers(convert, rows):
    value = determinant(convert(rows))
    assert value == sympy.Matrix(rows).det()
    assert type(value) is (Fraction if rows is RATIONAL else int)


def test_other_sequences_and_array_likes():
    class Wrapped:
        def __array__(self, dtype=None, copy=None):
            return np.array(ROWS)

    assert entries([range(2), pd.Series([5, 7])]) == [[0, 1], [5, 7]]
    assert entries(Wrapped()) == entries(flint.fmpz_mat(ROWS)) == ROWS
    assert entries(np.ma.array(ROWS)) == ROWS
    assert (
        entries(np.eye(2, dtype=bool))
        == entries([[True, False], [False, True]])
        == [[1, 0], [0, 1]]
    )


@pytest.mark.parametrize("dtype", INTEGER_TYPES, ids=lambda dtype: dtype.char)
def test_the_whole_range_of_each_integer_type_in_every_layout(dtype):
    limits = np.iinfo(dtype)
    array = np.random.default_rng(1).integers(limits.min, limits.max, (6, 6), dtype, endpoint=True)
    array[0, :2] = limits.min, limits.max
    unaligned = np.frombuffer(b"\0" + array.tobytes(), dtype, offset=1).reshape(6, 6)
    swapped = array.astype(dtype.newbyteorder())
    for view in (
        np.tile(array, (3, 3)),  # too large for the compiled reader
        np.tile(swapped, (3, 3)).T,
        array,
        array.T,
        array[::-2, ::2],
        swapped,
        unaligned,
        np.broadcast_to(array[0], (6, 6)),
    ):
        assert entries(view) == view.tolist()


@pytest.mark.parametrize(
    "late", [127, -128, 128, -129, 2**15, -(2**31), 2**31, -(2**63), 2**63, -(2**200)]
)
def test_storage_is_canonical_when_a_late_entry_is_wider(late):
    array = np.random.default_rng(2).integers(-8, 9, (300, 300)).astype(object)
    array[150, 7] = array[-1, -2] = late
    expected = DenseMatrix.from_array(array).entries
    forms = [array, array.tolist()]
    if -(2**63) <= late < 2**63:
        forms += [array.astype(np.int64), array.astype(np.int64, order="F")]
    for form in forms:
        found = take_in(form).matrix.entries
        assert found.small.dtype == expected.small.dtype
        assert len(found.wide) == len(expected.wide)
        assert np.array_equal(found.objects(), array.ravel())


@pytest.mark.parametrize("copies", [1, 6])
def test_the_snapshot_is_private(copies):
    rows = np.kron(np.eye(copies, dtype=int), ROWS).tolist()
    array, compressed = np.array(rows, np.int8), sparse.csr_array(rows)
    snapshots = [take_in(array).matrix, take_in(compressed).matrix]
    array[:] = compressed.data[:] = compressed.indices[:] = compressed.indptr[:] = 0
    assert [matrix.to_dense().objects().tolist() for matrix in snapshots] == [rows, rows]


def test_random_rationals():
    rng = random.Random(3)
    for n in range(1, 7):
        rows = [
            [
                Fraction(rng.randint(-(2**70), 2**70), rng.randint(1, 99)) * rng.randint(0, 1)
                for _ in range(n)
            ]
            for _ in range(n)
        ]
        assert (
            determinant(rows) == determinant(sympy.SparseMatrix(rows)) == sympy.Matrix(rows).det()
        )


def test_decimals_are_exact():
    assert determinant([[Decimal("0.1"), Decimal("1E+30")], [0, Decimal("-2.50")]]) == Fraction(
        -1, 4
    )
    assert entries([[Decimal("9" * 5000)]]) == [[10**5000 - 1]]


def test_a_frame_of_unlike_columns_never_passes_through_floats():
    frame = pd.DataFrame(
        {
            "a": np.array([2**64 - 1, 1, 0], np.uint64),
            "b": [-1.0, 2.0, 3.0],
            "c": pd.array([2**62 + 1, 0, -5], "Int64"),
        }
    )
    assert entries(frame) == [[2**64 - 1, -1, 2**62 + 1], [1, 2, 0], [0, 3, -5]]


@pytest.mark.parametrize("format", SPARSE_FORMATS)
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
@pytest.mark.parametrize("dtype", [np.int8, np.uint64, np.float32])
def test_sparse_stays_sparse(format, kind, dtype):
    tiny, large = np.array(ROWS, dtype), np.kron(np.eye(6, dtype=dtype), np.array(ROWS, dtype))
    for array in (tiny, large):
        given = kind(array).asformat(format)
        assert entries(given) == array.tolist()
    assert isinstance(take_in(given).matrix, SparseMatrix)


def untidy_rows(fault):
    given = sparse.csr_array(np.kron(np.eye(6, dtype=int), ROWS))
    assert given.has_canonical_format  # SciPy remembers this, whatever happens next
    if fault == "unsorted":
        given.indices[-2:] = 17, 16
    elif fault == "twice":
        given.indices[-1] = 16
    else:
        given.data[-1] = 0
    return given


@pytest.mark.parametrize("fault", ["unsorted", "twice", "zero"])
def test_compressed_rows_are_tidied(fault):
    given = untidy_rows(fault)
    found, expected = take_in(given).matrix, given.toarray()
    assert np.array_equal([found.rows(), found.columns], np.nonzero(expected))
    assert np.array_equal(found.entries.small, expected[np.nonzero(expected)])


@pytest.mark.parametrize("n", [3, 20])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize(
    ("field", "place", "value"),
    [("indices", -1, 20), ("indices", 0, -1), ("indptr", 1, 999), ("indptr", 2, 0)],
)
def test_a_damaged_sparse_matrix_is_refused(n, kind, field, place, value):
    given = kind(np.eye(n, dtype=int))
    getattr(given, field)[place] = value
    with pytest.raises(MatrixError, match="damaged"):
        det_sync(given)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64, np.uint64])
def test_duplicates_are_summed_without_overflow(dtype):
    top = 1 if dtype is bool else int(np.iinfo(dtype).max)
    data = np.array([top, 1, top, 0], dtype)
    listed = sparse.coo_array((data, ([0, 1, 0, 1], [1, 0, 1, 1])))
    compressed = sparse.csr_array((data[[0, 2, 3, 1]], [1, 1, 1, 0], [0, 2, 4]))
    for given in (listed, compressed):
        assert entries(given) == [[0, 2 * top], [1, 0]]
        assert given.nnz == 4


@pytest.mark.parametrize("scale", [1, 2**61])
def test_sparse_rows_are_sorted_and_hold_no_zero(scale):
    rng = np.random.default_rng(4)
    rows, columns = rng.integers(0, 120, (2, 30_000))
    values = rng.integers(-2, 3, 30_000)
    expected = np.zeros((120, 120), object)
    np.add.at(expected, (rows, columns), values.astype(object) * scale)
    found = take_in(sparse.coo_array((values * scale, (rows, columns)))).matrix
    assert (found.starts.dtype, found.columns.dtype) == (np.int64, np.int32)
    assert np.array_equal([found.rows(), found.columns], np.nonzero(expected))
    assert np.array_equal(found.entries.objects(), expected[np.nonzero(expected)])


def test_a_huge_matrix_with_few_entries_costs_nothing():
    given = sparse.coo_array(([5], ([0], [0])), shape=(10**8, 10**8))
    assert take_in(given).matrix.nbytes < 100
    assert determinant(given) == 0


@pytest.mark.parametrize(("kind", "bits"), [(np.float16, 11), (np.float32, 24), (np.float64, 53)])
def test_floats_are_taken_only_while_their_type_cannot_have_rounded_them(kind, bits):
    for convert in (np.array, lambda rows: rows, lambda rows: [np.array(row) for row in rows]):
        assert entries(convert([[kind(1 - 2**bits)]])) == [[1 - 2**bits]]
        with pytest.raises(MatrixError, match="may have been rounded"):
            take_in(convert([[kind(2**bits + 1)]]))


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (0.5, "not a whole number.*Fraction"),
        (sympy.Float(0.5), "not a whole number"),
        (2.0**53, "rounded.*Python integers"),
        (float("nan"), "not a finite"),
        (-float("inf"), "not a finite"),
        (Decimal("NaN"), "not a finite"),
        (Decimal("1e999999999"), "limit"),
        (1 + 0j, "complex"),
        ("3", "text"),
        (None, "missing"),
        (pd.NA, "missing"),
        (np.ma.masked, "masked"),
        (sympy.Symbol("x"), "symbols"),
        (sympy.sqrt(2), "not a rational"),
        (flint.nmod(3, 7), "nmod"),
        (np.timedelta64(3, "s"), "timedelta64"),
        ([1], "2 dimensions"),
    ],
)
def test_a_bad_entry_is_named_with_its_position(entry, cause):
    with pytest.raises(MatrixError, match=f"row 1, column 0 .*{cause}"):
        take_in([[1, 2], [entry, 4]])


@pytest.mark.parametrize(
    "given",
    [
        np.array([[1, 2], [0.5, 4]]),
        np.array([[1, 2], [np.nan, 4]], order="F"),
        np.ma.array([[1, 2], [3, 4]], mask=[[0, 0], [1, 0]]),
        sparse.csc_array([[1, 2], [0.5, 4]]),
        sympy.Matrix([[1, 2], [sympy.pi, 4]]),
        sympy.SparseMatrix([[1, 2], [sympy.pi, 4]]),
        pd.DataFrame({"a": pd.array([1, None], "Int64"), "b": [2, 4]}),
        pd.DataFrame({"a": np.array([1, 2**24], np.float32), "b": [2, 4]}),
    ],
)
def test_each_container_reports_the_position(given):
    with pytest.raises(MatrixError, match="row 1, column 0 "):
        take_in(given)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([[1, 2], [3]], "row 1 .* has 1 entries"),
        ([[1, 2, 3], [4, 5, 6]], "2×3"),
        ([[]], "1×0"),
        ([1, 2], "row 0 .* list of rows"),
        (["12", "34"], "row 0 .* str"),
        ([{0: 1}], "dict"),
        (np.ones((2, 2, 2)), "2 dimensions"),
        (np.ones((2, 2), complex), "complex"),
        (np.array([["1"]]), "text"),
        (np.broadcast_to(1, (10**6, 10**6)), "limit"),
        (sparse.coo_array((2, 3)), "2×3"),
        (sparse.coo_array((10**9, 10**9)), "limit"),
        (flint.nmod_mat([[1]], 7), "nmod_mat"),
        (DomainMatrix([[sympy.GF(7)(3)]], (1, 1), sympy.GF(7)), "GF"),
        ("matrix.mtx", "read_matrix"),
        (7, "int"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_square_matrix(given, cause):
    with pytest.raises(MatrixError, match=cause):
        take_in(given)


def test_denominators_cannot_blow_the_entries_up(monkeypatch):
    monkeypatch.setattr("introdet._inputs.denominators.MAX_CLEARING_BYTES", 1000)
    with pytest.raises(MatrixError, match="clearing the denominators"):
        take_in([[Fraction(1, 2**40 + i + j) for i in range(20)] for j in range(20)])


def test_quickness_follows_the_size_of_the_matrix_and_of_its_entries():
    assert all(
        map(is_quick, [[], ROWS, WIDE, np.zeros((2000, 2000), np.int8), sparse.csr_array(ROWS)])
    )
    assert not is_quick([[0] * 2000] * 2000)
    assert not is_quick([[1, 2], [3, 1 << 10**8]])
    assert not is_quick(np.array([[1 << 10**8]], object))
    assert not is_quick(np.broadcast_to(1, (5000, 5000)))
    assert not is_quick(sparse.eye_array(10**6, format="coo"))


def test_no_other_library_is_imported_to_test_a_type():
    script = (
        "import sys, fractions, introdet._inputs as inputs, introdet._formats;"
        "inputs.take_in([[fractions.Fraction(1, 2)]]); inputs.is_quick(object());"
        "print(*{'sympy', 'pandas', 'gmpy2', 'scipy.sparse'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""
