"""Calls that take one checkpointed job further, one after another, on the same engine.

A checkpoint holds facts. Work that has given none yet, such as a factorisation, stays suspended in
its worker instead. A series lasts for as long as some of its work does.
"""

from dataclasses import dataclass, field

from introdet_engine.planning.survey import Survey
from introdet_engine.workers.interface import Pool, Suspending


@dataclass(eq=False)
class Series:
    digest: str  # of the matrix
    given_seed: int | None
    seed: int  # every call draws from it, so that the next wants the primes that were under way
    surveys: dict[object, Survey] = field(default_factory=dict)  # the last, by its terms

    def predecessor(self, pool: Pool) -> "Series | None":
        """A series that has work suspended, for the same matrix under the same `seed` option."""
        for other in pool.suspended_series() if isinstance(pool, Suspending) else ():
            assert isinstance(other, Series)
            if (other.digest, other.given_seed) == (self.digest, self.given_seed):
                return other
        return None

    def end(self, pool: Pool) -> None:
        if isinstance(pool, Suspending):
            pool.end_series(self)
