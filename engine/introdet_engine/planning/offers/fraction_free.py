"""Offers Bareiss's elimination, for a few rows of wide entries that cannot be evaluated."""

import math

from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant, bareiss_seconds
from introdet_engine.algorithms.methods import Cost
from introdet_engine.planning.offers.offer import Block, Offer, OneStep

_HANDICAP = 2  # its rivals run on every core


def offer(block: Block) -> Offer | None:
    n = block.matrix.n
    seconds = _HANDICAP * bareiss_seconds(n, block.bound_bits / n)
    memory = int(n**2 * block.bound_bits / 4)
    if seconds == math.inf or memory > block.memory:
        return None
    method = OneStep("fraction-free elimination", Cost(seconds, memory), bareiss_determinant)
    return Offer(seconds, method)
