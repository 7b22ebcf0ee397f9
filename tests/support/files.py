"""One matrix in every text format, and a way to see what was read."""

import io
import zipfile
from fractions import Fraction

import numpy as np
import openpyxl

from introdet._formats import read_matrix

ROWS = [[2, -1, 30], [-7, 5, 0], [4, 0, -11]]
TRIPLETS = "1 1 2\n1 2 -1\n1 3 30\n2 1 -7\n2 2 5\n3 1 4\n3 3 -11\n"
SAMPLES = {
    "coordinate": f"%%MatrixMarket matrix coordinate integer general\n% é\n3 3 7\n{TRIPLETS}",
    "array": "%%MatrixMarket matrix array real general\n3 3\n2\n-7.0\n4\n-1\n5\n0\n3e1\n0\n-11\n",
    "sms": f"3 3 M\n{TRIPLETS}0 0 0\n",
    "spaces": "# é\n2 -1 30\n-7 5 0\n4 0 -11\n",
    "sized": "3 3\n2 -1 30\n-7 5 0\n4 0 -11\n",
    "pandas": ",0,1,2\n0,2,-1,30\n1,-7,5,0\n2,4,0,-11\n",
    "spreadsheet": 'Café, 2024;;;\n;a;b;c\n"a; b";2;-1;30\nb;-7;5,0;0\nc;4;0;-11\n',
    "tabs": "x\ty\tz\n2\t-1\t30\n-7\t5\t0\n4\t0\t-11\n",
    "json": "[[2, -1, 30],\n [-7, 5, 0],\n [4, 0, -11]]\n",
    "latex": "\\begin{matrix} 2 & -1 & 30 \\\\ -7 & 5 & 0 \\\\ 4 & 0 & -11 \\end{matrix}\n",
    "markdown": "| a | b | c |\n|---|---|---|\n| 2 | -1 | 30 |\n| -7 | 5 | 0 |\n| 4 | 0 | -11 |\n",
    "octave": f"# name: A\n# type: sparse matrix\n# nnz: 7\n# rows: 3\n# columns: 3\n{TRIPLETS}",
    "pari": "[2, -1, 30; -7, 5, 0; 4, 0, -11]\n",
}


def read(content, format=None, square=True):
    """The entries of a file with this content, as nested lists."""
    data = content.encode() if isinstance(content, str) else content
    return listed(read_matrix(io.BytesIO(data), format, square=square))


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def listed(matrix):
    if isinstance(matrix, np.ndarray):
        return matrix.tolist()
    if hasattr(matrix, "numerators"):
        values = map(Fraction, matrix.numerators.tolist(), matrix.denominators.tolist())
        triplets = zip(matrix.rows, matrix.columns, values, strict=True)
    else:
        triplets = zip(matrix.row, matrix.col, matrix.data.tolist(), strict=True)
    rows = np.zeros(matrix.shape, object)
    for row, column, value in triplets:
        rows[row, column] += value
    return rows.tolist()
