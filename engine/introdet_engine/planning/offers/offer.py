"""What a family of methods is shown, and the three kinds of order that it may offer."""

from collections.abc import Callable, Hashable, Mapping, Set
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

from introdet_engine.algorithms.methods import Cost, Reduced
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.planning.plan import Plan


@dataclass(frozen=True)
class Block:
    """A square matrix that the structure does not take apart, and the terms for its methods."""

    matrix: Matrix
    bound_bits: float  # on log₂|det|
    memory: int  # that one task may use
    monitor: Monitor
    rival: "Offer | None" = None  # the best so far


class Planned(NamedTuple):
    """Residues, solves and bounds, under the policy.

    `matrix` is the block in the form that the plan prefers, or another with its determinant.
    """

    matrix: Matrix
    plan: Plan


class Reduction(NamedTuple):
    """`function(matrix, *arguments, monitor)` gives an easier matrix, or None if it fails."""

    name: str
    function: Callable[..., Reduced | None]
    arguments: tuple[object, ...]
    cost: Cost  # of the function alone


class Step(NamedTuple):
    """One task of a whole method: `function(method, matrix, *arguments, monitor)`."""

    key: Hashable
    name: str
    function: Callable[..., object]
    arguments: tuple[object, ...]
    seconds: float
    primes: int = 0  # that the report should count for it


@runtime_checkable
class WholeMethod(Protocol):
    """A way to the whole proved determinant, cut into steps that may run side by side.

    What its steps have found so far is one value, `saved`, which a checkpoint may keep.
    """

    @property
    def name(self) -> str: ...

    @property
    def cost(self) -> Cost:
        """The seconds of all the steps, and the memory of one."""

    def begin(self, stored: object, keeps: bool) -> tuple[Any, float]:
        """Take up what was stored, if it is of use. Returns `saved` and the seconds left.

        With `keeps`, there is a checkpoint, so steps should hand over their partial results.
        """

    def steps(
        self, saved: Any, running: Mapping[Any, object], finished: Set[Any], sizing: BatchSizing
    ) -> list[Step]:
        """The steps that could start now, given the keys of those that run or have finished."""

    def add(self, saved: Any, step: Step, found: Any) -> object:
        """Join a step's result, or a partial one, to `saved`. An int is the determinant."""

    def determinant(self, matrix: Matrix, monitor: Monitor) -> int:
        """Do all the steps in one."""


@dataclass(frozen=True)
class OneStep:
    """A whole method that is one call of `function(matrix, monitor)`."""

    name: str
    cost: Cost
    function: Callable[[Matrix, Monitor], int]

    def begin(self, stored: object, keeps: bool) -> tuple[None, float]:
        return None, self.cost.seconds

    def steps(
        self, saved: None, running: Mapping[Any, object], finished: Set[Any], sizing: BatchSizing
    ) -> list[Step]:
        return [] if running else [Step((), "direct", OneStep.determinant, (), self.cost.seconds)]

    def add(self, saved: None, step: Step, found: int) -> int:
        return found

    def determinant(self, matrix: Matrix, monitor: Monitor) -> int:
        return self.function(matrix, monitor)


class Offer(NamedTuple):
    """The seconds, on one core, that the determinant of a block would take by this order."""

    seconds: float
    order: Planned | Reduction | WholeMethod
