"""What a labeling needs of a method, and which class runs which."""

from typing import Protocol

from stoc_core.arrays import Ints, Longs
from stoc_core.distance.space import Space
from stoc_core.graph.graph import Delta
from stoc_core.methods.stoc.method import SemanticStoc, Stoc


class Method(Protocol):
    groups: Ints
    """Each slot's group, a number below the graph's capacity, or NONE."""
    priority: Longs
    """By group: a number that does not depend on slots, to order groups of equal size."""

    def repair(self, space: Space, delta: Delta, changed: Ints) -> Ints | None:
        """Follow a batch that changed the distances of these nodes.

        Return the distinct nodes that may have moved, or None to be replaced by a fresh run.
        """


def run_method(space: Space) -> Method:
    return SemanticStoc(space) if space.tuned.mode == "sc" else Stoc(space)
