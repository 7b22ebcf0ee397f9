"""The messages between the pool and a worker process: a length, then a pickle.

Both ends of the socket belong to the engine, and nothing else can reach it.
"""

import pickle
import struct
from dataclasses import dataclass
from typing import Any, TypeAlias

from introdet_engine.algorithms.monitor import Position
from introdet_engine.workers.interface import Task

LENGTH = struct.Struct("<Q")
MOST_TASKS = 4  # in one worker at a time

TURN_SECONDS = 0.05  # of a task in a worker that has several
REPORT_SECONDS = 0.05  # between two reports of a task
CANCEL_SECONDS = 0.6  # for a cancelled task to end, before its worker is killed
CANCEL_IN_COMPANY_SECONDS = 3.0  # killing this worker would cost another job its task
WATCH_SECONDS = 0.1  # between two looks for such workers
SETTLE_SECONDS = 0.002  # a core is idle only if no task has claimed it by then


@dataclass(frozen=True)
class Load:
    """A shared value's bytes: in `block`, or else in the file sent along with this message."""

    key: int
    block: bytes | None


@dataclass(frozen=True)
class Drop:
    key: int


@dataclass(frozen=True)
class Run:
    ticket: int
    task: Task[Any]
    keeps: bool


@dataclass(frozen=True)
class Cancel:
    ticket: int


@dataclass(frozen=True)
class Suspend:
    ticket: int


@dataclass(frozen=True)
class Resume:
    """Lets a task go on. It is sent only after the reply `Suspended`."""

    ticket: int


@dataclass(frozen=True)
class Threads:
    count: int


Command: TypeAlias = Load | Drop | Run | Cancel | Suspend | Resume | Threads


@dataclass(frozen=True)
class Ready:
    pass


@dataclass(frozen=True)
class Stepped:
    ticket: int
    position: Position


@dataclass(frozen=True)
class Kept:
    ticket: int
    partial: object


@dataclass(frozen=True)
class Suspended:
    ticket: int


@dataclass(frozen=True)
class Ended:
    """The last word on a task, a cancelled one too."""

    ticket: int
    seconds: float
    result: object = None
    error: Exception | None = None


Reply: TypeAlias = Ready | Stepped | Kept | Suspended | Ended


def encode(message: Command | Reply) -> bytes:
    body = pickle.dumps(message, 5)
    return LENGTH.pack(len(body)) + body
