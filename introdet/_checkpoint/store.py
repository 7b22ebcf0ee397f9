"""The public `Checkpoint`, which is imported before any of the engine is."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from introdet._checkpoint.layout import Saved


class Checkpoint:
    """Keeps the progress on one matrix in memory: pass it again as `checkpoint=` to resume."""

    def __init__(self) -> None:
        self._saved: Saved | None = None

    def __repr__(self) -> str:
        held = "empty" if self._saved is None else f"of matrix {self._saved.digest[:12]}"
        return f"<Checkpoint, {held}>"
