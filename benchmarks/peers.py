"""Runs the peers, each in a process of its own, and times the determinant call alone.

FLINT always runs. LinBox runs if LINBOX_DET names the program built from linbox_det.cpp, and Sage
if SAGE_PYTHON names a Python that has it. Either can be faster with one BLAS thread than with all.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import scipy.sparse

from benchmarks.families import rows
from benchmarks.measuring import MODULUS, Case

_CORES = os.cpu_count() or 1
_SCRIPT = """
import statistics, sys, time
{imports}
n, *entries = map(int, open(sys.argv[1]).read().split())
a, times = {matrix}, []
print("ready", flush=True)
while sum(times) < 2:
    fresh, start = {copy}, time.perf_counter()
    d = {call}
    times.append(time.perf_counter() - start)
print(statistics.median(times), int(d) % {modulus})
"""
_FLINT = _SCRIPT.format(
    imports=f"import flint; flint.ctx.threads = {_CORES}",
    matrix="flint.fmpz_mat(n, n, entries)",
    copy="a",
    call="fresh.det()",
    modulus=MODULUS,
)
_SAGE = _SCRIPT.format(
    imports="import passagemath_linbox, passagemath_flint\n"
    "from passagemath_modules import ZZ, matrix",
    matrix="matrix(ZZ, n, n, entries)",
    copy="a.__copy__()",  # Sage remembers a determinant
    call="fresh.det(algorithm='padic', proof=False)",
    modulus=MODULUS,
)
_GRACE_SECONDS = 2.5  # for the repeats of a quick peer


@dataclass(frozen=True)
class Peer:
    name: str
    command: tuple[str, ...]
    threads: int


@dataclass(frozen=True)
class Lap:
    """`seconds` is only a lower bound if the peer was stopped."""

    peer: str
    seconds: float
    stopped: bool = False


@contextmanager
def peers_for(case: Case) -> Iterator[list[Peer]]:
    """FLINT comes last."""
    matrix = rows(case.matrix)
    with tempfile.NamedTemporaryFile("w") as file:
        lines = (" ".join(map(str, row)) for row in matrix)
        print(len(matrix), *lines, sep="\n", file=file, flush=True)
        peers = []
        sage, linbox = os.environ.get("SAGE_PYTHON"), os.environ.get("LINBOX_DET")
        if linbox and scipy.sparse.issparse(case.matrix):
            peers.append(Peer("LinBox sparse", (linbox, file.name, "sparse"), 1))
        for threads in sorted({1, _CORES}, reverse=True):
            if sage:
                peers.append(Peer("Sage", (sage, "-c", _SAGE, file.name), threads))
            for mode in ("hybrid", "cra") if linbox else ():
                peers.append(Peer(f"LinBox {mode}", (str(linbox), file.name, mode), threads))
        yield [*peers, Peer("FLINT", (sys.executable, "-c", _FLINT, file.name), _CORES)]


def run(peer: Peer, case: Case, limit: float) -> Lap | None:
    """None if the peer fails or is wrong. The limit counts from when it has read the matrix."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": str(peer.threads)}
    with subprocess.Popen(
        peer.command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        assert process.stdout is not None
        process.stdout.readline()
        try:
            process.wait(limit + _GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            return Lap(peer.name, limit, stopped=True)
        match process.stdout.read().split():
            case [seconds, residue] if int(residue) == case.residue:
                return Lap(peer.name, float(seconds))
    print(f"{peer.name} failed or was wrong on {case.name}", file=sys.stderr)
    return None
