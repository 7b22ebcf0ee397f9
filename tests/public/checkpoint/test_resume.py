"""A checkpoint carries the work from one call to the next."""

import errno
import hashlib
import json
import math
import os
import random
import shutil
import stat
import struct
import threading
from dataclasses import is_dataclass
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import trio

from introdet import (
    Checkpoint,
    CheckpointError,
    DetTimeout,
    LimitExceeded,
    det,
    det_report,
    det_sync,
)
from introdet._checkpoint.container import MAGIC, unpack
from introdet._checkpoint.layout import decode, encode
from introdet._engine import make_engine
from introdet_engine.actors import solver
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.workers import system
from tests.support.calls import answer, cancel_when, matrix, trapped
from tests.support.matrices import flint_det, planted
from tests.support.traps import stall

STORED = Path(__file__).with_name("version_1.checkpoint")


def stored_matrix():
    n = 60
    return [
        [pow(3, i * i * n + j * j * j + i * j, 10007) - 5003 for j in range(n)] for i in range(n)
    ]


def facts_in(path):
    (facts,) = decode(path.read_bytes()).parts.values()
    return facts


def same(these, those):
    """Whether two records of facts are equal, arrays and all."""
    if is_dataclass(these):
        return all(same(value, getattr(those, name)) for name, value in vars(these).items())
    if isinstance(these, tuple):
        return len(these) == len(those) and all(map(same, these, those))
    return np.array_equal(these, those)


def as_version_1(data):
    _, document, arrays = unpack(data)
    del document["seed"], document["overall"]
    document["arrays"] = [entry[:3] for entry in document["arrays"]]
    for part in document["parts"].values():
        del part["foreseen"], part["reduced"]
        part["leads"] = part.pop("hints")
    header = json.dumps(document).encode()
    lengths = struct.pack("<IQ", 1, len(header))
    return MAGIC + lengths + hashlib.sha256(header).digest() + header + b"".join(arrays)


async def stop_in_a_lifting(rows, path):
    """Leaves residues and the first digits of a solve in the file, and no job under its name."""
    path, final = path.with_suffix(".draft"), path
    with trapped(path.parent, stall, "kept"):
        await cancel_when(
            lambda: path.exists() and b'"chunks"' in path.read_bytes(),
            det,
            rows,
            strategy="bonus",
            checkpoint=path,
        )
    path.rename(final)


@pytest.fixture(autouse=True)
def frequent_saves(monkeypatch):
    monkeypatch.setattr("introdet._checkpoint.keeper._INTERVAL_SECONDS", 0.02)


@pytest.fixture(scope="module")
def one_core():
    """Its batches of primes run in the order drawn, so those that a trap spares all count."""
    engine, ended = make_engine(workers=1), threading.Event()
    engine._executor.outlives_calls = False  # as for the command line, which pauses no job
    trio.run(partial(engine.det, matrix(), strategy="cra"))
    yield engine
    engine._executor.close(ended.set)
    ended.wait()


@pytest.mark.parametrize("in_memory", [True, False])
async def test_short_timeouts_finish_a_long_computation(in_memory, one_core, tmp_path):
    checkpoint = Checkpoint() if in_memory else tmp_path / "c"
    options = {"strategy": "cra", "proof": True}
    report, timeout, gains = None, 0.05, 0
    while report is None:
        try:
            # However fast the machine, a call gets only so far.
            with trapped(tmp_path, stall, "determinant_modulo", spare=3):
                report = await one_core.det_report(
                    matrix(300), timeout=timeout, checkpoint=checkpoint, **options
                )
        except DetTimeout as error:
            assert ("the progress is kept" if error.advanced else "too short") in str(error)
            gains += error.advanced
            timeout *= 1 if error.advanced else 2
    assert (report.value, report.proved) == (answer(300), True)
    assert gains and report.primes < answer(300).bit_length() / 26


async def test_a_timeout_too_short_to_add_anything_says_so(one_core, tmp_path):
    with trapped(tmp_path, stall, "survey"), pytest.raises(DetTimeout, match="too short") as late:
        await one_core.det(matrix(), timeout=0.05, checkpoint=tmp_path / "c")
    assert not late.value.advanced


async def test_a_cancelled_call_has_saved_by_the_time_it_returns(one_core, tmp_path, monkeypatch):
    monkeypatch.setattr("introdet._checkpoint.keeper._INTERVAL_SECONDS", math.inf)
    seen, path = [], tmp_path / "c"
    with trapped(tmp_path, stall, "determinant_modulo", spare=1):
        await cancel_when(
            lambda: seen and seen[-1].primes,
            one_core.det,
            matrix(300),
            strategy="cra",
            checkpoint=path,
            on_progress=seen.append,
        )
    assert len(facts_in(path).primes) == seen[-1].primes


async def test_a_lifting_goes_on_where_it_was_stopped(tmp_path, monkeypatch):
    path, kept = tmp_path / "c", []
    await stop_in_a_lifting(matrix(), path)
    begun, lifted = facts_in(path).lifting, solver.Lifted
    monkeypatch.setattr(solver, "Lifted", lambda part: kept.append(part) or lifted(part))
    assert await det(matrix(), strategy="bonus", checkpoint=path) == answer()
    assert begun.count and np.array_equal(kept[0].start, begun.start)
    assert np.array_equal(kept[0].chunks[0].projections, begun.chunks[0].projections)


