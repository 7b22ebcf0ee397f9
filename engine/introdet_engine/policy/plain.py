"""The policies that run one method to its end."""

from introdet_engine.policy.clock import Pace
from introdet_engine.policy.forecast import Estimates, Forecast
from introdet_engine.policy.messages import (
    Event,
    Fallback,
    Order,
    Remainder,
    Remaindered,
    Situation,
    Whole,
    primes_needed,
)


class RemainderOnly:
    """`strategy="cra"`, and the end of the other strategies when nothing else is left."""

    def __init__(self, forecast: Forecast, reason: str = "the strategy is CRA") -> None:
        self._forecast, self._reason, self._pace = forecast, reason, Pace(Remainder)
        self._standing: Remainder | None = None

    def step(self, event: Event, now: Situation) -> list[Order]:
        if isinstance(event, Remaindered):
            each = Estimates(self._forecast, self._pace, now).prime()
            self._pace.correct(Remainder, event.seconds, event.primes * each, weight=1 / 2)
        needed = primes_needed(now, self._forecast.proof)
        order = Remainder(now.primes + needed, now.cores, self._reason)
        standing, self._standing = self._standing, order
        return [] if order == standing else [order]

    def wants_proof(self, now: Situation) -> bool:
        return self._forecast.proof

    def seconds_left(self, now: Situation) -> float:
        needed = primes_needed(now, self._forecast.proof)
        return Estimates(self._forecast, self._pace, now).cra(needed)


class OneOrder:
    """`strategy="storjohann"`, or a whole method that has no rival."""

    def __init__(self, forecast: Forecast, order: Fallback | Whole) -> None:
        self._forecast, self._order, self._given = forecast, order, False

    def step(self, event: Event, now: Situation) -> list[Order]:
        given, self._given = self._given, True
        return [] if given else [self._order]

    def wants_proof(self, now: Situation) -> bool:
        return True

    def seconds_left(self, now: Situation) -> float:
        takes = Estimates(self._forecast, Pace(Remainder), now)
        expected = takes.whole() if isinstance(self._order, Whole) else takes.fallback(False)
        return now.seconds_left(type(self._order), expected)
