"""The same cells give the same result as CSV, as tab-separated text and in a workbook."""

import csv
import io
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from introdet_engine.errors import MatrixError
from tests.support.files import read, workbook

NAMES = [
    list("abcde"),
    ["farm", "New York", "Oslo, Norway", "mill", "Σ"],
    ["run 1", "run 2", "run 3", "run 4", "run 5"],
    ["% change", "cars", "# of vans", "ships", "rest"],
    [0, 1, 2, 3, 4],
]
TITLES = ["Flows", "Flows of goods, 2024", "# a note", "Lattice A2*", "A =", "Shares (%)"]
FAULTS = ["empty row", "empty cell", "thousands", "totals", "word"]


def generated(rng, square):
    """The cells of a table, and the matrix that they stand for; None if a fault was put in."""
    height = rng.randint(2, 4)
    width = height if square and rng.random() < 0.8 else rng.randint(2, 4)
    entries = [*range(-40, 41), 0.5, -2.25]
    rows = [rng.choices(entries, k=width) for _ in range(height)]
    matrix = [list(map(Fraction, row)) for row in rows]
    labels, names = rng.choice([None, None, *NAMES]), rng.choice([None, *NAMES])
    if fault := rng.choice([None] * 9 + FAULTS):
        matrix = None
        _spoil(rows, fault)
    if labels:
        rows = [[label, *row] for label, row in zip(labels, rows, strict=False)]
    if names:
        rows.insert(0, [rng.choice([None, None, "id", "#"])] * bool(labels) + names[:width])
    if rng.random() < 0.3:
        rows[:0] = [[rng.choice(TITLES)], []][: rng.randint(1, 2)]
    if rng.random() < 0.2:
        rows = [[None, *row] for row in rows]
    return [row + [None] * (max(map(len, rows)) - len(row)) for row in rows], matrix


def _spoil(rows, fault):
    if fault == "empty row":
        rows[-1:] = [[None] * len(rows[0]), rows[-1]]
    elif fault == "totals":
        rows.append(np.sum(rows, axis=0).tolist())
    elif fault == "thousands":
        rows[-1][-2:] = "2,5", "1.500"
    else:
        rows[-1][-2] = None if fault == "empty cell" else "n/a"


def as_text(cells, delimiter):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(cells)
    return stream.getvalue()


def result(content, square):
    try:
        return read(content, square=square)
    except MatrixError:
        return None


@pytest.mark.parametrize("square", [True, False])
def test_generated_tables(square):
    rng, read_right = random.Random(square), 0
    for count in range(600):
        cells, matrix = generated(rng, square)
        contents = [as_text(cells, delimiter) for delimiter in ",\t;"]
        contents += [workbook(A=cells)] if count % 5 == 0 else []  # it is slow to write
        first, *others = (result(content, square) for content in contents)
        assert all(other == first for other in others), cells
        if first and matrix:
            # A square is read as it stands, though its first row or column may be a count.
            assert first == matrix or (square and len(matrix) != len(matrix[0])), cells
            read_right += first == matrix
    assert read_right > 200


FLOWS = pd.DataFrame([[4, 7, 1], [3, 5, 2], [1, 9, 6]], *[["farm", "mill", "shop"]] * 2)


@pytest.mark.parametrize("name", ["Total output", "Gesamt", "Sum:", "Σ", "z"])
@pytest.mark.parametrize("write", ["to_csv", "to_string"])
def test_margins_are_refused_under_any_name(name, write):
    name = name.replace(" ", "_").strip(":") if write == "to_string" else name
    column = FLOWS.iloc[:, :2].assign(**{name: lambda frame: frame.sum(axis=1)})
    both = column.copy().iloc[:2]
    both.loc[name] = both.sum()
    rounded = (both / 7).round(2)
    for frame in column, column.T, both, rounded, column.iloc[:, ::-1]:
        with pytest.raises(MatrixError, match=f"'{name}' may label a (row|column) of totals"):
            read(getattr(frame, write)())
    with pytest.raises(MatrixError, match="column of totals"):
        read(getattr(column, write)(index=False))


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ([[2, -1, -1], [-1, 2, -1], [-1, -1, 2]], ["Oslo", "Rome", "Total"]),
        ([[1, -1, 0], [-1, 1, 0], [0, 0, 0]], ["Oslo", "Rome", "Bern"]),
        ([[1, 2, 3], [4, 5, 6], [7, 8, 9]], ["Oslo", "Rome", "All"]),
        ([[1, 2, 3], [4, 5, 9], [5, 7, 12]], ["a", "b", "c"]),
        ([[1, 2, 3], [4, 5, 9], [5, 7, 12]], ["V1", "V2", "V3"]),
        ([[1, 2, 3], [4, 5, 9], [5, 7, 12]], [0, 1, 2]),
    ],
)
def test_singular_matrices_have_no_margins(rows, names):
    frame = pd.DataFrame(rows, names, names)
    assert read(frame.to_csv()) == read(frame.to_csv(index=False, header=False)) == rows
