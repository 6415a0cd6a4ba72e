"""The lists of communities and shares that a labeling can keep on nodes, beside its label."""

from typing import Any

import numpy as np

from stoc_core.engine.engine import Engine
from stoc_core.engine.memberships import MembershipLists
from stoc_core.methods.findings import Findings
from stoc_core.storage.arrays import Bools, Ints, Longs, grown
from stoc_core.storage.hashing import Purpose, draw
from stoc_cypher.writer import LabelWriter, Remarks


class ListLedger:
    """Keeps a digest of each node's lists, so that after a run only the changed go to Neo4j."""

    def __init__(self, engine: Engine, labeling: str, properties: list[str]) -> None:
        self._engine, self._labeling, self.properties = engine, labeling, properties
        self._findings: Findings | None = None
        self._digests: Longs = np.empty(0, np.int64)

    @staticmethod
    def of(engine: Engine, output: str, property: str) -> "ListLedger | None":
        """For the output that goes to this property, if it is a labeling that writes lists."""
        options = engine.options.get(output)
        properties = options.list_outputs(property) if options else []
        return ListLedger(engine, output, properties) if properties else None

    def due(self) -> Ints:
        """All members if the method has run since the last call, and else none."""
        findings = self._engine.labelings[self._labeling].findings
        is_new, self._findings = findings is not self._findings, findings
        return self._engine.graph.members() if is_new else np.empty(0, np.int32)

    def write(
        self, writer: LabelWriter, members: Ints, elements: Longs, unverified: Bools
    ) -> tuple[int, Ints, Remarks]:
        """How many properties changed, the nodes that were compared, and the remarks on those.

        Unverified nodes are compared in any case.
        """
        graph, labeling = self._engine.graph, self._engine.labelings[self._labeling]
        self._digests = grown(self._digests, graph.capacity)
        digests = _digests_of(labeling.memberships(members).rounded())
        is_stale = unverified | (digests != self._digests[members])
        stale = members[is_stale]
        found = labeling.memberships(stale).rounded()
        ids, shares = self.properties
        columns = {ids: _or_none(found.id_lists()), shares: _or_none(found.share_lists())}
        keys, remarks = graph.keys.texts(stale), Remarks()
        changed = writer.write_together(columns, keys, elements[is_stale], remarks)
        self._digests[members] = digests
        self._digests[stale[remarks.postponed]] = 0
        return changed * len(self.properties), stale, remarks


def _or_none(lists: list[list[Any]]) -> list[list[Any] | None]:
    return [each or None for each in lists]


def _digests_of(found: MembershipLists) -> Longs:
    """Never 0, which stands for unknown. Sums wrap around, which suits a hash."""
    hundredths = (found.shares * 100).round().astype(np.int64)
    entries = draw(found.ids, 0, Purpose.SAMPLE) + (found.ranks << 8 | hundredths)
    return np.diff(np.append(0, draw(entries, 0, Purpose.SAMPLE).cumsum())[found.offsets]) | 1
