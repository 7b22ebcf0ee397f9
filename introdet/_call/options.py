"""The options of a call, checked."""

import inspect
import math
import numbers
import operator
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, get_args

from introdet._checkpoint.store import Checkpoint
from introdet_engine.caching import cached
from introdet_engine.quoting import shown
from introdet_engine.reports import Progress
from introdet_engine.settings import Settings, Strategy

_STRATEGIES = get_args(Strategy)
_LONGEST_SEED_BITS = 2000  # under the least limit on digits that a host can set


class _EveryCallsKeywords(TypedDict, total=False):
    timeout: float | None
    floats: Literal["refuse", "exact"]
    on_progress: Callable[[Progress], object] | None
    seed: int | None
    proof: bool  # the calls that are always proved ignore it


class BatchKeywords(_EveryCallsKeywords, total=False):
    epsilon: float
    strategy: Strategy
    i_min: int | None
    i_max: int | None


class QuestionKeywords(_EveryCallsKeywords, total=False):
    checkpoint: str | os.PathLike[str] | Checkpoint | None


class Keywords(BatchKeywords, QuestionKeywords):
    pass


@dataclass(frozen=True, kw_only=True)
class Options:
    epsilon: float = 2**-64
    proof: bool = False
    timeout: float | None = None
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None
    on_progress: Callable[[Progress], object] | None = None
    floats: Literal["refuse", "exact"] = "refuse"
    strategy: Strategy = "auto"
    i_min: int | None = None
    i_max: int | None = None
    seed: int | None = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any], allowed: type = Keywords) -> "Options":
        """Check a call's keywords. `allowed` is the TypedDict of its own options."""
        if not keywords:
            return _DEFAULTS
        if unknown := keywords.keys() - allowed.__annotations__.keys():
            name, known = min(unknown), ", ".join(allowed.__annotations__)
            if name == "epsilon":
                raise TypeError(f"{name} makes no sense for this call, which is always proved")
            if name in Keywords.__annotations__:
                raise TypeError(f"{name} makes no sense for this call, whose options are {known}")
            raise TypeError(f"unknown option {name!r}; the options are {known}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        if not 0 < _real("epsilon", self.epsilon) < 1:
            raise ValueError("epsilon must lie strictly between 0 and 1; for 0, pass proof=True")
        if not isinstance(self.proof, (bool, getattr(sys.modules.get("numpy"), "bool_", bool))):
            raise TypeError(f"proof must be True or False, not {shown(self.proof)}")
        if not self.seconds >= 0:
            raise ValueError(f"timeout must be at least 0 seconds, not {shown(self.timeout)}")
        if not isinstance(self.checkpoint, str | os.PathLike | Checkpoint | None):
            raise TypeError(
                f"checkpoint must be a path or a Checkpoint, not {shown(self.checkpoint)}"
            )
        if isinstance(path := self.checkpoint, str | os.PathLike) and (
            not (name := os.fsdecode(path)) or "\0" in name
        ):
            raise ValueError(f"checkpoint must name a file, and {name!r} cannot")
        if self.on_progress is not None and (
            not callable(self.on_progress) or inspect.iscoroutinefunction(self.on_progress)
        ):
            raise TypeError("on_progress must be an ordinary function of one Progress")
        if self.floats not in ("refuse", "exact"):
            raise ValueError(f"floats must be 'refuse' or 'exact', not {shown(self.floats)}")
        if self.strategy not in _STRATEGIES:
            raise ValueError(f"strategy must be one of {_STRATEGIES}, not {shown(self.strategy)}")
        i_min, i_max = whole_number("i_min", self.i_min), whole_number("i_max", self.i_max)
        if i_min and i_max and i_min > i_max:
            raise ValueError(f"i_min ({shown(i_min)}) must not exceed i_max ({shown(i_max)})")
        whole_number("seed", self.seed, least=-math.inf)

    @cached
    def seconds(self) -> float:
        """The timeout, infinite if there is none."""
        return math.inf if self.timeout is None else _real("timeout", self.timeout)

    @cached
    def checkpoint_key(self) -> object:
        """What calls with the same checkpoint have in common; None if there is none."""
        if isinstance(self.checkpoint, str | os.PathLike):
            return os.path.abspath(os.fsdecode(self.checkpoint))
        return self.checkpoint

    @property
    def terms(self) -> tuple[object, ...]:
        """The options on which calls must agree, to share a job."""
        return self.proof or self.epsilon, self.seed, self.strategy, self.i_min, self.i_max

    def settings(self) -> Settings:
        return Settings(
            0.0 if self.proof else float(self.epsilon),
            int.from_bytes(os.urandom(16)) if self.seed is None else _short(int(self.seed)),
            self.strategy,
            whole_number("i_min", self.i_min),
            whole_number("i_max", self.i_max),
        )


def whole_number(name: str, value: Any, least: float = 1) -> int | None:
    """Check an option that is an integer or None."""
    if value is None:
        return None
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {shown(value)}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {shown(value)}")
    return operator.index(value)


def _short(seed: int) -> int:
    """The seed, or a digest of a long one, since others are derived from its digits."""
    if seed.bit_length() <= _LONGEST_SEED_BITS:
        return seed
    import hashlib

    return int.from_bytes(hashlib.sha256(hex(seed).encode()).digest())


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


_DEFAULTS = Options()
