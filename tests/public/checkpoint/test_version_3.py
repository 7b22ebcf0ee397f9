"""The present format: a stored file of it, a kept reduction, and a file that grows in place."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.families import make
from benchmarks.sparse_residues import sparse_residue
from introdet import CheckpointError, det_report
from introdet._checkpoint.container import MAGIC, Unreadable
from introdet._checkpoint.layout import Saved, decode
from introdet._checkpoint.places import FileStore
from introdet_engine.algorithms.lifting.expansion import Chunk, Expansion
from introdet_engine.evidence.facts import Facts
from tests.support.calls import tasks_of

STORED = Path(__file__).with_name("version_3.checkpoint")  # of grid:50, stopped among its primes
PRIME = 1_000_000_007
MIB = 2**20


async def test_the_stored_file_spares_its_core_and_its_primes(tmp_path, by_the_actors, monkeypatch):
    """The survey runs here, so that it can be made to leave so short a reduction to a task."""
    monkeypatch.setattr("introdet_engine.planning.survey.is_instant", lambda _: True)
    monkeypatch.setattr("introdet_engine.planning.survey._REDUCED_SECONDS", 0)
    path, mesh, seen = Path(shutil.copy(STORED, tmp_path)), make("grid:50"), []
    saved = decode(path.read_bytes())
    assert path.read_bytes()[len(MAGIC)] == 3 and saved.parts[f"core of {saved.digest}"].reduced
    with tasks_of("find_core") as reductions:
        report = await det_report(mesh, proof=True, checkpoint=path, on_progress=seen.append)
    assert report.value % PRIME == sparse_residue(mesh, PRIME) and not reductions
    before, after = (each.parts[saved.digest].primes for each in (saved, decode(path.read_bytes())))
    assert before and after[: len(before)] == before
    assert seen[0].overall >= saved.overall["det"] > 0


def lifted(saved=None):
    """A checkpoint with one more chunk of digits, of 2 MiB."""
    block = np.zeros((1, 1, 4))
    lifting = saved.parts["A"].lifting if saved else Expansion(2, False, block[0], block, block)
    chunk = Chunk(block, np.full(2 * MIB, len(lifting.chunks), np.int8))
    return Saved("A", {"A": Facts(lifting=replace(lifting, chunks=(*lifting.chunks, chunk)))})


def chunks_in(path):
    return [int(chunk.digits[0]) for chunk in decode(path.read_bytes()).parts["A"].lifting.chunks]


def test_only_what_is_new_is_written_and_a_torn_end_does_no_harm(tmp_path):
    store = FileStore(path := tmp_path / "c")
    store.save(saved := lifted())
    before, inode = path.read_bytes(), path.stat().st_ino
    store.save(lifted(saved))
    after = path.read_bytes()
    assert (path.stat().st_ino, chunks_in(path)) == (inode, [0, 1])
    assert after[100 : len(before)] == before[100:] and len(after) < 4 * MIB + 4000
    path.write_bytes(before + after[len(before) : -MIB])  # as a crash in the middle leaves it
    assert chunks_in(path) == [0]
    for damaged in (after[:-1], after[:MIB] + b"\1" + after[MIB + 1 :]):
        with pytest.raises(Unreadable):
            decode(damaged)


def test_a_file_shrinks_once_it_is_mostly_stale(tmp_path):
    store = FileStore(path := tmp_path / "c")
    store.save(lifted(lifted()))
    store.save(Saved("A"))
    assert path.stat().st_size < 1000


def test_two_writers_never_add_to_one_file(tmp_path):
    path = tmp_path / "c"
    stores, saves = (FileStore(path), FileStore(path)), [lifted(), lifted(lifted())]
    for turn in range(4):
        saves[turn % 2] = lifted(saves[turn % 2])
        stores[turn % 2].save(saves[turn % 2])
        assert chunks_in(path) == list(range(len(saves[turn % 2].parts["A"].lifting.chunks)))


def test_a_failure_while_it_grows_leaves_the_last_good_checkpoint(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    store = FileStore(path := tmp_path / "c")
    store.save(saved := lifted())
    with monkeypatch.context() as patch, pytest.raises(CheckpointError, match="No space"):
        patch.setattr(os, "fsync", full)
        store.save(saved := lifted(saved))
    assert chunks_in(path) == [0]
    store.save(lifted(saved))
    assert chunks_in(path) == [0, 1, 2]
