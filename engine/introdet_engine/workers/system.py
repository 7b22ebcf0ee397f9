"""Every call that differs between operating systems, each with a portable way."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from introdet_engine.workers.spawning import SPAWNING

CAN_PASS_FILES = hasattr(socket, "SCM_RIGHTS")

_PR_SET_PDEATHSIG = 1


def anonymous_file() -> IO[bytes]:
    """A file with no name, so that nothing is left behind however the process ends."""
    if hasattr(os, "memfd_create"):
        with suppress(OSError):
            return open(os.memfd_create("introdet"), "w+b")
    return tempfile.TemporaryFile()


def spawn(code: str, environment: dict[str, str]) -> tuple[subprocess.Popen[bytes], socket.socket]:
    """Start Python out of the terminal's reach, with a socket to its `inherited_channel`.

    Call this from a thread that outlives the process: see `die_with_parent`.
    """
    if getattr(sys, "frozen", False) or not sys.executable:  # it would start the host again
        raise OSError("sys.executable is not Python")
    with SPAWNING:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                theirs.setblocking(True)  # whatever default timeout the host has set
                return _python(code, theirs, environment), ours
            except BaseException:
                ours.close()
                raise


def _python(
    code: str, channel: socket.socket, environment: dict[str, str]
) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-c", code, str(os.getpid()), str(channel.fileno())]
    if sys.platform == "win32":
        # A venv's python.exe only starts the real one, whose pid the socket and `kill` need.
        if (real := getattr(sys, "_base_executable", sys.executable)) != sys.executable:
            command[0], environment = real, environment | {"__PYVENV_LAUNCHER__": sys.executable}
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, env=environment, creationflags=flags
        )
        assert process.stdin is not None
        with process.stdin:
            process.stdin.write(channel.share(process.pid))
        return process
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        env=environment,
        pass_fds=[channel.fileno()],
        start_new_session=True,
    )


def inherited_channel() -> socket.socket:
    if sys.platform == "win32":
        return socket.fromshare(sys.stdin.buffer.read())
    return socket.socket(fileno=int(sys.argv[2]))


def die_with_parent() -> None:
    """Arrange for this process to end when its parent does.

    On Linux the kernel sees to it, even while a call holds the GIL, and does so when the spawning
    *thread* ends. Elsewhere a thread watches the parent, and on Windows the closing of the socket
    is the only sign.
    """
    parent = int(sys.argv[1])

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(0)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(0)
    elif sys.platform != "win32":
        threading.Thread(target=watch, daemon=True).start()


def is_stopped(process: subprocess.Popen[bytes]) -> bool:
    """Whether a signal has suspended it."""
    if sys.platform != "win32" and hasattr(os, "waitid"):
        with suppress(ChildProcessError):
            return bool(os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT))
    return False


def replace_file(path: Path, pieces: list[memoryview]) -> os.stat_result:
    """Write a file whole or not at all, and return its status.

    On Linux it has no name until it is complete.
    """
    draft = path.with_name(f".introdet-{os.urandom(8).hex()}")
    try:
        if not _write_nameless(draft, pieces):
            with open(draft, "xb") as file:
                _write_through(file, pieces)
        with suppress(FileNotFoundError):
            os.chmod(draft, path.stat().st_mode)
        status = draft.stat()
        os.replace(draft, path)
        return status
    finally:
        draft.unlink(missing_ok=True)


def _write_nameless(path: Path, pieces: list[memoryview]) -> bool:
    if sys.platform != "linux":
        return False
    try:
        descriptor = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return False
    with open(descriptor, "wb") as file:
        _write_through(file, pieces)
        try:
            # Any src_dir_fd makes Python call linkat, which alone follows the link.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:
            return False
    return True


def _write_through(file: IO[bytes], pieces: list[memoryview]) -> None:
    file.writelines(pieces)
    file.flush()
    os.fsync(file.fileno())