@pytest.mark.parametrize("strategy", ["auto", "cra", "bonus", "storjohann"])
async def test_the_stored_version_1_file_resumes(strategy, tmp_path):
    path = shutil.copy(STORED, tmp_path)
    report = await det_report(stored_matrix(), strategy=strategy, proof=True, checkpoint=path)
    assert (report.value, report.proved) == (flint_det(stored_matrix()), True)


def test_the_stored_version_1_file_means_what_it_meant():
    facts, rows = facts_in(STORED), stored_matrix()
    value, lifting = flint_det(rows), facts.lifting
    assert facts.primes and facts.cofactor.modulus == math.prod(facts.primes)
    assert (value - facts.divisor * facts.cofactor.residue) % facts.cofactor.modulus == 0
    assert math.log2(abs(value)) <= facts.bound_bits
    assert not lifting.padic and 0 < lifting.bits < lifting.goal_bits
    solution = 0
    for digits in np.stack([lifting.leading_digits(k) for k in range(lifting.width)], axis=1):
        solution = solution * lifting.base + digits.astype(object)
    start, residual = (
        np.vectorize(Fraction, [object])(block[:, 0]) for block in (lifting.start, lifting.residual)
    )
    left = solution @ np.array(rows, object).T
    assert np.array_equal(left, lifting.base**lifting.count * start - residual)
    (part,) = decode(STORED.read_bytes()).parts
    assert same(decode(b"".join(encode(decode(STORED.read_bytes())))).parts[part], facts)


@pytest.mark.parametrize("where", ["file", "memory", "version 1"])
@pytest.mark.parametrize("seed", [None, 6])
async def test_primes_from_a_known_seed_confirm_nothing_for_another_call(
    where, seed, one_core, tmp_path, monkeypatch
):
    foreseen = list(islice(PrimePool().draw(1), 40))
    rows = planted([math.prod(foreseen)] + [1] * 5, random.Random(0))
    path = tmp_path / "c"
    options = {"strategy": "cra", "checkpoint": Checkpoint() if where == "memory" else path}
    with monkeypatch.context() as patch, pytest.raises(LimitExceeded, match="used up"):
        patch.setattr(PrimePool, "draw", lambda *_: iter(foreseen))
        await one_core.det(rows, seed=5, proof=True, **options)
    if where == "version 1":
        path.write_bytes(as_version_1(path.read_bytes()))
    else:
        assert await one_core.det(rows, seed=5, **options) == 0  # as its own seed allows
    report = await one_core.det_report(rows, seed=seed, **options)
    assert report.value == math.prod(foreseen)


async def test_a_resumed_value_keeps_its_epsilon_or_its_proof(tmp_path):
    rows = planted([7] + [1] * 149, random.Random(1))
    options = {"strategy": "cra", "checkpoint": tmp_path / "c"}
    loose = await det_report(rows, epsilon=0.01, **options)
    again = await det_report(rows, epsilon=0.01, **options)
    assert 0 < again.error_bound <= loose.error_bound <= 0.01 and not again.primes
    tight = await det_report(rows, epsilon=loose.error_bound / 2**20, **options)
    assert tight.primes and tight.error_bound <= loose.error_bound / 2**20
    proved = await det_report(rows, proof=True, **options)
    last = await det_report(rows, epsilon=0.01, **options)
    assert proved.proved and last.proved and not last.primes
    assert {report.value for report in (loose, again, tight, proved, last)} == {7}


async def test_divisors_bounds_and_parts_are_kept(tmp_path, by_the_actors):
    blocks, path = scipy.linalg.block_diag(matrix(300), matrix()), tmp_path / "c"
    first = await det_report(blocks, checkpoint=path)
    assert len(decode(path.read_bytes()).parts) == 2
    for form in (blocks.tolist(), blocks.astype(np.int8), scipy.sparse.csr_array(blocks)):
        report = await det_report(form, checkpoint=path)
        assert (report.value, report.divisor) == (answer(300) * answer(), first.divisor)
        assert (report.primes, report.solves) == (0, 0)


@pytest.mark.parametrize("nameless", [True, False])
async def test_a_full_disk_spares_the_last_good_checkpoint(
    nameless, one_core, tmp_path, monkeypatch
):
    def fill(file, pieces):
        file.write(pieces[0])
        file.flush()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    home = tmp_path / "home"
    home.mkdir()
    shutil.copy(STORED, path := home / "c")
    monkeypatch.setattr(system, "_write_through", fill)
    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    options = {"strategy": "bonus", "checkpoint": path}
    for doubling in range(12):  # until the call has something to save
        trap = trapped(tmp_path, stall, "divisor check")
        with trap, pytest.raises((DetTimeout, CheckpointError)) as end:
            await one_core.det(stored_matrix(), timeout=0.05 * 2**doubling, **options)
        if end.type is CheckpointError:
            break
    assert "No space left" in str(end.value)
    assert await det(stored_matrix(), **options) == flint_det(stored_matrix())
    assert list(home.iterdir()) == [path] and path.read_bytes() == STORED.read_bytes()


def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    shutil.copy(STORED, path := tmp_path / "c")
    path.chmod(0o600)
    (link := tmp_path / "link").symlink_to(path)
    det_sync(stored_matrix(), strategy="cra", checkpoint=link)
    assert link.is_symlink() and stat.S_IMODE(path.stat().st_mode) == 0o600
    assert len(facts_in(path).primes) > len(facts_in(STORED).primes)
