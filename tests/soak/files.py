"""A case that writes a matrix in one of the file formats, and has it read back and answered."""

import bz2
import gzip
import io
import json
import lzma
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse

from introdet import MatrixError, read_matrix
from tests.support.files import listed, saved, workbook, zipped
from tests.support.matrices import KINDS, flint_fraction_det, seeded


def lines(rows, separator=" "):
    return [separator.join(map(str, row)) for row in rows]


def triplets(rows):
    return [(i, j, x) for i, row in enumerate(rows, 1) for j, x in enumerate(row, 1) if x]


def table(rows, rng):
    return rng.choice(["\n", "\r\n"]).join(lines(rows, rng.choice([" ", "  ", "\t", ", ", ";"])))


def brackets(rows, rng):
    opening, between, closing = rng.choice(
        [("[[", "],\n [", "]]"), ("{{", "}, {", "}}"), ("[", "; ", "]")]
    )
    return opening + between.join(lines(rows, ", ")) + closing


def latex(rows, rng):
    return "\\begin{pmatrix}\n" + " \\\\\n".join(lines(rows, " & ")) + "\n\\end{pmatrix}"


def labelled_csv(rows, rng):
    labels = [f"v{i}" for i in range(len(rows))]
    return pd.DataFrame(rows, labels, labels, dtype=object).to_csv()


def as_json(rows, rng):
    return json.dumps(rows, indent=rng.choice([None, 1]))


def sms(rows, rng):
    return "\n".join(lines([(len(rows), len(rows), "M"), *triplets(rows), (0, 0, 0)]))


def matrix_market(rows, rng):
    return saved(scipy.io.mmwrite, dense_or_sparse(rows, rng))


def npy(rows, rng):
    return saved(rng.choice([np.save, np.savez]), np.array(rows, order=rng.choice("CF")))


def sparse_npz(rows, rng):
    layout = rng.choice(["coo", "csr", "csc"])
    return saved(scipy.sparse.save_npz, scipy.sparse.coo_array(np.array(rows)).asformat(layout))


def mat(rows, rng):
    variables = {"A": dense_or_sparse(rows, rng) * 1.0}
    return saved(scipy.io.savemat, variables, do_compression=rng.random() < 0.5)


def xlsx(rows, rng):
    return workbook(matrix=rows)


FOR_FRACTIONS = (table, brackets, latex, labelled_csv)
FOR_ANY_INTEGERS = (*FOR_FRACTIONS, as_json, sms)
FOR_SHORT_INTEGERS = (*FOR_ANY_INTEGERS, matrix_market, npy, sparse_npz, mat, xlsx)
SHORT_BITS = 36  # a spreadsheet holds these in full
ZIPPED = (npy, sparse_npz, xlsx)
PACKINGS = (gzip.compress, bz2.compress, lzma.compress)
# A table that can be read in two ways is refused, and a small random one now and then can.
MAY_BE_AMBIGUOUS = (table, labelled_csv, xlsx)


async def files(engine, rng, options):
    rows = seeded(rng.choice(sorted(set(KINDS) - {"few_wide"})), rng.randint(1, 25), rng.random())
    if rng.random() < 0.2:
        rows = [[Fraction(entry, rng.randint(1, 30)) for entry in row] for row in rows]
        write = rng.choice(FOR_FRACTIONS)
    else:
        bits = max(entry.bit_length() for row in rows for entry in row)
        write = rng.choice(FOR_SHORT_INTEGERS if bits <= SHORT_BITS else FOR_ANY_INTEGERS)
    content = write(rows, rng)
    if isinstance(content, str):
        content = content.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    if write not in ZIPPED and rng.random() < 0.1:
        content = zipped({"matrix": content})
    if rng.random() < 0.2:
        content = rng.choice(PACKINGS)(content)
    try:
        matrix = read_back(content, rng)
    except MatrixError:
        if write not in MAY_BE_AMBIGUOUS or len(rows) > 4:
            raise
        return f"{write.__name__}, refused"
    assert listed(matrix) == rows, f"other entries were read from {write.__name__}"
    assert await engine.det(matrix, **options) == flint_fraction_det(rows)
    return write.__name__


def dense_or_sparse(rows, rng):
    return rng.choice([np.asarray, scipy.sparse.coo_array])(np.array(rows, np.int64))


def read_back(content, rng):
    if rng.random() < 0.5:
        return read_matrix(io.BytesIO(content))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "matrix")).write_bytes(content)
        return read_matrix(path)
