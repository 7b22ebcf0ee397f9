from collections.abc import Iterable
from typing import Any

from introdet._inputs.scalars import FloatRule

def split_row(row: Iterable[Any], index: int, floats: FloatRule) -> tuple[list[int], list[int]]:
    """The numerators and the positive denominators, in lowest terms. Errors name row `index`."""

def clear_words(numerators: list[int], denominators: list[int]) -> tuple[list[int], int] | None:
    """The numerators over the least common denominator, and that, if it fits int64."""
