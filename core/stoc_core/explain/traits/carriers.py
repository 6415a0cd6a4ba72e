"""Carriers as traits: the products that a segment buys, or the phones that a ring shares."""

from collections.abc import Callable

import numpy as np

from stoc_core.explain.carriers import SharedCarriers, near_carriers
from stoc_core.explain.paths import Terrain, has_carriers
from stoc_core.explain.samples import Background, Turn
from stoc_core.explain.traits.contract import Candidates, Wording
from stoc_core.explain.traits.wording import phrase_of
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import Longs

_MOST_TURNS, _MEMBERS_IN_A_TURN = 64, 4096


class UsualCarriers:
    """Knows what share of the background is near each carrier."""

    def __init__(
        self, graph: Graph, terrain: Callable[[], Terrain], usual: Background, turn: Turn
    ) -> None:
        found, read, is_whole = [np.array([2**32])], 0, True  # every search ends on an entry
        while has_carriers(graph) and read < len(usual.nodes) and len(found) <= _MOST_TURNS:
            nodes = usual.nodes[read : read + _MEMBERS_IN_A_TURN]
            with turn():
                near = near_carriers(graph, terrain(), nodes, np.zeros(len(nodes), np.int64))
            found.append(near.holders(np.arange(len(nodes))).items)
            read += int(near.is_read.sum())
            is_whole &= not near.is_read_in_part.any()
        self._carriers, counts = np.unique(np.concatenate(found), return_counts=True)
        self._shares = counts / max(read, 1)
        self.is_exact = not has_carriers(graph) or (is_whole and read == usual.population)

    def candidates(self, graph: Graph, shared: SharedCarriers, held: Longs | None) -> Candidates:
        """`held` are the carriers of the holder, if there is one."""
        # Equal scores go by their rows, so no slot may decide those.
        order = np.argsort(graph.keys.hashes[shared.holders.items])
        owners, carriers, counts = shared.holders.take(order)
        places = np.searchsorted(self._carriers, carriers)
        overall = np.where(self._carriers[places] == carriers, self._shares[places], 0)
        is_held = np.isin(carriers, carriers if held is None else held)

        def word(rows: Longs) -> list[Wording | None]:
            nodes = carriers[rows].astype(np.int32)
            names = [":".join(labels) or "carrier" for labels in graph.label_sets]
            labels = [names[code] for code in graph.labels[graph.originals(nodes)].tolist()]
            columns = labels, graph.captions(nodes), graph.keys.texts(nodes)
            return [
                Wording(caption, phrase_of(label, caption), (), label, key)
                for label, caption, key in zip(*columns, strict=True)
            ]

        holders = counts.astype(np.int64)
        return Candidates(np.zeros_like(owners), owners, holders, overall, is_held, word)
