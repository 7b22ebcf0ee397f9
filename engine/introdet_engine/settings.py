"""The options of a call, as the engine takes them."""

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
