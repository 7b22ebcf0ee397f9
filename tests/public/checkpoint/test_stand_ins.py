"""The facts of a sparse matrix may come from its core, which another release may choose anew."""

from dataclasses import replace

import pytest

from benchmarks.families import make
from benchmarks.sparse_residues import sparse_residue
from introdet import det
from introdet._checkpoint.layout import decode, encode
from tests.support.calls import cancel_when, tasks_of, trapped
from tests.support.traps import stall

PRIME = 1_000_000_007


@pytest.mark.parametrize("same_core", [True, False])
async def test_a_lifting_goes_on_only_for_its_own_core(same_core, tmp_path, monkeypatch):
    monkeypatch.setattr("introdet._checkpoint.keeper._INTERVAL_SECONDS", 0.02)
    mesh, path = make("cube:16"), tmp_path / "c"
    with trapped(tmp_path, stall, "kept"):
        await cancel_when(
            lambda: path.exists() and b'"chunks"' in path.read_bytes(), det, mesh, checkpoint=path
        )
    saved, path = decode(path.read_bytes()), path.rename(tmp_path / "no job waits under this name")
    key, facts = saved.digest, saved.parts[saved.digest]
    begun = facts.lifting
    assert begun.stand_in and begun.weights.shape[1] < mesh.shape[0]
    if not same_core:
        facts = replace(facts, lifting=replace(begun, stand_in="another"))
        path.write_bytes(b"".join(encode(replace(saved, parts={key: facts}))))
    with tasks_of("solve_block") as solves:
        assert await det(mesh, checkpoint=path) % PRIME == sparse_residue(mesh, PRIME)
    assert (solves[0].arguments[-1] is not None) == same_core
