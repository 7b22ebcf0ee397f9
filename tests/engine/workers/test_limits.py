"""What the machine is found to have, on systems other than the one that runs the tests."""

import ctypes
import struct
from types import SimpleNamespace

import pytest

from introdet_engine.workers import limits

MEMORYSTATUSEX = struct.Struct("<2I7Q")  # its length, the load, the physical memory, and six more


@pytest.mark.parametrize(("succeeds", "expected"), [(True, 3 * 2**33), (False, 8 * 2**30)])
def test_windows_is_asked_for_its_memory(succeeds, expected, monkeypatch):
    def report_memory(status):
        assert MEMORYSTATUSEX.unpack(status)[0] == MEMORYSTATUSEX.size
        MEMORYSTATUSEX.pack_into(status, 0, MEMORYSTATUSEX.size, 40, 3 * 2**33, *range(6))
        return succeeds

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=report_memory))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(limits, "_cgroup_values", lambda *_: ())
    assert limits.usable_memory() == expected
