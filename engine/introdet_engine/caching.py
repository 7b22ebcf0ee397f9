"""A cached property that takes no lock."""

from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached = cached_property
else:

    class cached(cached_property):
        """Compute an attribute on first use. Threads that race may each compute it.

        Before Python 3.12, `cached_property` holds one lock for all instances, which a fork from
        another thread would leave locked in the child for ever.
        """

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))
