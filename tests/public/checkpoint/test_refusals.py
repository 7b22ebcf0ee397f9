"""A file that is not this matrix's sound checkpoint is refused, and left as it is."""

import os
import pickle
import random
from pathlib import Path

import pytest

from introdet import Checkpoint, CheckpointError, det_sync
from introdet._checkpoint.container import MAGIC, Unreadable
from introdet._checkpoint.layout import decode
from tests.support.calls import matrix

GOOD = (Path(__file__).with_name("version_1.checkpoint")).read_bytes()


def flipped(position):
    data = bytearray(GOOD)
    data[position] ^= 1
    return bytes(data)


def with_version(version):
    return MAGIC + version.to_bytes(4, "little") + GOOD[len(MAGIC) + 4 :]


FILES = {
    "another matrix": (GOOD, "belongs to another matrix"),
    "a newer version": (with_version(4), "format version 4; upgrade"),
    "version 0": (with_version(0), "damaged"),
    "a changed header": (flipped(100), "damaged"),
    "a changed array": (flipped(-1), "damaged"),
    "cut in the preamble": (GOOD[:30], "damaged"),
    "cut in an array": (GOOD[:-1], "damaged"),
    "too long": (GOOD + b"\0", "damaged"),
    "empty": (b"", "not an introdet checkpoint"),
    "a matrix file": (b"1 2\n3 4\n", "not an introdet checkpoint"),
    "a pickle": (pickle.dumps({"parts": {}}), "not an introdet checkpoint"),
}


@pytest.mark.parametrize("n", [2, 200])
@pytest.mark.parametrize("kind", FILES)
def test_a_wrong_file_is_left_untouched(kind, n, tmp_path):
    content, complaint = FILES[kind]
    (path := tmp_path / "precious").write_bytes(content)
    before = path.stat()
    with pytest.raises(CheckpointError, match=f"precious .*{complaint}"):
        det_sync(matrix(n), checkpoint=path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == content
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_no_changed_bit_or_cut_goes_unnoticed():
    for position in [*range(100), *random.Random(1).sample(range(len(GOOD)), 200)]:
        for data in (flipped(position), GOOD[:position]):
            with pytest.raises(Unreadable):
                decode(data)


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_only_a_regular_file_will_do(make, tmp_path):
    make(tmp_path / "c")
    with pytest.raises(CheckpointError, match="not a regular file"):
        det_sync(matrix(), checkpoint=tmp_path / "c")


def test_a_path_that_cannot_be_written_fails_before_the_work(tmp_path):
    with pytest.raises(CheckpointError, match="cannot write"):
        det_sync(matrix(), checkpoint=tmp_path / "missing" / "c")


def test_the_longest_file_name_will_do(tmp_path):
    path = tmp_path / ("c" * os.pathconf(tmp_path, "PC_NAME_MAX"))
    assert det_sync([[5]], checkpoint=path) == 5
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("change", [1, 2**64, 2**200])
def test_one_changed_entry_makes_another_matrix(change):
    checkpoint, rows = Checkpoint(), [[2**70, 1], [2, 3]]
    det_sync(rows, checkpoint=checkpoint)
    for i in range(2):
        changed = [row.copy() for row in rows]
        changed[i][i] += change
        with pytest.raises(CheckpointError, match="another matrix"):
            det_sync(changed, checkpoint=checkpoint)
    assert det_sync(rows, checkpoint=checkpoint) == 3 * 2**70 - 2
