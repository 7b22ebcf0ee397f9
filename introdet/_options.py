"""The options of a determinant call, checked."""

import inspect
import math
import numbers
import operator
import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict, get_args

import numpy as np

from introdet._checkpoint.store import Checkpoint
from introdet_engine.reports import Progress
from introdet_engine.settings import Settings, Strategy

_STRATEGIES = get_args(Strategy)


class Keywords(TypedDict, total=False):
    epsilon: float
    proof: bool
    timeout: float | None
    checkpoint: str | os.PathLike[str] | Checkpoint | None
    on_progress: Callable[[Progress], object] | None
    strategy: Strategy
    i_min: int | None
    i_max: int | None
    seed: int | None


@dataclass(frozen=True, kw_only=True)
class Options:
    epsilon: float = 2**-64
    proof: bool = False
    timeout: float | None = None
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None
    on_progress: Callable[[Progress], object] | None = None
    strategy: Strategy = "auto"
    i_min: int | None = None
    i_max: int | None = None
    seed: int | None = None

    @classmethod
    def of(cls, keywords: Keywords) -> "Options":
        if unknown := keywords.keys() - Keywords.__optional_keys__:
            known = ", ".join(Keywords.__annotations__)
            raise TypeError(f"unknown option {min(unknown)!r}; the options are {known}")
        return cls(**keywords) if keywords else _DEFAULTS

    def __post_init__(self) -> None:
        if not 0 < _real("epsilon", self.epsilon) < 1:
            raise ValueError("epsilon must lie strictly between 0 and 1; for 0, pass proof=True")
        if not isinstance(self.proof, bool | np.bool_):
            raise TypeError(f"proof must be True or False, not {self.proof!r}")
        if not self.seconds >= 0:
            raise ValueError(f"timeout must be at least 0 seconds, not {self.timeout!r}")
        if not isinstance(self.checkpoint, str | os.PathLike | Checkpoint | None):
            raise TypeError(f"checkpoint must be a path or a Checkpoint, not {self.checkpoint!r}")
        if isinstance(path := self.checkpoint, str | os.PathLike) and (
            not (name := os.fsdecode(path)) or "\0" in name
        ):
            raise ValueError(f"checkpoint must name a file, and {name!r} cannot")
        if self.on_progress is not None and (
            not callable(self.on_progress) or inspect.iscoroutinefunction(self.on_progress)
        ):
            raise TypeError("on_progress must be an ordinary function of one Progress")
        if self.strategy not in _STRATEGIES:
            raise ValueError(f"strategy must be one of {_STRATEGIES}, not {self.strategy!r}")
        i_min, i_max = whole_number("i_min", self.i_min), whole_number("i_max", self.i_max)
        if i_min and i_max and i_min > i_max:
            raise ValueError(f"i_min ({i_min}) must not exceed i_max ({i_max})")
        whole_number("seed", self.seed, least=-math.inf)

    @property
    def seconds(self) -> float:
        """The timeout, infinite if there is none."""
        return math.inf if self.timeout is None else _real("timeout", self.timeout)

    def settings(self) -> Settings:
        return Settings(
            0.0 if self.proof else float(self.epsilon),
            secrets.randbits(128) if self.seed is None else int(self.seed),
            self.strategy,
            whole_number("i_min", self.i_min),
            whole_number("i_max", self.i_max),
            math.inf if self.checkpoint is None else self.seconds,
        )


def whole_number(name: str, value: Any, least: float = 1) -> int | None:
    """An optional integer option."""
    if value is None:
        return None
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}")
    return operator.index(value)


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


_DEFAULTS = Options()
