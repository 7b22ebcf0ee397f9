"""A caller's values in messages, which must stay short whatever the length of a number."""

from collections.abc import Callable
from typing import Any

_LONGEST_SHOWN = 40


def abridged(text: str) -> str:
    """The text, or its two ends if it is long."""
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:20]}…{text[-12:]}"


def shown(value: object, show: Callable[[Any], str] = repr) -> str:
    """The value as abridged text, or only its type if Python refuses so many digits."""
    try:
        return abridged(show(value))
    except ValueError:
        return f"<a very long {type(value).__name__}>"


def counted(number: int) -> str:
    """A count, with commas."""
    return shown(number, "{:,}".format)
