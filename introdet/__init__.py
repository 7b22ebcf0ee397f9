"""Exact determinants of integer matrices: `await det(A)`."""

# Each layer is imported when a call first needs it: a small call needs NumPy at most.
from typing import TYPE_CHECKING

from introdet._calls import (
    det,
    det_many,
    det_many_sync,
    det_report,
    det_report_sync,
    det_sync,
    invariant_factors,
    invariant_factors_sync,
    solve,
    solve_sync,
)
from introdet._checkpoint.store import Checkpoint
from introdet._engine import Engine, open_engine
from introdet_engine.errors import (
    CheckpointError,
    DetTimeout,
    IntrodetError,
    LimitExceeded,
    MatrixError,
    SingularMatrix,
    WorkerFailure,
)
from introdet_engine.reports import Progress, Report, Solution

if TYPE_CHECKING:
    from introdet._formats import read_matrix
else:

    def __getattr__(name: str) -> object:
        if name != "read_matrix":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from introdet._formats import read_matrix

        return read_matrix

    def __dir__() -> list[str]:
        return [*globals(), "read_matrix"]


__all__ = [
    "Checkpoint",
    "CheckpointError",
    "DetTimeout",
    "Engine",
    "IntrodetError",
    "LimitExceeded",
    "MatrixError",
    "Progress",
    "Report",
    "SingularMatrix",
    "Solution",
    "WorkerFailure",
    "det",
    "det_many",
    "det_many_sync",
    "det_report",
    "det_report_sync",
    "det_sync",
    "invariant_factors",
    "invariant_factors_sync",
    "open_engine",
    "read_matrix",
    "solve",
    "solve_sync",
]
