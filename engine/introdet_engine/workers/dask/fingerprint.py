"""What must agree between a client and its workers: the code that tasks run and unpickle.

A version does not tell two commits apart. The kernels count by the sources that they were built
from, so that other processors and compilers agree, and a stale build does not.
"""

import hashlib
from functools import cache
from pathlib import Path

_ENGINE = Path(__file__).parents[2]
_KERNEL_SOURCES = "kernels/sources.sha256"  # setup.py writes it
_CLIENT_ONLY = ("actors/", "policy/", "workers/local/", "job.py", "questions/", "journal.py")
_DIGITS = 12


@cache
def fingerprint(engine: Path = _ENGINE) -> str:
    digest = hashlib.sha256()
    modules = sorted(path.relative_to(engine).as_posix() for path in engine.rglob("*.py"))
    for name in (*modules, _KERNEL_SOURCES):
        if not name.startswith(_CLIENT_ONLY):
            text = (engine / name).read_bytes()
            digest.update(hashlib.sha256(name.encode() + text.replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:_DIGITS]
