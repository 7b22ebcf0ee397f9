"""Exact determinants, ranks, Smith forms and solutions, for matrices of integers and rationals.

>>> from introdet import det_sync
>>> det_sync([[1, 2], [3, 4]])
-2

Each of these calls is awaited, under trio or asyncio, and never holds up the loop for long. Each
has a twin that blocks instead, such as `det_sync`.

    det(A)                the determinant
    det_report(A)         the same, with whether it is proved and how it was reached
    det_many(matrices)    the determinants of a batch
    rank(A)               the rank, for any shape
    smith_form(A)         the diagonal of the Smith form, for any shape
    invariant_factors(A)  the same, for a nonsingular matrix
    nullspace(A)          a basis of the null space, for any shape
    solve(A, B)           the solution of A·X = B

A determinant is proved, or else wrong with a chance of at most `epsilon`, which is 2**-64;
`proof=True` insists on a proof. The other answers are always proved.

A matrix is a list of rows, a NumPy array, a SciPy sparse array, a DataFrame, a matrix of SymPy or
python-flint, or what `read_matrix` gives for a file. Its entries are integers of any size,
`Fraction` or `Decimal`. A float must be a whole number, unless `floats="exact"` is passed.

For long work, `timeout=` raises `DetTimeout`, `checkpoint=` lets the next call go on from there,
and `on_progress=` says how long is left. The calls share one engine of worker processes;
`open_engine` gives one with a budget of your own. Every error of ours is an `IntrodetError`, but
for a bad option, which is a plain `ValueError` or `TypeError`.

Python's `str` and `print` raise `ValueError` for an `int` of more than 4,300 digits, which the
determinant of a dense matrix reaches at about 2,000 rows. That limit is the program's own setting,
so introdet leaves it alone. Lift it with `sys.set_int_max_str_digits(0)`, or take the text from a
report, which has it at any length:

>>> from introdet import det_report_sync
>>> len(det_report_sync([[10**5000]]).as_dict()["value"])
5001
"""

# Each layer is imported when a call first needs it: a small call needs NumPy at most.
from sys import modules as _modules
from typing import TYPE_CHECKING

from introdet._api import (
    det,
    det_many,
    det_report,
    invariant_factors,
    nullspace,
    rank,
    smith_form,
    solve,
)
from introdet._blocking import (
    det_many_sync,
    det_report_sync,
    det_sync,
    invariant_factors_sync,
    nullspace_sync,
    rank_sync,
    smith_form_sync,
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
