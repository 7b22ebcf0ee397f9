"""The two places where progress is kept. Their methods block, so they run on a thread."""

import os
import stat
from pathlib import Path

from introdet._checkpoint.container import MAGIC, Extent, Unreadable
from introdet._checkpoint.layout import Saved, as_document, decode
from introdet._checkpoint.store import Checkpoint
from introdet_engine.errors import CheckpointError
from introdet_engine.workers.system import replace_file

_WORTH_GROWING_BYTES = 2**20  # a file with less to spare is written anew


class MemoryStore:
    """Keeps progress in a `Checkpoint` object."""

    name = "this Checkpoint"

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        self._last: Saved | None = None

    def load(self) -> Saved | None:
        self._last = self._checkpoint._saved
        return self._last

    def save(self, saved: Saved) -> None:
        self._last = self._checkpoint._saved = saved

    def is_untouched(self) -> bool:
        """Whether nobody else has saved to it since this store read or wrote it."""
        return self._checkpoint._saved is self._last


class FileStore:
    """Keeps progress in a file.

    It adds only to a file that it made itself. Any other is replaced, so writers never mix.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fsdecode(path)
        self._path = Path(os.path.realpath(self.name))
        self._extent = Extent()
        self._last: tuple[int, ...] | None = None  # the file as this store read or wrote it

    def load(self) -> Saved | None:
        try:
            if not stat.S_ISREG((status := self._path.stat()).st_mode):
                raise Unreadable("is not a regular file")
            self._last = _identity(status)
            with self._path.open("rb", buffering=0) as file:
                start = file.read(len(MAGIC))  # some other file may be huge
                file.seek(0)
                return decode(file.readall() if start == MAGIC else start)
        except FileNotFoundError:
            return None
        except Unreadable as problem:
            raise CheckpointError(f"{self.name} {problem}") from None
        except OSError as error:
            raise CheckpointError(f"cannot read {self.name}: {error.strerror}") from error

    def save(self, saved: Saved) -> None:
        document, arrays = as_document(saved)
        extent, self._extent = self._extent, Extent()  # a failure leaves nothing to build on
        held, end = extent.held_bytes(arrays), extent.size
        try:
            pays = held > max(_WORTH_GROWING_BYTES, end / 2)  # so at most half of it is stale
            if not (pays and self._grow(end, *extent.extend(document, arrays))):
                preamble, pieces = (extent := Extent()).extend(document, arrays)
                self._last = _identity(replace_file(self._path, [memoryview(preamble), *pieces]))
        except OSError as error:
            raise CheckpointError(f"cannot write {self.name}: {error.strerror}") from error
        self._extent = extent

    def is_untouched(self) -> bool:
        """Whether nobody has changed, replaced or deleted the file since this store used it."""
        try:
            return _identity(self._path.stat()) == self._last
        except OSError:
            return False

    def _grow(self, end: int, preamble: bytes, pieces: list[memoryview]) -> bool:
        """Add to the file, and then point its preamble at that. False if it is another file."""
        if not self.is_untouched():
            return False
        with self._path.open("r+b") as file:
            if _identity(os.fstat(file.fileno())) != self._last:
                return False
            for offset, blocks in ((end, pieces), (0, [memoryview(preamble)])):
                file.seek(offset)
                file.writelines(blocks)
                file.flush()
                os.fsync(file.fileno())
            self._last = _identity(os.fstat(file.fileno()))
        return True


def store_for(checkpoint: str | os.PathLike[str] | Checkpoint) -> MemoryStore | FileStore:
    return MemoryStore(checkpoint) if isinstance(checkpoint, Checkpoint) else FileStore(checkpoint)


def _identity(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
