"""The options of a call, as the engine takes them."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

Strategy: TypeAlias = Literal["auto", "cra", "bonus", "storjohann"]


@dataclass(frozen=True)
class Settings:
    epsilon: float  # 0 demands a proof
    seed: int
    strategy: Strategy = "auto"
    i_min: int | None = None
    i_max: int | None = None
    slice_seconds: float = math.inf  # the timeout of a call that will be resumed
    suspends: bool = False  # whether the next call should find this one's tasks in the workers
    remainder_first: float = 0  # seconds, if the call before was too short for anything else
