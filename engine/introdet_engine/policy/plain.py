"""The strategies that run one method to its end."""

from introdet_engine.planning.forecast import Forecast
from introdet_engine.policy.messages import (
    Event,
    Fallback,
    Order,
    Remainder,
    Situation,
    primes_needed,
)


class RemainderOnly:
    """`strategy="cra"`, and the end of the other strategies when nothing else is left."""

    def __init__(self, forecast: Forecast, reason: str = "the strategy is CRA") -> None:
        self._proof, self._reason = forecast.proof, reason
        self._standing: Remainder | None = None

    def step(self, event: Event, now: Situation) -> list[Order]:
        order = Remainder(now.primes + primes_needed(now, self._proof), now.cores, self._reason)
        standing, self._standing = self._standing, order
        return [] if order == standing else [order]

    def wants_proof(self, now: Situation) -> bool:
        return self._proof


class FallbackOnly:
    """`strategy="storjohann"`."""

    def __init__(self, forecast: Forecast, reason: str = "the strategy is the fallback") -> None:
        self._orders: list[Order] = [Fallback(reason)]

    def step(self, event: Event, now: Situation) -> list[Order]:
        orders, self._orders = self._orders, []
        return orders

    def wants_proof(self, now: Situation) -> bool:
        return True
