"""From the matrices that people have to the engine's own, exactly or not at all."""

from introdet._inputs.cost import is_quick
from introdet._inputs.dispatch import take_in, take_in_scaled

__all__ = ["is_quick", "take_in", "take_in_scaled"]
