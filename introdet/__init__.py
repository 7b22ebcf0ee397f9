"""Exact determinants of integer matrices: `await det(A)`."""

from introdet._calls import det, det_report, det_sync
from introdet._checkpoint.store import Checkpoint
from introdet._engine import Engine, open_engine
from introdet._formats import read_matrix
from introdet_engine.errors import (
    CheckpointError,
    DetTimeout,
    IntrodetError,
    LimitExceeded,
    MatrixError,
    WorkerFailure,
)
from introdet_engine.reports import Progress, Report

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
    "WorkerFailure",
    "det",
    "det_report",
    "det_sync",
    "open_engine",
    "read_matrix",
]
