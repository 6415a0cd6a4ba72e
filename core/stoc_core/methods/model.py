"""What a method shows to queries of how it decides. It changes only while no query reads."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.attributes.features import Features
from stoc_core.distance.space import Space
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, Floats, Ints


class Newcomer(NamedTuple):
    """A member that is not in the graph."""

    neighbours: Ints
    """One for each of its links, all within its partition, in an order that their keys decide."""
    types: Ints
    """NONE for a type that is not given, or that no edge has."""
    weights: Floats
    """NaN stands for an ordinary one."""
    partition: int
    """Its code, or NONE for a new one. 0 if the graph has no partitions."""
    features: Features
    """With one row."""
    own: Floats
    """Those, as the model has `projected` them."""


class LinkScale(NamedTuple):
    """How much a link counts."""

    curves: Floats
    """As `on_curve` takes them. Without any, weights count as they were given."""
    by_type: Floats
    """A factor for each type's code. Later types have 1."""


class Profiles(NamedTuple):
    rows: NDArray[np.int8]
    """By slot. Of the length `FULL_PROFILE`. Their products say how alike two members are."""
    weight: float
    """How much they count against links."""


class Model:
    """As it stands, it suits a method that puts a node with most of its neighbours."""

    profiles: Profiles | None = None
    """None leaves likeness to the distance."""
    attribute_weights: Mapping[str, float] = {}
    """For that distance, if the method has learned any."""

    def link_scale(self, graph: Graph) -> LinkScale:
        return LinkScale(np.empty((0, 4)), np.empty(0))

    def link_weights(self, graph: Graph, newcomer: Newcomer) -> Floats:
        factors = of_slots(self.link_scale(graph).by_type, newcomer.types, 1)
        return np.asarray(np.nan_to_num(newcomer.weights, nan=1) * factors)

    def projected(self, features: Features, partition: int) -> Floats:
        """Safe without the lock."""
        return np.empty(0)

    def profile_of(self, graph: Graph, newcomer: Newcomer) -> Floats:
        """Of length 1 or 0, if there are `profiles`."""
        return np.empty(0)

    def place(self, space: Space, levels: Sequence[Ints], newcomer: Newcomer) -> list[int]:
        """The group that it would join at each level, down to the last at which it joins one.

        `levels` has each slot's published group.
        """
        weights, found = self.link_weights(space.graph, newcomer), []
        neighbours = newcomer.neighbours
        for level in levels:
            groups = level[neighbours]
            if not (counts := groups != NONE).any():
                break
            places = np.unique(groups[counts], return_inverse=True)[1]
            sums = np.bincount(places, weights[counts])
            found.append(int(groups[counts][sums[places].argmax()]))
            neighbours, weights = neighbours[groups == found[-1]], weights[groups == found[-1]]
        return found


def of_slots(array: NDArray[Any], nodes: Ints, otherwise: float) -> NDArray[Any]:
    """The rows of these nodes. One that is NONE, or was born since, has `otherwise`."""
    is_known = (nodes >= 0) & (nodes < len(array))
    rows = np.full((len(nodes), *array.shape[1:]), otherwise, array.dtype)
    rows[is_known] = array[nodes[is_known]]
    return rows
