"""The community, the nearest members and the ring of a node that might be added."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.engine.near.ranking import Ranking, near_newcomer
from stoc_core.engine.place.proposal import Admission, Proposal, admit
from stoc_core.engine.place.rings import Ring, ring_of
from stoc_core.graph.attributes import Attributes
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.model import Model, Newcomer
from stoc_core.storage.arrays import NONE, Floats


class Placement(NamedTuple):
    community: int
    """Its id, or NONE."""
    parent: int
    size: int
    """With the node. 0 if it would be no member."""
    nearest: Ranking
    ring: tuple[str, Ring] | None
    """With the name of its labeling."""
    ignored: dict[int, str]
    """By its position, why a link counts neither for the community nor for the ring."""
    warnings: list[str]


class Encoded(NamedTuple):
    """A node's values as a labeling compares them. That takes time, but needs no lock."""

    features: Features
    own: Floats
    attributes: Attributes
    model: Model
    partition: int

    @staticmethod
    def of(labeling: Labeling, admission: Admission) -> "Encoded":
        features, model = labeling.space.features.of_values(admission.values), labeling.model
        own = model.projected(features, admission.partition)
        return Encoded(features, own, features.attributes, model, admission.partition)

    def still_fits(self, labeling: Labeling, admission: Admission) -> bool:
        is_same_fit = self.attributes is labeling.space.features.attributes
        return (
            is_same_fit and self.model is labeling.model and self.partition == admission.partition
        )

    @property
    def warnings(self) -> list[str]:
        return [
            f"The value of {name!r} is ignored, as it is no {self.attributes[name].kind} value."
            for name, (_, unusable) in self.features.coverage().items()
            if unusable
        ]


def place(
    engine: Engine,
    name: str,
    depth: int,
    proposal: Proposal,
    top: int,
    encoded: Encoded | None = None,
) -> Placement:
    """The values may have been `encoded` in an earlier turn."""
    labeling = engine.labelings[name]
    admission = admit(engine.graph, labeling, proposal)
    ring, unseen = _ring(engine, name, proposal, admission)
    warnings = []
    if ring and not ring[1].is_exact:
        warnings.append("The ring is too large to search, so its size and members are estimates.")
    if isinstance(admission, str):
        warnings.append(f"The node would get no community, since {admission}")
        nobody = Ranking(np.empty(0, np.int32), np.empty(0))
        return Placement(NONE, NONE, 0, nobody, ring, unseen, warnings)

    if not (encoded and encoded.still_fits(labeling, admission)):
        encoded = Encoded.of(labeling, admission)
    ignored = {at: cause for at, cause in admission.ignored.items() if not ring or at in unseen}
    warnings += admission.warnings + encoded.warnings
    for cause, count in Counter(ignored.values()).items():
        warnings.append(f"Links that are ignored, since {cause}: {count:,}.")

    own_ring = ring[1] if ring and ring[0] == name else None
    counts = ~np.isin(admission.neighbours, own_ring.ignored) if own_ring else slice(None)
    links = admission.neighbours[counts], admission.types[counts], admission.weights[counts]
    newcomer = Newcomer(*links, admission.partition, encoded.features, encoded.own)
    if own_ring:
        ids, groups, size = [own_ring.community], own_ring.groups, own_ring.size
    else:
        published = [level.group_of for level in labeling.levels]
        found = np.array(labeling.model.place(labeling.space, published, newcomer), np.int32)
        ids = [int(labeling.levels[at].ids_of(found[at : at + 1])[0]) for at in range(len(found))]
        groups = found[depth : depth + 1]
        size = 1 + int(labeling.levels[depth].sizes[groups].sum())
    parent, community = [NONE, *ids, *[NONE] * (depth + 1)][depth : depth + 2]
    nearest = near_newcomer(labeling, depth, newcomer, groups, top)
    return Placement(community, parent, size, nearest, ring, ignored, warnings)


def _ring(
    engine: Engine, name: str, proposal: Proposal, admission: Admission | str
) -> tuple[tuple[str, Ring] | None, dict[int, str]]:
    """That of this labeling, or else of the first that has one, and the links that it ignores."""
    for other in name, *engine.labelings:
        labeling = engine.labelings[other]
        if isinstance(labeling.options, ComponentsOptions):
            seen = admission if other == name else admit(engine.graph, labeling, proposal)
            if isinstance(seen, Admission):
                return (other, ring_of(labeling, seen.neighbours)), seen.ignored
    return None, {}
