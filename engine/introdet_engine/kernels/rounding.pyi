from introdet_engine.errors import IntrodetError

def round_to_nearest() -> None:
    """For a lasting thread of ours, which begins in the rounding mode of its maker."""

def check_rounding() -> None:
    """Raise IntrodetError unless floats round as proofs assume.

    The rounding mode belongs to a thread and can change, so call this before each computation.
    """

def unsound(cause: str) -> IntrodetError:
    """The error for a process whose arithmetic fails a test."""
