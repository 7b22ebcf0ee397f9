"""From the matrices that people have to the engine's own, exactly or not at all."""

from introdet._inputs.cost import is_quick
from introdet._inputs.dispatch import take_in
from introdet._inputs.intake import Taken
from introdet._inputs.limits import NotSquare

__all__ = ["NotSquare", "Taken", "is_quick", "take_in"]
