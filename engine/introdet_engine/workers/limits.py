"""What the machine and the host allow. Every call may need this, so it imports next to nothing."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress

from introdet_engine.errors import IntrodetError, LimitExceeded, WorkerFailure

_ASSUMED_MEMORY = 8 * 2**30  # where the system does not tell
_WORKING_SHARE = 0.75  # of the memory; the rest is for the interpreters
_WORKER_BYTES = 48 * 2**20  # an idle one, with NumPy, SciPy and FLINT loaded


def default_workers() -> int:
    """The usable cores, or as many workers as fit beside the default memory limit."""
    fitting = (usable_memory() - default_memory_limit()) // _WORKER_BYTES
    return max(1, min(usable_cores(), fitting))


def default_memory_limit() -> int:
    return int(_WORKING_SHARE * usable_memory())


def usable_cores() -> int:
    """The number of cores that the affinity mask and the container's quota allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for quota, period in (
        *(text.split() for text in _cgroup_values("cpu.max")),
        *zip(
            _cgroup_values("cpu.cfs_quota_us", "cpu"),
            _cgroup_values("cpu.cfs_period_us", "cpu"),
            strict=False,
        ),
    ):
        if quota.isdigit():
            limits.append(math.ceil(int(quota) / int(period)))
    return max(1, min(limits))


def usable_memory() -> int:
    """The bytes that the machine or the container has."""
    values = (*_cgroup_values("memory.max"), *_cgroup_values("memory.limit_in_bytes", "memory"))
    return min([_physical_memory(), *(int(value) for value in values if value.isdigit())])


def obstacle_to_workers() -> str | None:
    """The reason why this host cannot start workers, if one is known."""
    if getattr(sys, "frozen", False) or not sys.executable:
        return "a frozen or embedded application has no Python to start; pass cluster= for workers"
    patched = getattr(sys.modules.get("gevent.monkey"), "is_module_patched", None)
    if patched is not None and patched("select"):
        return (
            "gevent's monkey patching removes what the engine's loop needs; make large calls "
            "from a process that is not patched"
        )
    return None


def failure(what: str) -> IntrodetError:
    """The error for a thread or a process that will not start or live, with its likely cause.

    OpenBLAS ends the process when it is refused memory, and says so only on standard error.
    """
    if obstacle := obstacle_to_workers():
        return WorkerFailure(f"{what}; {obstacle}")
    if sys.platform != "win32":
        import resource

        for name in ("RLIMIT_AS", "RLIMIT_DATA"):
            limit, _ = resource.getrlimit(getattr(resource, name))
            if 0 <= limit < usable_memory():
                return LimitExceeded(
                    f"{what}; {name} gives each process only {limit / 2**20:,.0f} MiB of address "
                    "space, so raise that, and bound the memory with memory_limit"
                )
    return WorkerFailure(what)


def _physical_memory() -> int:
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX is eight words of 64 bits. It starts with its own size, and its second
        # word is the physical memory.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return int(status[1])
    else:
        with suppress(ValueError, OSError):
            if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
                return pages * os.sysconf("SC_PAGE_SIZE")
    return _ASSUMED_MEMORY


def _cgroup_values(name: str, controller: str = "") -> Iterator[str]:
    """A setting of this process's control group, and of each group above it."""
    for line in _text("/proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            levels = group.rstrip("/").split("/")
            for depth in range(len(levels), 0, -1):
                if text := _text(f"/sys/fs/cgroup/{controller}{'/'.join(levels[:depth])}/{name}"):
                    yield text


def _text(path: str) -> str:
    with suppress(OSError), open(path) as file:
        return file.read().strip()
    return ""
