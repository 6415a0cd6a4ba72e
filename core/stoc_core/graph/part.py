"""The part of a graph that one labeling runs on."""

from collections.abc import Iterable
from typing import Self

from pydantic import Field

from stoc_core.graph.selection import Selection
from stoc_core.runtime.settings import Settings

LISTS = "node_labels", "relationship_types", "members"
"""The settings that a part shares with `Selection`. An empty one leaves nothing out."""


class Part(Settings):
    node_labels: tuple[str, ...] = ()
    relationship_types: tuple[str, ...] = ()
    members: tuple[str, ...] = ()
    partition_by: str | None = Field(default=None, min_length=1)
    """A node property. Nodes with different values are clustered and queried apart."""

    @property
    def needed_properties(self) -> tuple[str, ...]:
        """Node properties that must be stored, and are not inferred as attributes."""
        return (self.partition_by,) if self.partition_by else ()

    @property
    def needed_types(self) -> tuple[str, ...]:
        """Relationship types that are links, whatever `relationship_types` says."""
        return ()

    @property
    def weight_floor(self) -> float:
        """Only heavier edges are links."""
        return 0.0

    def named(self, setting: str) -> tuple[str, ...]:
        """One of the `LISTS`, with all that is needed beside it."""
        names: tuple[str, ...] = getattr(self, setting)
        if names and setting == "relationship_types":
            return tuple(dict.fromkeys(names + self.needed_types))
        return names

    def within(self, selection: Selection) -> "Part":
        """In a form that is equal for equal parts, and has only what the selection does not say."""
        lists = {
            setting: tuple(sorted(names))
            for setting in LISTS
            if (names := set(self.named(setting))) != set(getattr(selection, setting))
        }
        if floor := self.weight_floor:
            return _HeavyPart(**lists, partition_by=self.partition_by, floor=floor)
        return Part(**lists, partition_by=self.partition_by)

    def inheriting(self, selection: Selection, settings: Iterable[str]) -> Self:
        """The same, with the selection's lists for those of these settings that it leaves open."""
        return self.model_copy(
            update={name: getattr(self, name) or getattr(selection, name) for name in settings}
        )


class _HeavyPart(Part):
    floor: float

    @property
    def weight_floor(self) -> float:
        return self.floor


WHOLE = Part()
