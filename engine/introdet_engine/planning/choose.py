"""Which method a block gets: one table of the families, and one loop over it."""

from collections.abc import Callable, Set
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from introdet_engine.errors import TooLarge
from introdet_engine.planning.offers import (
    core,
    deflation,
    evaluation,
    fraction_free,
    modular,
    narrow,
)
from introdet_engine.planning.offers.offer import Block, Offer


class Keeps(IntEnum):
    """What a family leaves as it was. Each of these implies the ones before it."""

    DETERMINANT = 1
    INVARIANT_FACTORS = 2
    SOLUTIONS = 3


class Family(NamedTuple):
    name: str
    offer: Callable[[Block], Offer | None]
    keeps: Keeps = Keeps.DETERMINANT
    floor: Callable[[Block], float] = lambda _: 0.0  # it is not asked if a rival takes less


# Those whose offers take long to work out come last, where a floor may spare them.
FAMILIES = (
    Family("narrow", narrow.offer),
    Family("evaluation", evaluation.offer),
    Family("fraction-free", fraction_free.offer),
    Family("deflation", deflation.offer),
    Family("core", core.offer, Keeps.INVARIANT_FACTORS, core.floor),
    Family("modular", modular.offer, Keeps.SOLUTIONS, modular.floor),
    Family("spreading", modular.offer_spread, Keeps.INVARIANT_FACTORS, modular.least_seconds),
)


def choose(block: Block, keeps: Keeps, without: Set[str]) -> list[Offer]:
    """The offers for a block, the quickest first. Raises TooLarge if none fits its memory."""
    offers: list[Offer] = []
    refusal = TooLarge(block.memory + 1)
    for family in FAMILIES:
        block = replace(block, rival=offers[0] if offers else None)
        if family.keeps < keeps or family.name in without:
            continue
        if block.rival and block.rival.seconds < family.floor(block):
            continue
        try:
            offers += filter(None, [family.offer(block)])
        except TooLarge as error:
            refusal = error
        offers.sort(key=lambda offer: offer.seconds)
    if not offers:
        raise refusal
    return offers
