"""Completes the docstrings of the calls, so that the source describes each thing once.

A call's docstring only names its options, and that of a blocking twin has only its first line and
its example. The decorators here fill in the rest for `help`.
"""

from collections.abc import Callable
from typing import TypeVar

_Call = TypeVar("_Call", bound=Callable[..., object])

_OPTIONS = {
    "epsilon": "a bound on the chance of a wrong value, for this whole call (2**-64).",
    "proof": "return only a proved value (False).",
    "timeout": "seconds, after which `DetTimeout` is raised (None).",
    "checkpoint": "a path or a `Checkpoint` that keeps the progress; pass it again to resume.",
    "on_progress": "called with a `Progress` about ten times a second, on this loop or thread.",
    "floats": '"refuse" any that is not whole (the default), or take each as the "exact" fraction.',
    "strategy": '"auto", or one of "cra", "bonus" and "storjohann" at every size.',
    "i_min": "the fewest solves of a round (from the matrix).",
    "i_max": "the most solves of a round (from the matrix).",
    "seed": "an integer that fixes the random choices (fresh entropy).",
}
_ERRORS = (
    "DetTimeout: `timeout` has passed.",
    "LimitExceeded: the work does not fit in memory, or its numbers are too long.",
    "WorkerFailure: a task kept killing its workers, or there are none.",
    "ValueError, TypeError: an option is bad.",
)
_CHECKPOINT_ERROR = "CheckpointError: the checkpoint is unusable, or is another matrix's."
_IGNORED_PROOF = "ignored, as the answer is always proved."


def with_options(call: _Call) -> _Call:
    """Describe the options that the line `Options: a, b.` names, and add the errors of all calls.

    The paragraph after that line must be the call's own `Raises:`.
    """
    if call.__doc__:  # -OO leaves none
        before, _, rest = call.__doc__.partition("Options: ")
        listed, raises, after = rest.split("\n\n", 2)
        names = listed.replace(",", " ").rstrip(".").split()
        meanings = _OPTIONS if "epsilon" in names else _OPTIONS | {"proof": _IGNORED_PROOF}
        errors = (_CHECKPOINT_ERROR,) * ("checkpoint" in names) + _ERRORS
        next_item = before[before.rindex("\n") :] + "    "  # Python 3.13 strips the margin
        options = next_item.join(["Options:", *(f"{name}: {meanings[name]}" for name in names)])
        call.__doc__ = f"{before}{options}\n\n{next_item.join([raises, *errors])}\n\n{after}"
    return call


def twin_of(awaitable: Callable[..., object]) -> Callable[[_Call], _Call]:
    """Give a blocking call all that its awaitable says between the first line and the example."""

    def complete(call: _Call) -> _Call:
        if call.__doc__ and awaitable.__doc__:
            first, example = call.__doc__.split("\n\n", 1)
            description = awaitable.__doc__.split("\n\n")[1:-1]
            call.__doc__ = "\n\n".join([first, *description, example])
        return call

    return complete
