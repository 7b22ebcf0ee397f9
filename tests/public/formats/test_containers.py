"""What lies around the numbers: paths, encodings, compression and NumPy's binary files."""

import bz2
import gzip
import io
import lzma
import pickle
import random
import tarfile

import numpy as np
import pytest
from scipy import sparse

from introdet._formats import FORMATS, read_matrix
from introdet._inputs import take_in
from introdet_engine.errors import MatrixError
from tests.support.files import ROWS, SAMPLES, listed, read, saved, zipped

COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress]
RESPELLINGS = {
    "plain": lambda text: text,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last newline": str.rstrip,
    "upper": str.upper,
    "lower": str.lower,
    "unicode minus": lambda text: text.replace("-", "−"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("respelling", RESPELLINGS)
def test_every_format_survives_respelling(respelling):
    for name, sample in SAMPLES.items():
        assert read(RESPELLINGS[respelling](sample)) == ROWS, name


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "misleading.npy"
    path.write_text(SAMPLES["sized"])
    with path.open() as text, path.open("rb") as binary:
        for source in (path, str(path), text, binary):
            assert listed(read_matrix(source)) == ROWS
    path.write_text("1 2\n3 x\n")
    with pytest.raises(MatrixError, match=r"misleading\.npy: line 2"):
        read_matrix(path)
    with pytest.raises(FileNotFoundError):
        read_matrix(tmp_path / "absent")
    with pytest.raises(ValueError, match="format must be one of"):
        read_matrix(path, format="excel")


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compression(compress, monkeypatch):
    packed = compress(SAMPLES["sms"].encode())
    assert read(packed) == ROWS
    with pytest.raises(MatrixError, match="truncated"):
        read(packed[:-5])
    with pytest.raises(MatrixError, match="more than once"):
        read(compress(packed))
    monkeypatch.setattr("introdet._formats.compression._KEPT_ON_TRUST", 10)
    assert read(packed) == ROWS
    monkeypatch.setattr("introdet._formats.compression.MAX_UNPACKED_BYTES", 20)
    for bomb in (packed, saved(np.savez_compressed, ROWS)):
        with pytest.raises(MatrixError, match="unpacks to more than the limit"):
            read(bomb)


@pytest.mark.parametrize("dtype", ["i1", ">i4", "<i8", "f4"])
@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
@pytest.mark.parametrize("order", "CF")
def test_numpy_files(dtype, save, order):
    assert read(saved(save, np.array(ROWS, dtype, order=order))) == ROWS


@pytest.mark.parametrize("format", ["coo", "csr", "csc", "bsr", "dia"])
def test_scipy_files(format):
    assert read(saved(sparse.save_npz, sparse.coo_array(ROWS).asformat(format))) == ROWS


def test_unsigned_words_are_exact():
    array = np.array([[2**64 - 1]], np.uint64)
    assert read(saved(np.save, array)) == [[2**64 - 1]]
    assert read(saved(sparse.save_npz, sparse.csr_array(array))) == [[2**64 - 1]]


OBJECTS = np.array([[2**70]], object)
CLAIM = {"descr": "<i8", "fortran_order": False, "shape": (10**9, 10**9)}
STRAY_INDEX = {"format": "csr", "shape": (1, 1), "data": [1], "indices": [5], "indptr": [0, 1]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, OBJECTS), "pickled objects"),
        (saved(np.savez, OBJECTS), "pickled objects"),
        (pickle.dumps(ROWS), "a pickle"),
        (saved(np.save, ROWS)[:-1], "truncated"),
        (saved(np.save, ROWS) * 2, "several arrays"),
        (saved(np.lib.format.write_array_header_1_0, CLAIM), "truncated"),
        (saved(np.save, [[0.5]]), "row 0, column 0"),
        (saved(sparse.save_npz, sparse.csr_array([[0.5]])), "row 0, column 0"),
        (saved(np.savez, ROWS, ROWS), "2 arrays"),
        (saved(np.savez, **STRAY_INDEX), "not a sound"),
        (zipped({"[Content_Types].xml": ""}), "save the sheet as CSV"),
        (tarfile.TarInfo("matrix.mtx").tobuf(), "tar archive"),
        (b"1 2\n3 4\0\0\0", "line 2: a zero byte"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_binary_refusals(content, message):
    with pytest.raises(MatrixError, match=message):
        read(content)


PIECES = [bytes([byte]) for byte in b'0123456789 \t\n\r,;"#%+-./eE[]{}()\\Mx\0\xff'] + [
    b"9" * 25,
    b"e99999999",
    b"0 0 0\n",
    b"\n\n",
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(data))
        stop = start + rng.choice([0, 0, 1, 1, 3, 12, len(data)])
        data = data[:start] + b"".join(rng.choices(PIECES, k=rng.randint(0, 2))) + data[stop:]
    return data


@pytest.mark.parametrize(("seed", "square"), [(0, True), (1, True), (2, False), (3, False)])
def test_any_bytes_give_a_matrix_or_a_matrix_error(seed, square):
    rng = random.Random(seed)
    samples = [sample.encode() for sample in SAMPLES.values()]
    samples += [b"", b"++\n+-\n", b",1,2\n,3,4\n", b"2 2 2\n1 1 5\n2 2 7\n", b"Mat(5)"]
    samples += [saved(np.save, ROWS), gzip.compress(samples[0], mtime=0)]
    samples += [saved(sparse.save_npz, sparse.csr_array(ROWS), compressed=False)]
    samples += [zipped({"matrix.txt": samples[0]})]
    accepted = 0
    for _ in range(1500):
        data = mutated(rng.choice(samples), rng)
        format = rng.choice([None] * 20 + list(FORMATS))
        try:
            matrix = read_matrix(io.BytesIO(data), format, square=square)
        except MatrixError as error:
            assert "\n" not in str(error), data
        else:
            take_in(matrix, square=square)
            accepted += 1
    assert accepted > 20


@pytest.mark.parametrize("name", ["coordinate", "sms", "json", "pari"])
def test_no_truncation_passes_for_a_matrix_unless_it_cuts_the_last_number(name):
    sample = SAMPLES[name].rstrip()
    first_line = len("3 3 M")  # any shorter, it is the table of one number
    for length in range(first_line, len(sample) - (name == "coordinate")):
        with pytest.raises(MatrixError):
            read(sample[:length])
