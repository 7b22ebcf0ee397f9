"""The public `Checkpoint`, which is imported before any of the engine is."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from introdet._checkpoint.layout import Saved


class Checkpoint:
    """Keeps the progress on one matrix in memory: pass it again as `checkpoint=` to resume.

    A call raises `CheckpointError` if it is given the checkpoint of another matrix.

    >>> from introdet import DetTimeout, det_sync
    >>> checkpoint, value = Checkpoint(), None
    >>> while value is None:
    ...     try:
    ...         value = det_sync([[1, 2], [3, 4]], timeout=10, checkpoint=checkpoint)
    ...     except DetTimeout as late:
    ...         if not late.advanced:
    ...             raise
    >>> value
    -2
    """

    def __init__(self) -> None:
        self._saved: Saved | None = None

    def __repr__(self) -> str:
        held = "empty" if self._saved is None else f"of matrix {self._saved.digest[:12]}"
        return f"<Checkpoint, {held}>"
