"""The facts of a sparse matrix may come from its core, which another release may choose anew."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import make
from benchmarks.sparse_residues import sparse_residue
from introdet import det
from introdet._checkpoint.layout import decode, encode
from introdet_engine.actors import solver
from tests.support.calls import cancel_when, trapped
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
    saved = decode(path.read_bytes())
    ((key, facts),) = saved.parts.items()
    begun = facts.lifting
    assert begun.stand_in and begun.weights.shape[1] < mesh.shape[0]
    if not same_core:
        facts = replace(facts, lifting=replace(begun, stand_in="another"))
        path.write_bytes(b"".join(encode(replace(saved, parts={key: facts}))))
    kept, lifted = [], solver.Lifted
    monkeypatch.setattr(solver, "Lifted", lambda part: kept.append(part) or lifted(part))
    assert await det(mesh, checkpoint=path) % PRIME == sparse_residue(mesh, PRIME)
    assert np.array_equal(kept[0].start, begun.start) == same_core
