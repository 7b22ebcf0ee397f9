import shutil
from pathlib import Path

import pytest

import introdet_engine
from introdet_engine.workers.dask.fingerprint import fingerprint

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.mark.parametrize(
    ("name", "old", "new", "agrees"),
    [
        ("algorithms/arithmetic/congruence.py", b" + ", b" - ", False),
        ("workers/interface.py", b"memory", b"nbytes", False),
        ("kernels/sources.sha256", b"", b"0", False),
        ("workers/interface.py", b"\n", b"\r\n", True),
        ("policy/auto.py", b" + ", b" - ", True),
    ],
)
def test_only_the_code_of_tasks_must_agree(tmp_path, name, old, new, agrees):
    """The copy is elsewhere and has no binaries, as if they were for another processor."""
    sources = shutil.ignore_patterns("*.so", "*.pyd", "*.pyi", "*.pyx", "*.h", "__pycache__")
    copy = shutil.copytree(Path(introdet_engine.__file__).parent, tmp_path / "e", ignore=sources)
    before = (copy / name).read_bytes()
    (copy / name).write_bytes(before.replace(old, new))
    assert old in before
    assert (fingerprint(copy) == fingerprint()) == agrees
