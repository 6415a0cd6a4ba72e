"""The community, the nearest members and the ring of a node that might be added."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.engine.near.ranking import Ranking, near_newcomer
from stoc_core.engine.place.proposal import Proposal, admit
from stoc_core.engine.place.rings import Ring, ring_of
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.storage.arrays import NONE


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


def place(engine: Engine, name: str, depth: int, proposal: Proposal, top: int) -> Placement:
    """The ring is that of this labeling if it finds rings, else of the first one that does."""
    labeling = engine.labelings[name]
    newcomer, ignored, warnings = admit(engine.graph, labeling, proposal)
    ring = None
    for other in name, *engine.labelings:
        if _finds_rings(theirs := engine.labelings[other]):
            seen, unseen = newcomer, ignored
            if other != name:
                seen, unseen, _ = admit(engine.graph, theirs, proposal)
            if seen:
                ring = other, ring_of(theirs, seen.neighbours)
                ignored = {at: cause for at, cause in ignored.items() if at in unseen}
                break
    if ring and not ring[1].is_exact:
        warnings.append("The ring is too large to search, so its size and members are estimates.")
    for cause, count in Counter(ignored.values()).items():
        warnings.append(f"Links that are ignored, since {cause}: {count:,}.")
    if not newcomer:
        nobody = Ranking(np.empty(0, np.int32), np.empty(0))
        return Placement(NONE, NONE, 0, nobody, ring, ignored, warnings)

    if ring and ring[0] == name:
        ids, groups, size = [ring[1].community], ring[1].groups, ring[1].size
        crossed = ~np.isin(newcomer.neighbours, ring[1].ignored)
        newcomer = newcomer._replace(
            neighbours=newcomer.neighbours[crossed],
            types=newcomer.types[crossed],
            weights=newcomer.weights[crossed],
        )
    else:
        published = [level.group_of for level in labeling.levels]
        found = labeling.model.place(labeling.space, published, newcomer)
        groups = np.array(found[depth : depth + 1], np.int32)
        size = 1 + int(labeling.levels[depth].sizes[groups].sum())
        ids = [
            int(level.ids_of(np.array([group], np.int32))[0])
            for level, group in zip(labeling.levels, found, strict=False)
        ]
    parent, community = [NONE, *ids, *[NONE] * (depth + 1)][depth : depth + 2]
    nearest = near_newcomer(labeling, depth, newcomer, groups, top)
    return Placement(community, parent, size, nearest, ring, ignored, warnings)


def _finds_rings(labeling: Labeling) -> bool:
    return isinstance(labeling.options, ComponentsOptions)
