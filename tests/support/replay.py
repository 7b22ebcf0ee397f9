"""Feeds a policy its events, with no clock and no worker."""

from dataclasses import replace

from introdet_engine.policy.messages import Situation


class Replay:
    def __init__(self, policy, **situation):
        self.policy, self.now = policy, Situation(**situation)

    def hear(self, event, **changes):
        """The orders that follow, once the situation has changed so."""
        self.now = replace(self.now, **changes)
        return self.policy.step(event, self.now)

    @property
    def wants_proof(self):
        return self.policy.wants_proof(self.now)


def kinds(orders):
    return [type(order) for order in orders]


def only(kind, orders):
    (order,) = (order for order in orders if isinstance(order, kind))
    return order
