"""The two places where progress is kept. Their methods block, so they run on a thread."""

import os
import stat
from pathlib import Path

from introdet._checkpoint.layout import MAGIC, Saved, Unreadable, decode, encode
from introdet._checkpoint.store import Checkpoint
from introdet_engine.errors import CheckpointError
from introdet_engine.workers.system import replace_file


class MemoryStore:
    name = "this Checkpoint"

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint

    def load(self) -> Saved | None:
        return self._checkpoint._saved

    def save(self, saved: Saved) -> None:
        self._checkpoint._saved = saved


class FileStore:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fsdecode(path)
        self._path = Path(os.path.realpath(self.name))

    def load(self) -> Saved | None:
        try:
            if not stat.S_ISREG(self._path.stat().st_mode):
                raise Unreadable("is not a regular file")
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
        try:
            replace_file(self._path, encode(saved))
        except OSError as error:
            raise CheckpointError(f"cannot write {self.name}: {error.strerror}") from error


def store_for(checkpoint: str | os.PathLike[str] | Checkpoint) -> MemoryStore | FileStore:
    return MemoryStore(checkpoint) if isinstance(checkpoint, Checkpoint) else FileStore(checkpoint)
