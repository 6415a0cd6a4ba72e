"""Members that got a foreign value in one of our properties after the start, and keep it."""

from collections.abc import Callable, Sequence

import numpy as np

from stoc.operation.logs import event, log
from stoc_core.storage.arrays import Bools, Ints, grown, indices_of, unique
from stoc_cypher.foreign import ForeignValue

_EXAMINED = 100


class SparedNodes:
    """By slot, for each group of properties that are written together."""

    def __init__(self) -> None:
        self._is_spared: dict[tuple[str, ...], Bools] = {}
        self._has_changed = False
        self.warning: str | None = None
        """Any thread may read it."""

    def note(self, properties: Sequence[str], compared: Ints, spared: Ints) -> None:
        """Of the nodes that were just `compared`, these hold such a value."""
        if len(spared):
            self._is_spared.setdefault(tuple(properties), np.zeros(0, np.bool_))
        if (flags := self._is_spared.get(tuple(properties))) is not None:
            flags = grown(flags, int(compared.max(initial=0)) + 1)
            before = flags[compared]
            flags[compared], flags[spared] = False, True
            self._is_spared[tuple(properties)] = flags
            self._has_changed |= bool((before != flags[compared]).any())

    def forget(self, nodes: Ints) -> None:
        for properties in list(self._is_spared):
            self.note(properties, nodes, nodes[:0])

    def nodes(self) -> Ints:
        return unique(np.empty(0, np.int32), *map(indices_of, self._is_spared.values()))

    def review(self, example_among: Callable[[Ints], ForeignValue | None]) -> None:
        if not self._has_changed:
            return
        nodes, before = self.nodes(), self.warning
        example = example_among(nodes[:_EXAMINED]) if len(nodes) else None
        self._has_changed = False
        self.warning = example and (
            f"{example}. Such values are left as they are ({len(nodes):,} now), and take the "
            "place of ours. Remove them, or set overwrite = true in the labeling's table."
        )
        if self.warning and not before:
            log.warning("%s", self.warning, extra=event("foreign_values", count=len(nodes)))
