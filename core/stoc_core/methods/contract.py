"""What a labeling needs of a method."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from stoc_core.distance.space import Space
from stoc_core.graph.graph import Delta
from stoc_core.methods.findings import Findings
from stoc_core.methods.model import Model
from stoc_core.storage.arrays import Ints, Longs, Tree


class Partition(NamedTuple):
    groups: Ints
    """Each slot's group, a number below the graph's capacity. NONE where there is no member."""
    priority: Longs
    """By group: a number that does not depend on slots, to order groups of equal size."""


class LearnedWeight(NamedTuple):
    agreement: float
    """How far it agrees with the structure, from 0 (chance) to 1."""
    weight: float


class LearnedParameters(NamedTuple):
    """What a method found out about the graph."""

    resolution: float | str
    attribute_weight: float
    attributes: dict[str, LearnedWeight]
    edge_types: dict[str, LearnedWeight]
    warnings: list[str]
    places_isolated: bool = True
    """Whether attributes place the members that have no link."""


class EarlierRun(NamedTuple):
    """What users know already. A method that has a choice stays close to it."""

    labels: Sequence[Longs] = ()
    """For each level, by slot. A negative number is none."""
    learned: LearnedParameters | None = None
    is_binding: bool = False
    """Whether the labels are of this very graph and these options, so that none may change."""
    is_seed: bool = False
    """Whether the first level's are a start that the user has asked for."""


class Method(Protocol):
    learned: LearnedParameters | None = None
    model: Model = Model()
    """All that queries read of a method. Only `publish` may change it."""

    @property
    def is_stale(self) -> bool:
        """Whether a fresh run is due. It can be made beside the stream."""
        return False

    @property
    def lag(self) -> float:
        """The share of the graph that has changed in ways that only another run takes in.

        A method that can lag keeps no reference to its graph or space, so it can be run alone.
        """
        return 0.0

    def publish(self) -> Findings | None:
        """Bring the findings and the model up to the partitions. Called while no query reads."""
        return None

    @property
    def partitions(self) -> Sequence[Partition]:
        """One for each level, each nested in the one before."""

    def save(self, nodes: Ints) -> Tree | None:
        """A copy of the state, by position in `nodes`, for its module's `restore`.

        Without one a restart runs the method again.
        """
        return None

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> Ints | None:
        """Follow a batch that changed the distances of these nodes, or of any if None.

        Return the distinct nodes that may have moved, or None to be replaced by a fresh run.
        """
