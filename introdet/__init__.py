"""Exact determinants of integer matrices: `await det(A)`."""

# Each layer is imported when a call first needs it: a small call needs NumPy at most.
from sys import modules as _modules
from typing import TYPE_CHECKING

from introdet._api import (
    det,
    det_many,
    det_many_sync,
    det_report,
    det_report_sync,
    det_sync,
    invariant_factors,
    invariant_factors_sync,
    nullspace,
    nullspace_sync,
    rank,
    rank_sync,
    smith_form,
    smith_form_sync,
    solve,
    solve_sync,
)
from introdet._call.loading import load as _load
from introdet._checkpoint.store import Checkpoint
from introdet_engine import __version__ as __version__
from introdet_engine.errors import (
    CheckpointError,
    DetTimeout,
    IntrodetError,
    LimitExceeded,
    MatrixError,
    NoSolution,
    SingularMatrix,
    WorkerFailure,
)

if TYPE_CHECKING:
    from introdet._engine import Engine, open_engine
    from introdet._formats import read_matrix
    from introdet_engine.reports import Progress, Report, Solution
else:
    _HOMES = {
        "Engine": "introdet._engine",
        "open_engine": "introdet._engine",
        "read_matrix": "introdet._formats",
        "Progress": "introdet_engine.reports",
        "Report": "introdet_engine.reports",
        "Solution": "introdet_engine.reports",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _load(_HOMES[name])
        return getattr(_modules[_HOMES[name]], name)

    def __dir__() -> list[str]:
        return [*globals(), *_HOMES]


__all__ = [
    "Checkpoint",
    "CheckpointError",
    "DetTimeout",
    "Engine",
    "IntrodetError",
    "LimitExceeded",
    "MatrixError",
    "NoSolution",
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
    "nullspace",
    "nullspace_sync",
    "open_engine",
    "rank",
    "rank_sync",
    "read_matrix",
    "smith_form",
    "smith_form_sync",
    "solve",
    "solve_sync",
]
